// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/coherent/decided.h"

namespace gr::kerr::kernel {

/// A soft detector's LLRs, at a known noise variance. On square QAM each bit's depends on I or on Q
/// alone, so it is looked up along that axis, which takes a tenth of the time or less.
class demapper {
public:
    /// `axes` has 0 for each bit of I and 1 for each of Q, or is empty if they do not separate.
    demapper(const soft_detector& detector, const std::vector<uint8_t>& axes, double variance);

    /// Of the points at those places. A point of 0 is an erasure.
    void run(const std::vector<sample>& points, const std::vector<uint32_t>& places,
             float* llrs) const;

private:
    void run_exactly(const std::vector<sample>& points, float* llrs) const;

    hypothesis_detector d_detector;
    const std::vector<uint8_t>& d_axes;
    size_t d_bits;
    float d_reach = 0;
    std::vector<float> d_table; // by cell and bit
};

} // namespace gr::kerr::kernel
