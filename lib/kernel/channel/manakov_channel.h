// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/kernel/base.h>

namespace gr::kerr::kernel {

/// memoryless_channel for two polarisations: each sample is a vector of X and Y.
class KERR_API manakov_channel : public map {
public:
    /// `eta` is in radians per unit of |x|^2 + |y|^2; `noise_variance` is per complex sample.
    manakov_channel(size_t channels, double eta, double noise_variance, uint64_t seed);
    void run(const span& work) const override;

private:
    double d_eta;
    float d_noise_variance;
    uint64_t d_seed;
};

} // namespace gr::kerr::kernel
