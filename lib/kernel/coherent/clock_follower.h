// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/kernel/fiber.h>

#include "interpolator.h"

namespace gr::kerr::kernel {

/// Feedforward timing recovery, from the phase of the clock tone in `band_edges`.
///
/// A centred waveform of about two samples a symbol, and optionally its image -> the same with
/// exactly two, one of them at each symbol's centre. It looks both ways in time, so it has no loop
/// to settle. Where there is no clock tone it keeps its rate. It reports `drift_ppm` now and then.
class KERR_API clock_follower : public base {
public:
    /// It measures on blocks of `length` samples; `tone_reach` is band_edges'.
    clock_follower(interpolator filter, size_t length, int tone_reach, size_t branches);
    std::unique_ptr<stream> open(size_t outputs, uint64_t earlier_steps = 0) const override;
    bool fits(const clock_follower& old) const {
        return length == old.length && filter.taps == old.filter.taps;
    }

    const interpolator filter;
    const size_t length;
    const int tone_reach;
    std::shared_ptr<const fft_plans> plans;
};

} // namespace gr::kerr::kernel
