// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/kernel/base.h>

namespace gr::kerr::kernel {

/// `channels` waveforms -> the same, each turned by SPM and XPM and given its own noise.
class KERR_API memoryless_channel : public map {
public:
    /// `eta` is in radians per unit of |sample|^2; `noise_variance` is per complex sample.
    memoryless_channel(size_t channels, double eta, double noise_variance, uint64_t seed);
    void run(const span& work) const override;

private:
    double d_eta;
    float d_noise_variance;
    uint64_t d_seed;
};

} // namespace gr::kerr::kernel
