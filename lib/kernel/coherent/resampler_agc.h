// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "interpolator.h"

namespace gr::kerr::kernel {

/// A waveform at any rate and scale -> the same resampled, without DC, and at a set power; and
/// optionally its conjugate. It reports `gain` whenever that jumps.
class KERR_API resampler_agc : public base {
public:
    /// `step` is in input samples an output sample. A `power` of 0 keeps the scale, and blanks
    /// spikes. `shift` moves the input up first, in 2^-64 cycles a sample.
    resampler_agc(interpolator filter, double step, double power, bool removes_dc,
                  int64_t shift = 0);
    std::unique_ptr<stream> open(size_t outputs, uint64_t earlier_steps = 0) const override;
    bool fits(const resampler_agc& old) const {
        return step == old.step && filter.taps == old.filter.taps;
    }

    const interpolator filter;
    const double step, power;
    const bool removes_dc;
    const int64_t shift;
};

} // namespace gr::kerr::kernel
