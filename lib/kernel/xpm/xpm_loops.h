// SPDX-License-Identifier: GPL-3.0-or-later
// The XPM canceller's vectorised loops.
#pragma once

#include <gnuradio/kerr/kernel/base.h>

#include <array>

namespace gr::kerr::kernel::xpm {

/// A frame's periods run down one column and then the next. So a vector holds periods that are far
/// apart, and neither a filter nor a recursion needs a shuffle.
constexpr size_t columns = 16, rows = 320, frame_periods = columns * rows;
constexpr size_t most_lag = 2, scales = 5;

/// A real value for each period of a frame, with rows to spare for the neighbours at each end.
struct alignas(64) plane {
    float* data() { return values + most_lag * columns; }
    const float* data() const { return values + most_lag * columns; }

    float values[(rows + 2 * most_lag) * columns];
};

/// The real and the imaginary part of X, and then of Y.
using jones_planes = std::array<plane, 4>;
/// One for the identity, and one for each Pauli matrix.
using track_planes = std::array<plane, 4>;
using per_scale = std::array<float, scales>;

/// A one-pole low-pass on each side of a period, with no tap on the period itself: the output is
/// the sum over scales of tap * decay^(|lag| - 1) * input, less `own_tap` times `own`.
struct smoother {
    per_scale decays, taps, own_taps;
};

/// Sums over a frame, for the least-squares fit of a smoother's taps.
struct normal_equations {
    std::array<std::array<double, scales>, scales> gram;
    std::array<double, scales> slopes;
};

/// out = mask (a - b), and returns its energy.
double masked_difference(const jones_planes& a, const jones_planes& b, const plane& mask,
                         size_t pols, jones_planes& out);

/// x[n + lag] + x[n - lag] - 2 mean; or if `is_odd`, i (x[n + lag] - x[n - lag]). It fills x's
/// spare rows.
void combine_neighbours(jones_planes& x, size_t pols, size_t lag, bool is_odd, sample mean,
                        jones_planes& out);

/// The error's part along each i sigma v, for the first 1 or 4 `tracks`.
void correlate(const jones_planes& v, const jones_planes& error, size_t pols, size_t tracks,
               track_planes& out);

/// to += factor * mask * from
void add_masked(const plane& from, float factor, const plane& mask, plane& to);

void smooth(const plane& in, const plane& own, const smoother& filter, plane& out);

/// Adds the equations in which each scale of `filter`, times i sigma v, explains a residual.
/// `missed` is that residual's correlation with i sigma v, and `energy` is |v|^2 where it counts.
void add_equations(const plane& in, const plane& own, const smoother& filter, const plane& missed,
                   const plane& energy, std::array<plane, scales>& scratch, normal_equations& sums);

void masked_energy(const jones_planes& v, const plane& mask, size_t pols, plane& out);

/// out = from - i sum(angle sigma) v. A rotation, of `from` itself, also keeps its length.
void take_away(const jones_planes& from, const jones_planes& v, const track_planes& angles_rad,
               size_t pols, size_t tracks, jones_planes& out);

} // namespace gr::kerr::kernel::xpm
