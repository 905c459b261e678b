// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/kernel/base.h>

namespace gr::kerr::kernel {

/// A waveform's values between its samples. GNU Radio's interpolator passes only half the band.
class KERR_API interpolator {
public:
    /// `table` has rows of `taps`, a multiple of 8, for evenly spaced fractions from 0 to 1. Its
    /// point lies that far past input taps / 2 - 1.
    interpolator(const std::vector<float>& table, size_t taps, size_t polarizations);

    /// The values at `position`, `position + step`, ... It reads reach() samples around each.
    void run(const sample* in, double position, double step, size_t count, sample* out) const;
    size_t reach() const { return taps / 2; }

    size_t taps, polarizations, fractions;
    std::vector<float> weights; ///< each tap once for every float of a sample
};

} // namespace gr::kerr::kernel
