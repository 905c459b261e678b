// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/kernel/base.h>

namespace gr::kerr::kernel {

/// light, drive -> light * (cos p + i leakage sin p), with p = turns_per_volt * drive + bias_turns.
class KERR_API mach_zehnder : public map {
public:
    mach_zehnder(size_t polarizations, double turns_per_volt, double bias_turns, double leakage);
    void run(const span& work) const override;

private:
    double d_turns_per_volt, d_bias_turns;
    float d_leakage;
};

/// light, complex drive -> light * (sin p + i sin q) / 2, with p + i q = turns_per_volt * drive.
class KERR_API iq_modulator : public map {
public:
    iq_modulator(size_t polarizations, double turns_per_volt);
    void run(const span& work) const override;

private:
    double d_turns_per_volt;
};

/// (x, y) -> (x cos p - y sin p, x sin p + y cos p), with p = start + n * increment, in 2^-64
/// turns.
class KERR_API jones_rotation : public map {
public:
    jones_rotation(uint64_t start, uint64_t increment);
    void run(const span& work) const override;

private:
    uint64_t d_start, d_increment;
};

} // namespace gr::kerr::kernel
