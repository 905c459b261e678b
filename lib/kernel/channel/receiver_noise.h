// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/kernel/base.h>

namespace gr::kerr::kernel {

/// A map on waveforms, with white noise added to each input, or else to each output. The noise
/// belongs to a place in the stream. With a variance of 0 it costs nothing. The inner map's outputs
/// are multiplied by `amplitude`.
class KERR_API with_noise : public map {
public:
    with_noise(map::sptr inner, bool on_inputs, double variance, uint64_t seed,
               double amplitude = 1);
    void run(const span& work) const override;

private:
    void add(uint32_t port, size_t polarizations, int64_t first, size_t count, sample* to) const;

    map::sptr d_inner;
    bool d_on_inputs;
    float d_variance, d_amplitude;
    uint64_t d_seed;
};

/// waveform -> the same, times a factor. With 1, it lets noise be a stage of its own.
class KERR_API flat_gain : public map {
public:
    flat_gain(size_t polarizations, double amplitude);
    void run(const span& work) const override;

private:
    float d_amplitude;
};

} // namespace gr::kerr::kernel
