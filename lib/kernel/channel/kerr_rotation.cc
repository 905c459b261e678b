// SPDX-License-Identifier: GPL-3.0-or-later
// Self- and cross-phase modulation (SPM, XPM): y = a exp(i eta (|a|^2 + 2 sum |a_k|^2)).

#include "kerr_rotation.h"

#include "kernel/simd/targets.h"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/channel/kerr_rotation.cc"
#include <hwy/foreach_target.h>

#include "kernel/simd/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kerr::kernel::HWY_NAMESPACE {

// Single precision holds a phase of this many turns to 2e-5 rad. Larger ones, which take more
// than 20 dBm on the paper's link, are formed and reduced in double precision.
constexpr float largest_float_turns = 16;

float reduced_turns(const sample* const* in, size_t channels, size_t channel, size_t n,
                    double turns_per_watt) {
    double level = 0;
    for (size_t c = 0; c < channels; ++c)
        level += (c == channel ? 1 : 2) * std::norm(std::complex<double>(in[c][n]));
    const double turns = level * turns_per_watt;
    return turns - std::rint(turns);
}

/// `count` is a whole number of bundles, up to a tile. Lanes are in mixed order throughout.
/// A pair of channels needs no pass to add up their power.
template <bool is_pair>
HWY_INLINE void rotate_tile(const sample* const* in, sample* const* out, size_t channels,
                            size_t start, size_t count, double turns_per_watt) {
    HWY_ALIGN float total_power[tile], turns[bundle];
    const floats rate = splat(turns_per_watt);
    for (size_t c = 0; c < channels && !is_pair; ++c) {
        const sample* x = in[c] + start;
        for (size_t n = 0; n < count; n += lanes) {
            const floats so_far = c ? hn::Load(f32, total_power + n) : hn::Zero(f32);
            hn::Store(so_far + norm(load_mixed(x + n)), f32, total_power + n);
        }
    }
    for (size_t c = 0; c < channels; ++c) {
        if (!out[c])
            continue;
        const sample* x = in[c] + start;
        const sample* partner = is_pair ? in[1 - c] + start : nullptr;
        sample* y = out[c] + start;
        for (size_t n = 0; n < count; n += bundle) {
            floats phase[ways];
            auto too_large = hn::FirstN(f32, 0);
            KERR_EACH_WAY (w) {
                const size_t at = n + w * lanes;
                const floats spm = norm(load_mixed(x + at));
                const floats others = is_pair ? norm(load_mixed(partner + at))
                                              : hn::Load(f32, total_power + at) - spm;
                phase[w] = hn::MulAdd(others, rate + rate, spm * rate);
                too_large = hn::Or(too_large, hn::Abs(phase[w]) > splat(largest_float_turns));
            }
            if (HWY_UNLIKELY(!hn::AllFalse(f32, too_large))) {
                KERR_EACH_WAY (w)
                    hn::Store(phase[w], f32, turns + w * lanes);
                for (size_t k = 0; k < bundle; ++k) {
                    const size_t at =
                        start + n + k / lanes * lanes + k % lanes / 2 + k % 2 * lanes / 2;
                    if (std::abs(turns[k]) > largest_float_turns)
                        turns[k] = reduced_turns(in, channels, c, at, turns_per_watt);
                }
                KERR_EACH_WAY (w)
                    phase[w] = hn::Load(f32, turns + w * lanes);
            }
            complexes turn[ways];
            phasors(phase, turn);
            KERR_EACH_WAY (w)
                store_mixed(multiply(load_mixed(x + n + w * lanes), turn[w]), y + n + w * lanes);
        }
    }
}

void rotate_bundles(const sample* const* in, sample* const* out, size_t channels, size_t count,
                    double turns_per_watt) {
    for (size_t start = 0; start < count; start += tile)
        if (const size_t length = std::min(tile, count - start); channels == 2)
            rotate_tile<true>(in, out, channels, start, length, turns_per_watt);
        else
            rotate_tile<false>(in, out, channels, start, length, turns_per_watt);
}

void rotate(const sample* const* in, sample* const* out, size_t channels, size_t count,
            double turns_per_watt) {
    const size_t whole = count / bundle * bundle, left = count - whole;
    rotate_bundles(in, out, channels, whole, turns_per_watt);
    if (left == 0)
        return;
    std::vector<sample> padded(2 * channels * bundle);
    std::vector<sample*> from, to;
    for (size_t c = 0; c < channels; ++c) {
        from.push_back(padded.data() + 2 * c * bundle);
        to.push_back(out[c] ? from[c] + bundle : nullptr);
        std::copy_n(in[c] + whole, left, from[c]);
    }
    rotate_bundles(from.data(), to.data(), channels, bundle, turns_per_watt);
    for (size_t c = 0; c < channels; ++c)
        if (out[c])
            std::copy_n(to[c], left, out[c] + whole);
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
