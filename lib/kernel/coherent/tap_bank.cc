// SPDX-License-Identifier: GPL-3.0-or-later
#include "tap_bank.h"

#include "kernel/simd/targets.h"

#include <cmath>
#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/coherent/tap_bank.cc"
#include <hwy/foreach_target.h>

#include "kernel/simd/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kerr::kernel::HWY_NAMESPACE {

// With c the conjugate of the weights and u the samples, both as floats, an output's real part is
// the dot product of c and u, and its imaginary part that of c and -i u.

using loaded = hwy::AlignedFreeUniquePtr<float[]>[2];

void load_taps(const sample* from, size_t count, const loaded& to) {
    const floats flip = hn::OddEven(splat(-1.0f), splat(1.0f));
    for (size_t n = 0; n < count; n += lanes) {
        const floats u = hn::LoadU(f32, as_floats(from) + n);
        hn::Store(u, f32, to[0].get() + n);
        hn::Store(hn::Reverse2(f32, u) * flip, f32, to[1].get() + n);
    }
}

/// Adds one filter's products for four periods, as real part, imaginary part, ...
HWY_INLINE void accumulate(const tap_bank& bank, const float* weights, const loaded& in,
                           size_t period, floats (&sums)[8]) {
    const size_t hop = 4 * bank.pols;
    const float *u = in[0].get() + period * hop, *v = in[1].get() + period * hop;
    for (size_t n = 0; n < bank.length; n += lanes) {
        const floats c = hn::Load(f32, weights + n);
        KERR_EACH_WAY (k) {
            sums[2 * k] = hn::MulAdd(c, hn::LoadU(f32, u + n + k * hop), sums[2 * k]);
            sums[2 * k + 1] = hn::MulAdd(c, hn::LoadU(f32, v + n + k * hop), sums[2 * k + 1]);
        }
    }
}

HWY_INLINE void add_up(const floats (&sums)[8], sample* out) {
    KERR_EACH_WAY (k)
        out[4 * k] = {hn::GetLane(hn::SumOfLanes(f32, sums[2 * k])),
                      hn::GetLane(hn::SumOfLanes(f32, sums[2 * k + 1]))};
}

void run_taps(const tap_bank& bank, size_t first, tap_bank::values& out) {
    for (size_t p = 0; p < bank.pols; ++p)
        for (size_t period = 0; period < tap_bank::batch; period += ways)
            for (size_t f = 0; f <= size_t{bank.has_tx_image}; ++f) {
                const float* weights =
                    bank.conjugate_weights.get() + p * tap_bank::filters * bank.length;
                floats sums[8];
                KERR_EACH_WAY (k)
                    sums[2 * k] = sums[2 * k + 1] = hn::Zero(f32);
                accumulate(bank, weights + f * bank.length, bank.inputs[0], first + period, sums);
                if (f == tap_bank::direct && bank.has_rx_image)
                    accumulate(bank, weights + tap_bank::rx_image * bank.length, bank.inputs[1],
                               first + period, sums);
                add_up(sums, &out[0][0][0] + 4 * period + 2 * p + f);
            }
}

void descend_taps(tap_bank& bank, size_t first, const tap_bank::values& errors, float rate,
                  float other_share) {
    const size_t hop = 4 * bank.pols;
    for (size_t p = 0; p < bank.pols; ++p)
        for (size_t f = 0; f < tap_bank::filters; ++f) {
            if ((f == tap_bank::tx_image && !bank.has_tx_image) ||
                (f == tap_bank::rx_image && !bank.has_rx_image))
                continue;
            float* weights =
                bank.conjugate_weights.get() + (p * tap_bank::filters + f) * bank.length;
            const auto& in = bank.inputs[f == tap_bank::rx_image];
            const floats size = splat(f == tap_bank::direct ? rate : rate * other_share);
            for (size_t n = 0; n < bank.length; n += lanes) {
                floats by_re = hn::Zero(f32), by_im = by_re;
#pragma GCC unroll 8
                for (size_t k = 0; k < tap_bank::batch; ++k) {
                    const sample error = errors[k][p][f == tap_bank::tx_image];
                    by_re = hn::MulAdd(splat(error.real()),
                                       hn::LoadU(f32, in[0].get() + n + (first + k) * hop), by_re);
                    by_im = hn::MulAdd(splat(error.imag()),
                                       hn::LoadU(f32, in[1].get() + n + (first + k) * hop), by_im);
                }
                const floats sized = size * hn::Load(f32, bank.mask.get() + n);
                hn::Store(hn::MulAdd(by_re + by_im, sized, hn::Load(f32, weights + n)), f32,
                          weights + n);
            }
        }
}

} // namespace gr::kerr::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kerr::kernel {

HWY_EXPORT(load_taps);
HWY_EXPORT(run_taps);
HWY_EXPORT(descend_taps);

tap_bank::tap_bank(size_t taps, size_t polarizations, size_t periods, bool images,
                   const std::vector<sample>& weights)
    : pols(polarizations), length((taps + 7) / 8 * 8 * 2 * pols),
      span(2 * periods + (taps + 7) / 8 * 8), has_rx_image(images),
      conjugate_weights(hwy::AllocateAligned<float>(pols * filters * length)),
      mask(hwy::AllocateAligned<float>(length)) {
    for (size_t n = 0; n < length; ++n) {
        mask[n] = n < 2 * taps * pols;
        for (size_t f = 0; f < pols * filters; ++f) {
            const sample weight = mask[n] ? weights[f * taps * pols + n / 2] : 0;
            has_tx_image |= f % filters == tx_image && weight != 0.0f;
            conjugate_weights[f * length + n] = n % 2 ? -weight.imag() : weight.real();
        }
    }
    for (auto& pair : inputs)
        for (auto& floats : pair)
            floats = hwy::AllocateAligned<float>(span * 2 * pols);
}

void tap_bank::load(size_t branch, const sample* samples) {
    HWY_DYNAMIC_DISPATCH(load_taps)(samples, span * 2 * pols, inputs[branch]);
}

void tap_bank::run(size_t first, values& out) const {
    HWY_DYNAMIC_DISPATCH(run_taps)(*this, first, out);
}

void tap_bank::descend(size_t first, const values& errors, float rate, float other_share) {
    HWY_DYNAMIC_DISPATCH(descend_taps)(*this, first, errors, rate, other_share);
}

float tap_bank::persistence() {
    const float* weights = conjugate_weights.get();
    if (earlier_weights.empty())
        earlier_weights.assign(weights, weights + pols * filters * length);
    earlier_move.resize(earlier_weights.size());
    float along = 0, now = 1e-18f, before = 1e-18f;
    for (size_t n = 0; n < earlier_weights.size(); ++n) {
        const float move = weights[n] - std::exchange(earlier_weights[n], weights[n]);
        along += move * earlier_move[n];
        now += move * move;
        before += earlier_move[n] * earlier_move[n];
        earlier_move[n] = move;
    }
    return along / std::sqrt(now * before);
}

float tap_bank::centre() const {
    float total = 1e-30f, moment = 0;
    for (size_t p = 0; p < pols; ++p)
        for (size_t n = 0; n < length; ++n) {
            const float weight = conjugate_weights[p * filters * length + n];
            total += weight * weight;
            moment += weight * weight * (n / (2 * pols));
        }
    return moment / total;
}

} // namespace gr::kerr::kernel
#endif
