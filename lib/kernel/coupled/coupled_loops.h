// SPDX-License-Identifier: GPL-3.0-or-later
// The coupled channel's passes over a frame. Each takes any count, and one or two polarisations.
#pragma once

#include "coupled_channel.h"

namespace gr::kerr::kernel {

/// `count` bins from number `first`, `pitch` apart in frequency.
struct bin_run {
    int64_t first;
    size_t count;
    double pitch;
};

/// out = scale * gains * exp(2 pi i turns) * in. `gains` may be null.
void disperse_bins(const sample* const* in, size_t pols, const bin_run& bins, const float* gains,
                   float scale, const coupled_channel::dispersion_phase& turns, sample* const* out);

void pass_plate(sample* const* spectra, const bin_run& bins, const waveplate& plate);

void pass_jones(sample* const* field, size_t count, const jones_matrix& jones);

void add_scaled(const sample* from, size_t count, float factor, sample* to);

/// As many values as there are factors, in place.
void multiply_by(const std::vector<sample>& factors, sample* values);

/// field = exp(i (rad_per_watt |field|^2 + coupling)) field. `coupling` is from xpm_sum, or null.
void nonlinear_step(sample* const* field, size_t pols, size_t count, float rad_per_watt,
                    const sample* const* coupling);

} // namespace gr::kerr::kernel
