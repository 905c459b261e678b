// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/kernel/base.h>

namespace gr::kerr::kernel {

/// The sum of |a|^2. It is infinite if a float cannot hold that of a few samples.
double energy_of(const sample* a, size_t count);
/// The sum of |a - b|^2.
double energy_between(const sample* a, const sample* b, size_t count);

/// Of the power of all polarisations together.
struct power_moments {
    double sum = 0, sum_of_squares = 0, peak = 0;
};
power_moments moments_of(const sample* field, size_t samples, size_t polarizations);

/// Raised-cosine ends of that many samples.
void fade_ends(std::vector<sample>& field, size_t polarizations, size_t samples);
void scale(const sample* from, size_t count, float factor, sample* to);

} // namespace gr::kerr::kernel
