// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <functional>

namespace gr::kerr::kernel {

/// The threads that share one piece of work: the caller's, and one for each core that no other
/// pool of this process is using.
class thread_pool {
public:
    explicit thread_pool(size_t most);
    thread_pool(const thread_pool&) = delete;
    thread_pool& operator=(const thread_pool&) = delete;
    ~thread_pool();

    size_t size() const { return d_size; }
    /// Calls `work` with each number below size(), at once, and waits. If the system refuses a
    /// thread, that number is left out. `work` must not throw.
    void run(const std::function<void(size_t)>& work) const;

private:
    size_t d_size = 1;
};

} // namespace gr::kerr::kernel
