// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/kernel/base.h>

#include <optional>

namespace gr::kerr::kernel {

/// A constellation that fills a square lattice, so that each axis is sliced by rounding.
struct lattice {
    float spacing;
    sample corner; ///< in spacings
    float last_column, last_row;
};

std::optional<lattice> find_lattice(const std::vector<sample>& points);

} // namespace gr::kerr::kernel
