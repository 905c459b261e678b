// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "carrier.h"

#include <gnuradio/kerr/kernel/base.h>

namespace gr::kerr::kernel {

/// The sum of signal[n] conj(pattern[n]).
sample correlate(const sample* signal, const sample* pattern, size_t count);

inline double energy_in(const sample* values, size_t count) {
    double energy = 0;
    for (size_t n = 0; n < count; ++n)
        energy += std::norm(wide(values[n]));
    return energy;
}

/// The share of a signal's energy that lies along a pattern, from 0 to 1.
inline double match_of(const sample* signal, const std::vector<sample>& pattern,
                       double pattern_energy) {
    const double energy = correlate(signal, signal, pattern.size()).real() * pattern_energy;
    const wide sum = correlate(signal, pattern.data(), pattern.size());
    return energy > 0 && std::isfinite(energy) ? std::min(std::norm(sum) / energy, 1.0) : 0;
}

/// The match that noise passes with this probability.
inline double match_threshold(double probability, size_t count) {
    return 1 - std::pow(probability, 1.0 / (count - 1));
}

} // namespace gr::kerr::kernel
