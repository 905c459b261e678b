// SPDX-License-Identifier: GPL-3.0-or-later
#include "shared_tasks.h"

#include "call_abandoned.h"
#include "host.h"
#include "kernel/channel/interruption.h"
#include "thread_pool.h"

#include <condition_variable>

namespace gr::kerr::kernel {

void shared_tasks::check() {
    if (d_has_failed)
        throw call_abandoned(); // never the first cause
    if (std::this_thread::get_id() != d_owner)
        return;
    interruption::poll();
    if (is_asked_to_stop())
        throw call_abandoned();
}

void shared_tasks::fail() {
    const std::lock_guard lock(d_mutex);
    if (!d_has_failed)
        d_cause = std::current_exception();
    d_has_failed = true;
}

void shared_tasks::run(size_t count, bool is_worth_threads,
                       const std::function<void(size_t)>& task) {
    std::atomic<size_t> next{0};
    size_t done = 0;
    std::mutex mutex;
    std::condition_variable finished;
    const auto work = [&](size_t member) {
        try {
            for (size_t index; (index = next++) < count;) {
                check();
                task(index);
                const std::lock_guard lock(mutex);
                if (++done == count)
                    finished.notify_all();
            }
            // Another thread's task may have far to go, and only this one hears of a stop.
            for (; member == 0; check()) {
                std::unique_lock lock(mutex);
                if (finished.wait_for(lock, interruption::period, [&] { return done == count; }))
                    return;
            }
        } catch (...) {
            fail();
        }
    };
    if (count > 1 && is_worth_threads)
        thread_pool(count).run(work);
    else
        work(0); // outside a pool, which would count this thread against a task's own pool
    if (d_has_failed)
        std::rethrow_exception(d_cause);
}

} // namespace gr::kerr::kernel
