// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coupled_channel.h"
#include "sliding_window.h"

namespace gr::kerr::kernel {

/// The neighbours' symbols as points, with the noise and the PDL that the line has given them.
///
/// From one span to the next a neighbour walks by only a part of a frame, so most of its random
/// numbers are kept.
class neighbour_points {
public:
    explicit neighbour_points(const coupled_channel& kernel);

    /// Prepares that many of the term's neighbour, from its symbol `first` on.
    void choose(const coupled_channel::xpm_term& term, int64_t first, size_t count);
    /// Some of those, for each polarisation.
    void read(size_t skipped, size_t count, sample* const* points);

private:
    struct draws {
        size_t neighbour = SIZE_MAX;
        sliding_window<uint8_t> symbols;
        sliding_window<sample> noise[2]; ///< of variance 1
    };

    const coupled_channel::tables& d_plan;
    std::vector<draws> d_draws;
    const coupled_channel::xpm_term* d_term = nullptr;
    int64_t d_first = 0;
};

} // namespace gr::kerr::kernel
