// SPDX-License-Identifier: GPL-3.0-or-later
// Confidence intervals by batch means. A run is cut into B blocks that are long enough to be nearly
// independent. With r their sums less their shares w of the total, the total's variance is
//
//     sum of r^2 / (1 - w),
//
// and the interval is Student's, with B - 1 degrees of freedom.
#pragma once

#include <gnuradio/kerr/kernel/base.h>

#include <utility>

namespace gr::kerr::kernel {

/// A run is kept in at most this many blocks, which the estimates group further.
constexpr size_t most_blocks = 64;

/// Symbols in each block of so long a run. As a power of two, it lets blocks merge in pairs.
KERR_API uint64_t block_length(uint64_t symbols);

/// One block's part of a mean, which is the sum of all the sums over that of the weights.
struct block_sum {
    double sum, weight;
};

/// A run's blocks, in order.
using block_sums = std::vector<block_sum>;

/// Whether they scatter more, or more slowly, than independent symbols would make them.
KERR_API bool is_correlated(const block_sums& blocks);

/// The same of errors and their trials, against the binomial distribution.
KERR_API bool are_errors_correlated(const block_sums& blocks);

/// Half the 95 % interval of their mean, or NaN with under two blocks. `is_slow` says that
/// something else in the run is correlated, so these may be too, though they do not show it.
KERR_API double margin_of_mean(const block_sums& blocks, bool is_slow);

/// The 95 % interval of an error rate. The `blocks`, of errors and trials, may cover only a part.
/// It is Clopper and Pearson's, on as many independent trials as would scatter alike.
KERR_API std::pair<double, double> rate_interval(uint64_t errors, uint64_t trials,
                                                 const block_sums& blocks, bool is_slow = false);

} // namespace gr::kerr::kernel
