// SPDX-License-Identifier: GPL-3.0-or-later
#include "kerr_rotation.h"

#include "targets.h"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/kerr_rotation.cc"
#include <hwy/foreach_target.h>

#include "vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kerr::kernel::HWY_NAMESPACE {

// Single precision holds a phase of this many turns to 2e-5 rad. Larger ones, which take more
// than 20 dBm on the paper's link, are formed and reduced in double precision.
constexpr float largest_float_turns = 16;

float reduced_turns(const sample* const* in, size_t channels, size_t own, size_t n,
                    double turns_per_watt) {
    double level = 0;
    for (size_t c = 0; c < channels; ++c)
        level += (c == own ? 1 : 2) * std::norm(std::complex<double>(in[c][n]));
    const double turns = level * turns_per_watt;
    return turns - std::rint(turns);
}

void rotate(const sample* const* in, sample* const* out, size_t channels, size_t count,
            double turns_per_watt) {
    HWY_ALIGN float total_power[tile], turns[tile], re[tile], im[tile];
    const floats rate = splat(turns_per_watt);
    for (size_t start = 0; start < count; start += tile) {
        const size_t length = std::min(tile, count - start);
        for (size_t n = 0; n < length; n += lanes)
            hn::Store(hn::Zero(f32), f32, total_power + n);
        for (size_t c = 1; c < channels; ++c) {
            const sample* x = in[c] + start;
            for (size_t n = 0; n < length; n += lanes)
                hn::Store(hn::Load(f32, total_power + n) + norm(load(x + n, length - n)), f32,
                          total_power + n);
        }
        for (size_t c = 0; c < channels; ++c) {
            if (!out[c])
                continue;
            // Channel 0 adds itself to the total as it goes, which saves it a pass.
            const sample* x = in[c] + start;
            auto too_large = hn::FirstN(f32, 0);
            for (size_t n = 0; n < length; n += lanes) {
                const complexes z = load(x + n, length - n);
                const floats own = norm(z);
                floats total = hn::Load(f32, total_power + n);
                if (c == 0)
                    hn::Store(total += own, f32, total_power + n);
                const floats phase = (total + total - own) * rate;
                too_large = hn::Or(too_large, hn::Abs(phase) > splat(largest_float_turns));
                hn::Store(phase, f32, turns + n);
                hn::Store(z.re, f32, re + n);
                hn::Store(z.im, f32, im + n);
            }
            if (!hn::AllFalse(f32, too_large))
                for (size_t n = 0; n < length; ++n)
                    if (std::abs(turns[n]) > largest_float_turns)
                        turns[n] = reduced_turns(in, channels, c, start + n, turns_per_watt);
            sample* y = out[c] + start;
            for (size_t n = 0; n < length; n += lanes) {
                const complexes z{hn::Load(f32, re + n), hn::Load(f32, im + n)};
                store(multiply(z, phasor(hn::Load(f32, turns + n))), y + n, length - n);
            }
        }
    }
}

} // namespace gr::kerr::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kerr::kernel {

HWY_EXPORT(rotate);

void kerr_rotate(const sample* const* in, sample* const* out, size_t channels, size_t count,
                 double eta) {
    HWY_DYNAMIC_DISPATCH(rotate)(in, out, channels, count, eta / (2 * M_PI));
}

} // namespace gr::kerr::kernel
#endif
