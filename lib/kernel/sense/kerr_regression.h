// SPDX-License-Identifier: GPL-3.0-or-later
// The normal equations of longitudinal power profile estimation (PPE) by linear least squares:
// Sasai and others, arXiv:2310.04936. With D(z) the dispersion up to z, received points are
//
//     y = x + sum over z of gamma P(z) dz g(z),    g(z) = D(z)^-1 i (|u|^2 - mean) u,
//
// behind the matched filter. That is exact if u is the true field at z. Here u has met the Kerr
// phases of an earlier estimate; with none, it is the first-order model.
#pragma once

#include <gnuradio/kerr/kernel/fiber.h>

#include "kernel/channel/propagator.h"

namespace gr::kerr::kernel {

class KERR_API kerr_regression {
public:
    /// Periods that share a gain, and are used or left out together.
    static constexpr size_t chunk = 256;
    /// Periods whose own Jones matrix is taken out of every column, since a receiver's loops have
    /// taken an unknown share of it out of y.
    static constexpr size_t block = 8;

    /// The columns are g at each node; x shifted by up to `echoes` periods each way, times 1 and
    /// times i, for what an equaliser adds or removes; and last, y less the earlier estimate's.
    struct sums {
        std::vector<double> gram;    ///< column by column, of real parts
        std::vector<double> scores;  ///< frame by column: each frame's part of the last row
        std::vector<double> periods; ///< that each frame has used
    };

    /// A dispersion is exp(i (rad[0] f^2 + rad[1] f^3)), with f in cycles per sample.
    struct tables {
        frame_shape frame; ///< in symbol periods
        size_t polarizations, nodes, echoes;
        std::vector<float> pulse; ///< its spectrum, with a peak of 1, at a frame's samples' bins
        std::array<double, 2> first_rad, step_rad; ///< to the first node, and on to each next
    };

    explicit kerr_regression(tables given);

    size_t polarizations() const { return d_tables.polarizations; }
    size_t columns() const { return d_tables.nodes + 4 * d_tables.echoes + 1; }

    /// Over the whole frames in `periods`, which hold X and Y in turn. A NaN is a point that is not
    /// known. `kerr_rad` is the earlier estimate: each node's mean Kerr phase.
    sums run(const sample* sent, const sample* received, size_t periods,
             const std::vector<float>& kerr_rad) const;

private:
    class worker;

    tables d_tables;
    propagator d_fft;
};

} // namespace gr::kerr::kernel
