// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/kernel/base.h>

namespace gr::kerr::kernel {

/// -> symbols, drawn by their probabilities.
class KERR_API symbol_source : public map {
public:
    /// Each (seed, channel) is an independent sequence. It repeats after `period`, unless 0.
    symbol_source(const std::vector<double>& priors, uint64_t seed, uint32_t channel,
                  uint64_t period = 0);
    void run(const span& work) const override;

private:
    std::vector<uint64_t> d_limits; // symbol i takes the words below limit i
    std::vector<uint8_t> d_guide;   // the first candidate, by a word's top bits
    uint64_t d_seed;
    uint32_t d_channel;
    uint64_t d_period;
};

/// symbols -> amplitudes[symbol] * pulse. A byte past the alphabet gives silence.
class KERR_API pulse_shaper : public map {
public:
    pulse_shaper(std::vector<sample> amplitudes, const std::vector<float>& pulse);
    void run(const span& work) const override;

private:
    std::vector<sample> d_amplitudes;
    std::vector<float> d_doubled_pulse; // each sample twice, to meet real and imaginary parts
};

} // namespace gr::kerr::kernel
