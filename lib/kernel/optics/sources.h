// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/kernel/base.h>

namespace gr::kerr::kernel {

/// -> light in X, whose power has white Gaussian noise. with_lasers gives it its phase.
class KERR_API steady_light : public map {
public:
    /// \param relative_variance  of the power, over its mean squared
    steady_light(size_t polarizations, sample amplitude, double relative_variance, uint64_t seed);
    void run(const span& work) const override;

private:
    sample d_amplitude;
    float d_relative_variance;
    uint64_t d_seed;
};

/// -> light in X: an even pulse in the middle of each period, which need not be whole samples.
class KERR_API pulse_train : public map {
public:
    /// \param half_pulse  from its centre outward. It is interpolated, and 0 beyond its end.
    /// \param increment   a sample, in 2^-64 periods
    pulse_train(size_t polarizations, std::vector<sample> half_pulse, double entries_per_period,
                uint64_t increment);
    void run(const span& work) const override;

private:
    std::vector<sample> d_half_pulse;
    double d_entries_per_period;
    uint64_t d_increment;
};

} // namespace gr::kerr::kernel
