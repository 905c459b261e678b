// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/kernel/base.h>

namespace gr::kerr::kernel {

/// Rounds I and Q to the nearest of `levels` values, an even number, which are the middles of equal
/// cells from -full_scale to full_scale. Exactly 0 stays 0, so silence stays silent.
class KERR_API quantizer : public map {
public:
    quantizer(size_t levels, double full_scale);
    void run(const span& work) const override;

private:
    double d_cell, d_half_levels;
};

/// a, b -> Re a + of_real Re b + of_imag Im b
class KERR_API iq_mixer : public map {
public:
    iq_mixer(size_t polarizations, sample of_real, sample of_imag);
    void run(const span& work) const override;

private:
    sample d_of_real, d_of_imag;
};

} // namespace gr::kerr::kernel
