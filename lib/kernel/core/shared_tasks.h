// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <atomic>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>

namespace gr::kerr::kernel {

/// Long tasks on the free cores, which Ctrl-C or a flowgraph's stop can end at once.
class shared_tasks {
public:
    /// Calls `task` with each number below `count`, and waits. A task may call this again.
    /// The first exception ends all the tasks, and is passed on.
    void run(size_t count, bool is_worth_threads, const std::function<void(size_t)>& task);
    /// A task calls it now and then. It throws if the work is to end.
    void check();

private:
    void fail();

    const std::thread::id d_owner = std::this_thread::get_id();
    std::atomic<bool> d_has_failed{false};
    std::mutex d_mutex;
    std::exception_ptr d_cause;
};

} // namespace gr::kerr::kernel
