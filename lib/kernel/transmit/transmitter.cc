// SPDX-License-Identifier: GPL-3.0-or-later
// Symbols by inverse-transform sampling with a guide table, and linear modulation, x[k] g[n].

#include <gnuradio/kerr/kernel/transmitter.h>

#include "kernel/core/checks.h"
#include "kernel/random/random.h"
#include "kernel/simd/targets.h"

#include <numeric>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/transmit/transmitter.cc"
#include <hwy/foreach_target.h>

#include "kernel/simd/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kerr::kernel::HWY_NAMESPACE {

void shape_pulses(const sample* amplitudes, const float* pulse, size_t width, const span& work) {
    const uint8_t* symbols = work.input<uint8_t>(0);
    float* out = work.output<float>(0);
    for (size_t k = 0, count = work.steps; k < count; ++k, out += width) {
        const float* amplitude = as_floats(amplitudes + symbols[k]);
        if (width < lanes) {
            for (size_t n = 0; n < width; ++n)
                out[n] = amplitude[n % 2] * pulse[n];
            continue;
        }
        const floats pairs = hn::OddEven(splat(amplitude[1]), splat(amplitude[0]));
        const size_t last = width - lanes; // the last vector overlaps the one before
        for (size_t n = 0; n < last; n += lanes)
            hn::StoreU(pairs * hn::LoadU(f32, pulse + n), f32, out + n);
        hn::StoreU(pairs * hn::LoadU(f32, pulse + last), f32, out + last);
    }
}

} // namespace gr::kerr::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kerr::kernel {

HWY_EXPORT(shape_pulses);

constexpr int guide_shift = 20;

symbol_source::symbol_source(const std::vector<double>& priors, uint64_t seed, uint32_t channel,
                             uint64_t period)
    : d_seed(seed), d_channel(channel), d_period(period) {
    require_count(priors.size(), 1, max_points, "priors");
    for (double prior : priors)
        require_non_negative(prior, "priors");
    std::vector<double> sums(priors.size());
    std::partial_sum(priors.begin(), priors.end(), sums.begin());
    require(sums.back() > 0, "priors: all are zero");
    for (double sum : sums)
        d_limits.push_back(std::llround(sum / sums.back() * 0x1p32));
    for (uint64_t word = 0; word >> 32 == 0; word += 1 << guide_shift)
        d_guide.push_back(std::upper_bound(d_limits.begin(), d_limits.end(), word) -
                          d_limits.begin());
    d_ports.outputs = {{scalar::byte}};
}

void symbol_source::run(const span& work) const {
    uint32_t words[1024];
    uint8_t* out = work.output<uint8_t>(0);
    const uint8_t* guide = d_guide.data();
    const uint64_t* limits = d_limits.data();
    for (size_t done = 0; done < work.steps;) {
        uint64_t position = work.first + done;
        size_t count = std::min(std::size(words), work.steps - done);
        if (d_period != 0) {
            position %= d_period;
            count = std::min<uint64_t>(count, d_period - position);
        }
        random_words({d_seed, purpose::symbols, d_channel}, position, count, words);
        for (size_t k = 0; k < count; ++k) {
            size_t symbol = guide[words[k] >> guide_shift];
            while (words[k] >= limits[symbol])
                ++symbol;
            out[done++] = symbol;
        }
    }
}

pulse_shaper::pulse_shaper(std::vector<sample> amplitudes, const std::vector<float>& pulse)
    : d_amplitudes(std::move(amplitudes)) {
    require_count(d_amplitudes.size(), 1, max_points, "amplitudes");
    require_finite(d_amplitudes, "amplitudes");
    require_count(pulse.size(), 1, max_sps, "pulse");
    require_finite(pulse, "pulse");
    d_amplitudes.resize(max_points);
    for (float value : pulse)
        d_doubled_pulse.insert(d_doubled_pulse.end(), 2, value);
    d_ports = {{{scalar::byte}}, {{scalar::complex, pulse.size()}}};
}

void pulse_shaper::run(const span& work) const {
    HWY_DYNAMIC_DISPATCH(shape_pulses)
    (d_amplitudes.data(), d_doubled_pulse.data(), d_doubled_pulse.size(), work);
}

} // namespace gr::kerr::kernel
#endif
