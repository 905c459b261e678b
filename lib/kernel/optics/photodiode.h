// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/kernel/base.h>

namespace gr::kerr::kernel {

/// light -> a current, as the real part of a sample so that a channel_filter can follow.
/// Its noise is Gaussian, of variance `variance_per_ampere` * current + `steady_variance`.
class KERR_API square_law : public map {
public:
    square_law(size_t polarizations, double amperes_per_watt, double variance_per_ampere,
               double steady_variance, uint64_t seed);
    void run(const span& work) const override;

private:
    float d_amperes_per_watt;
    double d_variance_per_ampere, d_steady_variance;
    uint64_t d_seed;
};

/// complex, complex -> the sum of their real parts
class KERR_API real_sum : public map {
public:
    real_sum();
    void run(const span& work) const override;
};

} // namespace gr::kerr::kernel
