// SPDX-License-Identifier: GPL-3.0-or-later
#include "thread_pool.h"

#include "cores.h"

#include <algorithm>
#include <mutex>
#include <pthread.h>
#include <system_error>
#include <thread>
#include <vector>

namespace gr::kerr::kernel {
namespace {

std::mutex roster;
size_t threads_at_work = 0;

// A child has none of its parent's other threads, so their cores are free.
[[maybe_unused]] const int cleared_by_fork =
    pthread_atfork([] { roster.lock(); }, [] { roster.unlock(); },
                   [] {
                       threads_at_work = 0;
                       roster.unlock();
                   });

} // namespace

thread_pool::thread_pool(size_t most) {
    const size_t cores = most > 1 ? usable_cores() : 1;
    const std::lock_guard lock(roster);
    if (cores > threads_at_work)
        d_size = std::clamp<size_t>(most, 1, cores - threads_at_work);
    threads_at_work += d_size;
}

thread_pool::~thread_pool() {
    const std::lock_guard lock(roster);
    threads_at_work -= d_size;
}

void thread_pool::run(const std::function<void(size_t)>& work) const {
    std::vector<std::thread> helpers;
    helpers.reserve(d_size);
    try {
        for (size_t member = 1; member < d_size; ++member)
            helpers.emplace_back(work, member);
    } catch (const std::system_error&) {
        // Those that did start do the work.
    }
    work(0);
    for (std::thread& helper : helpers)
        helper.join();
}

} // namespace gr::kerr::kernel
