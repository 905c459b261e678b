// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/channel/propagator.h"

namespace gr::kerr::kernel {

/// A periodic field on its way through many split steps.
///
/// The transform's rounding is the same in every step: a gain of about 1e-7 that differs from
/// sample to sample, from bin to bin, and between the two sides of the spectrum. It would add up,
/// and a soliton of high order magnifies it a hundred times. So the field is now and then mirrored
/// in time, moved, and given back its energy, and each step turns its phase. That gains 20 dB.
class dithered_field {
public:
    dithered_field(const propagator& engine, std::vector<sample> field);

    void run(std::vector<fiber_step> steps, float* scratch, outer_bands* bands = nullptr);
    /// Also multiplies it by `gain`.
    void dither(float gain);
    /// In no particular order.
    const std::vector<sample>& samples() const { return d_field; }
    /// The true field, after those steps, which must not be none.
    std::vector<sample> finish(std::vector<fiber_step> steps, float* scratch,
                               outer_bands* bands = nullptr) &&;

private:
    void mirror(size_t about, float gain);

    const propagator& d_engine;
    std::vector<sample> d_field;
    size_t d_dithers = 0;
    size_t d_origin = 0; // the true place of the first sample
    bool d_is_mirrored = false;
    uint32_t d_phase = 0, d_last_turn = 0;
};

} // namespace gr::kerr::kernel
