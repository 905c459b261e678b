// SPDX-License-Identifier: GPL-3.0-or-later
#include "band_check.h"

namespace gr::kerr::kernel {
namespace {

constexpr double outer_width = 1 - 2 * outer_bands::edges[0],
                 edge_width = 1 - 2 * outer_bands::edges[1];
// An amplifier's white noise reaches the edge too. It is a floor if it is flat to within this
// factor, and 10 dB under the mean density. Aliasing may stir a quarter of it, which is 1 dB.
constexpr double flatness = 1.5, most_floor = 0.1, stirred_share = 0.25;
// Frames of one signal have shares within this factor.
constexpr double share_likeness = 1.5;
// So much of a signal beyond a quarter of the sample rate could hide any change behind it.
constexpr double masking_share = 0.01;

} // namespace

band_check::band_check(const fiber_frame& frame, const fiber_frame::solution& result)
    : d_frame(frame), d_most(result.most) {
    const double white = result.at_input.edge() / edge_width;
    const bool is_flat = result.at_input.outer() / outer_width < flatness * white;
    d_floor = is_flat && white < most_floor ? white : 0;
}

bool band_check::needs_measuring(const outer_bands& cleared) const {
    // Any product that aliases has a parent, or lands, beyond a quarter of the sample rate.
    const double least = d_frame.plan.tolerance / 4;
    if (d_frame.plan.kerr_rad_w == 0 || d_most.outer() <= least)
        return false;
    const auto differ = [&](double a, double b) {
        return std::max(a, b) > share_likeness * std::max(std::min(a, b), least);
    };
    return cleared.outer() == 0 || d_most.outer() - d_floor * outer_width > masking_share ||
           differ(d_most.outer(), cleared.outer()) || differ(d_most.edge(), cleared.edge());
}

// Half a sample's delay changes the sign of each aliased product, and nothing else.
std::optional<double> band_check::aliasing(fiber_frame::trial how,
                                           const fiber_frame::solution& result) const {
    how.delay_samples = 0.5;
    how.taps = nullptr;
    const double error = d_frame.error_between(result, d_frame.solve(how)) / 4;
    const bool is_fault = error > std::max(d_frame.plan.tolerance, stirred_share * d_floor);
    return is_fault ? std::optional(error) : std::nullopt;
}

bool band_check::is_at_edge() const {
    const double white = d_most.edge() / edge_width, tolerance = d_frame.plan.tolerance;
    const double mixed = std::min(1.0, std::pow(d_frame.mean_kerr_rad(), 2));
    return (white > most_floor && white * mixed > tolerance) ||
           d_most.edge() * d_frame.plan.edge_leakage > tolerance;
}

} // namespace gr::kerr::kernel
