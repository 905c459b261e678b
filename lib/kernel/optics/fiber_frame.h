// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "adaptive_fiber.h"
#include "energy.h"
#include "kernel/channel/step_spacing.h"
#include "kernel/core/shared_tasks.h"

namespace gr::kerr::kernel {

/// One frame of an adaptive_fiber's input, which can be propagated in any number of steps.
class fiber_frame {
public:
    struct trial {
        size_t steps = 0;
        bool follows_field = false; ///< takes more steps where its pulses are sharper than at first
        double warp = 0;            ///< added to the decay of the steps' spacing
        double delay_samples = 0;   ///< of the field against the samples, while it is in the fibre
        sample phasor = 1;          ///< by which it is turned meanwhile
        sample* taps = nullptr;     ///< where to write them, for the kept samples
    };

    struct solution {
        std::vector<sample> field; ///< without the loss
        size_t steps = 0;
        outer_bands at_input = {}; ///< as shares of the energy
        outer_bands most = {};     ///< along the fibre
    };

    /// `input` has the engine's length. Of it, `kept` samples from `first_kept` are wanted.
    fiber_frame(const adaptive_fiber::tables& plan, const propagator& engine,
                std::vector<sample> input, size_t first_kept, size_t kept, shared_tasks& tasks);

    solution solve(const trial& how) const;
    /// The energy of their difference over the field's, in the kept samples.
    double error_between(const solution& a, const solution& b) const;
    /// The same in a weak burst alone, which would be lost in that. It is 0 if there is none.
    double weak_error_between(const solution& a, const solution& b) const;
    /// A bound on the error of that many steps, if theirs add up at random phases.
    double scattered_error(size_t steps) const;
    /// That many samples about its peak, with faded ends.
    std::vector<sample> excerpt(size_t samples, size_t faded) const;
    size_t length() const { return d_engine.length; }
    void write(const solution& result, sample* out) const;

    /// Whether a thread would pay for itself on that many steps: about 0.2 ms of them.
    bool is_heavy(size_t steps) const { return steps * d_input.size() >= 1 << 17; }
    bool is_finite() const { return std::isfinite(d_power.sum); }
    bool is_dark() const { return d_power.sum == 0; }
    double peak_w() const { return d_power.peak; }
    /// The Kerr phase with no dispersion: at the peak, and its mean over the energy.
    double peak_kerr_rad() const { return d_kerr_rad_w * d_power.peak; }
    double mean_kerr_rad() const;

    const adaptive_fiber::tables& plan;
    shared_tasks& tasks;

private:
    fiber_step step(double length, double effective) const;
    void note(const outer_bands& seen, solution& result) const;
    void write_tap(const sample* field, size_t tap, sample* taps) const;

    const propagator& d_engine;
    const std::vector<sample> d_input;
    const size_t d_first_kept, d_kept;
    const power_moments d_power;
    const double d_kerr_rad_w;
};

} // namespace gr::kerr::kernel
