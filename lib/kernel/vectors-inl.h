// SPDX-License-Identifier: GPL-3.0-or-later
// Complex samples and phase rotation on Highway vectors. Compiled once per target.
#if defined(KERR_VECTORS_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef KERR_VECTORS_INL
#undef KERR_VECTORS_INL
#else
#define KERR_VECTORS_INL
#endif

#include <gnuradio/kerr/kernel/base.h>

#include <algorithm>
#include <cstring>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::kerr::kernel::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::ScalableTag<float> f32;
constexpr hn::ScalableTag<int32_t> i32;
constexpr hn::ScalableTag<uint32_t> u32;
constexpr hn::ScalableTag<uint64_t> u64;
constexpr size_t lanes = hn::MaxLanes(f32);

using floats = hn::Vec<decltype(f32)>;
using words = hn::Vec<decltype(u32)>;

/// Samples are processed in tiles of this many, one short loop after another: the CPU overlaps
/// the iterations of a short loop, but not those of one long dependent chain.
constexpr size_t tile = 256;

struct complexes {
    floats re, im;
};

HWY_INLINE floats splat(float value) {
    return hn::Set(f32, value);
}

HWY_INLINE const float* as_floats(const sample* samples) {
    return reinterpret_cast<const float*>(samples);
}

HWY_INLINE float* as_floats(sample* samples) {
    return reinterpret_cast<float*>(samples);
}

// The loads and stores below take the number of items left. A last, partial vector goes through
// the same arithmetic as the others, so that results do not depend on where a chunk ends.

HWY_INLINE complexes load(const sample* from, size_t left = lanes) {
    complexes value;
    if (HWY_LIKELY(left >= lanes)) {
        hn::LoadInterleaved2(f32, as_floats(from), value.re, value.im);
    } else {
        float padded[2 * lanes] = {};
        std::memcpy(padded, from, left * sizeof(sample));
        hn::LoadInterleaved2(f32, padded, value.re, value.im);
    }
    return value;
}

/// Every `stride`th sample. Pairs of plain loads beat a gather instruction on most CPUs.
HWY_INLINE complexes load_column(const sample* from, size_t stride, size_t left) {
    if (stride == 1)
        return load(from, left);
    HWY_ALIGN sample column[lanes];
    if (HWY_LIKELY(left >= lanes)) {
#pragma GCC unroll 16
        for (size_t s = 0; s < lanes; ++s)
            std::memcpy(column + s, from + s * stride, sizeof(sample));
    } else {
        for (size_t s = 0; s < left; ++s)
            column[s] = from[s * stride];
    }
    return load(column);
}

HWY_INLINE void store(const complexes& value, sample* to, size_t left = lanes) {
    if (HWY_LIKELY(left >= lanes))
        return hn::StoreInterleaved2(value.re, value.im, f32, as_floats(to));
    float padded[2 * lanes];
    hn::StoreInterleaved2(value.re, value.im, f32, padded);
    std::memcpy(as_floats(to), padded, left * sizeof(sample));
}

/// Stores whole numbers below 256, held as floats.
HWY_INLINE void store(const floats& indices, uint8_t* to, size_t left) {
    constexpr hn::Rebind<uint8_t, decltype(f32)> u8;
    const auto bytes = hn::DemoteTo(u8, hn::ConvertTo(i32, indices));
    if (HWY_LIKELY(left >= lanes))
        return hn::StoreU(bytes, u8, to);
    uint8_t padded[lanes];
    hn::StoreU(bytes, u8, padded);
    std::memcpy(to, padded, left);
}

HWY_INLINE floats norm(const complexes& z) {
    return hn::MulAdd(z.re, z.re, z.im * z.im);
}

HWY_INLINE complexes multiply(const complexes& a, const complexes& b) {
    return {hn::NegMulAdd(a.im, b.im, a.re * b.re), hn::MulAdd(a.re, b.im, a.im * b.re)};
}

HWY_INLINE complexes splat(sample value) {
    return {splat(value.real()), splat(value.imag())};
}

HWY_INLINE floats distance_squared(const complexes& z, sample point) {
    return norm({z.re - splat(point.real()), z.im - splat(point.imag())});
}

/// exp(2 pi i turns), to 5e-7. In turns the range reduction is exact, and half the angle needs
/// no quadrants. The polynomials are least-squares fits on Chebyshev nodes.
HWY_INLINE complexes phasor(const floats& turns) {
    const floats r = turns - hn::Round(turns);
    const floats r2 = r * r;
    floats s = hn::MulAdd(r2, splat(0.0777556664f), splat(-0.598346414f));
    s = hn::MulAdd(r2, s, splat(2.55008786f));
    s = hn::MulAdd(r2, s, splat(-5.1677108f));
    s = hn::MulAdd(r2, s, splat(3.14159265f)) * r;
    floats c = hn::MulAdd(r2, splat(0.220030052f), splat(-1.33206807f));
    c = hn::MulAdd(r2, c, splat(4.05844726f));
    c = hn::MulAdd(r2, c, splat(-4.93479532f));
    c = hn::MulAdd(r2, c, splat(1.0f));
    const floats twice_s = s + s;
    return {hn::NegMulAdd(twice_s, s, splat(1.0f)), twice_s * c};
}

/// A 32-bit fraction of a turn as a float in [-1/2, 1/2].
HWY_INLINE floats signed_turns(const words& fraction) {
    return hn::ConvertTo(f32, hn::BitCast(i32, fraction)) * splat(0x1p-32f);
}

} // namespace gr::kerr::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
