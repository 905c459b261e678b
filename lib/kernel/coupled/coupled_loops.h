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

/// As many values as there are factors, in place.
void multiply_by(const std::vector<sample>& factors, sample* values);

/// A field u -> the matrix |u|^2 I + u u', in place: its mean diagonal plus i times half their
/// difference, and then its upper corner. With one polarisation it is 2 |u|^2.
void to_coupling(sample* const* field, size_t pols, size_t count);

/// sums += scale * H * spectra, where H is the term's integral over its length.
void add_walked_off(const sample* const* spectra, size_t pols, const bin_run& bins, float scale,
                    const coupled_channel::xpm_term& term, sample* const* sums);

/// field = exp(i (rad_per_watt |field|^2 + coupling)) field. `coupling` may be null.
void nonlinear_step(sample* const* field, size_t pols, size_t count, float rad_per_watt,
                    const sample* const* coupling);

} // namespace gr::kerr::kernel
