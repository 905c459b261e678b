// SPDX-License-Identifier: GPL-3.0-or-later
#include "relay.h"

#include "interruption.h"
#include "kernel/core/thread_pool.h"

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <cstring>
#include <exception>
#include <mutex>
#include <utility>

namespace gr::kerr::kernel {

relay::relay(const split_step& kernel)
    : d_tails(kernel.stages() - 1,
              std::vector<sample>(2 * kernel.plan().frame.overlap * kernel.plan().polarizations)) {}

bool relay::is_heavy(const split_step& kernel, size_t columns) {
    constexpr size_t least_sample_steps = 1 << 18; // about half a millisecond
    return columns * kernel.plan().frame.length * kernel.plan().steps.size() >= least_sample_steps;
}

void relay::run(const split_step& kernel, const window& wanted, int64_t position, size_t columns,
                const sample* in, size_t unwanted, sample* out) {
    const int64_t overlap = kernel.plan().frame.overlap, hop = kernel.margins().hop;
    const size_t pols = kernel.plan().polarizations, stages = kernel.stages();
    const size_t length = kernel.plan().frame.length * pols, shared = 2 * overlap * pols;

    const thread_pool pool(is_heavy(kernel, columns) ? columns : 1);
    if (std::exchange(d_workspace_taps, kernel.plan().power_taps.size()) != d_workspace_taps)
        d_workspaces.clear();
    while (d_workspaces.size() < pool.size())
        d_workspaces.push_back({std::vector<sample>(length), std::vector<sample>(shared),
                                kernel.engine().make_scratch()});

    std::atomic<size_t> next_column{0};
    std::vector<size_t> turns(d_tails.size()); // the column that each tail is waiting for
    std::mutex mutex;
    std::condition_variable passed;
    size_t columns_done = 0;
    std::atomic<bool> abandoned{false};
    std::exception_ptr cause;
    const auto goes_on = [&] {
        try {
            interruption::poll(); // only the caller's thread can have a check
        } catch (...) {
            cause = std::current_exception();
            const std::lock_guard lock(mutex);
            abandoned = true;
            passed.notify_all();
        }
        return !abandoned;
    };
    const auto hand_on = [&](size_t stage, size_t column, workspace& mine) {
        sample* const frame = mine.frame.data();
        std::copy_n(frame + length - shared / 2 - shared, shared, mine.tail.data());
        std::unique_lock lock(mutex);
        // An untimed wait would tie a wheel to GCC 12's libstdc++, which older systems lack.
        while (turns[stage] != column && !abandoned)
            passed.wait_for(lock, std::chrono::hours(1));
        mine.tail.swap(d_tails[stage]);
        ++turns[stage];
        lock.unlock();
        passed.notify_all();
        std::memmove(frame + shared, frame + shared / 2, (length - shared) * sizeof(sample));
        std::copy_n(mine.tail.data(), shared, frame);
    };
    pool.run([&](size_t member) {
        workspace& mine = d_workspaces[member];
        for (size_t column; (column = next_column++) < columns;) {
            std::copy_n(in + column * hop * pols, length, mine.frame.data());
            for (size_t stage = 0; stage < stages; ++stage) {
                if (!goes_on())
                    return;
                const int64_t later = stages - 1 - stage, wider = later * wanted.widening;
                const int64_t start = position + int64_t(column) * hop + later * overlap;
                if (start + hop + wider > wanted.start && start - wider < wanted.end)
                    kernel.run_stage(stage, start - overlap, mine.frame.data(), mine.scratch.get());
                else
                    std::fill(mine.frame.begin(), mine.frame.end(), 0);
                if (later > 0)
                    hand_on(stage, column, mine);
            }
            if (column >= unwanted)
                std::copy_n(mine.frame.data() + shared / 2, hop * pols,
                            out + (column - unwanted) * hop * pols);
            const std::lock_guard lock(mutex);
            if (++columns_done == columns)
                passed.notify_all();
        }
        // Another thread's last column may have far to go.
        while (member == 0 && goes_on()) {
            std::unique_lock lock(mutex);
            if (passed.wait_for(lock, interruption::period,
                                [&] { return columns_done == columns; }))
                return;
        }
    });
    if (cause)
        std::rethrow_exception(cause);
}

} // namespace gr::kerr::kernel
