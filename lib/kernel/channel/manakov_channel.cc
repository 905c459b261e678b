// SPDX-License-Identifier: GPL-3.0-or-later
// The Manakov equation's SPM and XPM with no dispersion, and then white Gaussian noise. With a_k
// the channels' Jones vectors, M = sum a_k a_k^H does not change along the fibre, so
//     y_k = exp(i eta (tr M - |a_k|^2 + M)) a_k.
// M is (tr M + S . sigma) / 2, with S the summed Stokes vector: a phase, and a rotation about S.

#include "manakov_channel.h"

#include "kernel/core/checks.h"
#include "kernel/random/random.h"
#include "kernel/simd/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/channel/manakov_channel.cc"
#include <hwy/foreach_target.h>

#include "kernel/simd/jones-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kerr::kernel::HWY_NAMESPACE {

void rotate_jones_vectors(const span& work, size_t channels, size_t start, size_t stop,
                          float turns_per_watt) {
    for (size_t n = start; n < stop; n += bundle) {
        const auto left = [&](size_t w) { return stop - std::min(stop, n + w * lanes); };
        const auto place = [&](size_t w) { return 2 * std::min(stop, n + w * lanes); };
        stokes_vectors total[ways];
        floats turns[ways], inverse_length[ways];
        for (size_t w = 0; w < ways; ++w) {
            stokes_vectors& sum = total[w] =
                stokes_of(load_jones(work.input<sample>(0) + place(w), left(w)));
            for (size_t c = 1; c < channels; ++c) {
                const stokes_vectors s =
                    stokes_of(load_jones(work.input<sample>(c) + place(w), left(w)));
                sum.s0 += s.s0, sum.s1 += s.s1, sum.s2 += s.s2, sum.s3 += s.s3;
            }
            const floats length = polarized_power(sum);
            turns[w] = length * splat(turns_per_watt / 2);
            inverse_length[w] = hn::IfThenElseZero(length > hn::Zero(f32), splat(1.0f) / length);
        }
        complexes spin[ways], common[ways];
        phasors(turns, spin);
        for (size_t c = 0; c < channels; ++c) {
            if (!work.out[c])
                continue;
            jones_vectors a[ways];
            for (size_t w = 0; w < ways; ++w) {
                a[w] = load_jones(work.input<sample>(c) + place(w), left(w));
                const floats own = norm(a[w].x) + norm(a[w].y);
                turns[w] = hn::MulSub(total[w].s0, splat(1.5f), own) * splat(turns_per_watt);
            }
            phasors(turns, common);
            for (size_t w = 0; w < ways; ++w) {
                const jones_vectors b =
                    pauli_product(total[w], spin[w].im * inverse_length[w], a[w]);
                const auto turned = [&](const complexes& kept, const complexes& mixed) HWY_ATTR {
                    return multiply({hn::MulSub(kept.re, spin[w].re, mixed.im),
                                     hn::MulAdd(kept.im, spin[w].re, mixed.re)},
                                    common[w]);
                };
                store_jones({turned(a[w].x, b.x), turned(a[w].y, b.y)},
                            work.output<sample>(c) + place(w), left(w));
            }
        }
    }
}

} // namespace gr::kerr::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kerr::kernel {

HWY_EXPORT(rotate_jones_vectors);

manakov_channel::manakov_channel(size_t channels, double eta, double noise_variance, uint64_t seed)
    : d_eta(eta), d_noise_variance(noise_variance), d_seed(seed) {
    require_count(channels, 1, max_channels, "channels");
    require(is_finite(eta), "eta: must be finite");
    require_non_negative(noise_variance, "noise_variance");
    d_ports.inputs.assign(channels, field_port(2));
    d_ports.outputs = d_ports.inputs;
}

void manakov_channel::run(const span& work) const {
    constexpr size_t piece = 2048; // still in cache when the noise is added
    const size_t channels = d_ports.inputs.size();
    for (size_t done = 0; done < work.steps; done += piece) {
        const size_t count = std::min(piece, work.steps - done);
        HWY_DYNAMIC_DISPATCH(rotate_jones_vectors)
        (work, channels, done, done + count, d_eta / (2 * M_PI));
        for (uint32_t c = 0; c < channels; ++c)
            if (work.out[c])
                add_noise({d_seed, purpose::channel_noise, c}, 2 * (work.first + done), 2 * count,
                          d_noise_variance, work.output<sample>(c) + 2 * done);
    }
}

} // namespace gr::kerr::kernel
#endif
