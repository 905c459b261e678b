// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "split_step.h"

namespace gr::kerr::kernel {

/// Takes a split_step's columns through its stages, on as many cores as are free, and keeps what
/// each column hands to the next. The bits do not depend on the number of cores.
class relay {
public:
    /// The last stage's output that is wanted. Each earlier stage widens it; a frame that lies
    /// outside is not computed, and gives silence.
    struct window {
        int64_t start, end, widening;
    };

    explicit relay(const split_step& kernel);

    /// The next `columns`, whose output starts at `position`. `in` is the first one's input. The
    /// output of the first `unwanted` columns is dropped. It polls for an interruption between
    /// stages.
    void run(const split_step& kernel, const window& wanted, int64_t position, size_t columns,
             const sample* in, size_t unwanted, sample* out);

    /// Whether a column is enough work to repay starting a thread.
    static bool is_heavy(const split_step& kernel, size_t columns = 1);

private:
    struct workspace {
        std::vector<sample> frame, tail;
        hwy::AlignedFreeUniquePtr<float[]> scratch;
    };

    std::vector<std::vector<sample>> d_tails; // between stages: the column before's last output
    std::vector<workspace> d_workspaces;      // one a thread
    size_t d_workspace_taps = 0;
};

} // namespace gr::kerr::kernel
