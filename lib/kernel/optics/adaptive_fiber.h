// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/kernel/fiber.h>

#include "kernel/channel/propagator.h"

#include <array>
#include <string>

namespace gr::kerr::kernel {

/// Why a frame may be wrong.
enum class fiber_fault { not_finite, absurd_power, rounding, too_many_steps, aliasing, edge, none };

/// light -> light, and the field at each tap. It chooses each frame's steps from its samples.
/// Each frame reports its `steps` and `error_db`.
class KERR_API adaptive_fiber : public base {
public:
    struct tables {
        frame_shape frame;
        size_t taper; ///< the outermost samples of the overlap, over which the input fades
        size_t polarizations;
        double quadratic_rad, cubic_rad; ///< of the whole length, at a cycle a sample
        double loss_nepers, kerr_rad_w;  ///< alpha L and gamma L
        double decay;                    ///< of step_spacing
        double tolerance;                ///< the error's energy over the field's
        double edge_leakage;             ///< the frames' error, over the energy at the band's edge
        size_t fixed_steps;              ///< 0 to choose them
        std::vector<double> taps;        ///< rising, as shares of the length
        /// For each fault, with {error_db}, {steps}, {peak_dbm}, {kerr_rad} and {edge_db}.
        std::array<std::string, size_t(fiber_fault::none)> warnings;
    };

    explicit adaptive_fiber(tables plan);
    std::unique_ptr<stream> open(size_t outputs, uint64_t earlier_steps = 0) const override;

    const tables& plan() const { return d_plan; }
    const propagator& engine() const { return *d_engine; }

private:
    tables d_plan;
    std::unique_ptr<const propagator> d_engine;
};

} // namespace gr::kerr::kernel
