// SPDX-License-Identifier: GPL-3.0-or-later
// Jones and Stokes vectors, one to a lane. Compiled once per target.
#if defined(KERR_JONES_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef KERR_JONES_INL
#undef KERR_JONES_INL
#else
#define KERR_JONES_INL
#endif

#include "vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kerr::kernel::HWY_NAMESPACE {

struct jones_vectors {
    HWY_INLINE jones_vectors() {} // as for complexes
    HWY_INLINE jones_vectors(const complexes& first, const complexes& second)
        : x(first), y(second) {}

    complexes x, y;
};

/// a a^H = (s0 + s . sigma) / 2, so s1 = |x|^2 - |y|^2 and s2 + i s3 = 2 conj(x) y.
struct stokes_vectors {
    HWY_INLINE stokes_vectors() {}
    HWY_INLINE stokes_vectors(const floats& power, const floats& a, const floats& b,
                              const floats& c)
        : s0(power), s1(a), s2(b), s3(c) {}

    floats s0, s1, s2, s3;
};

/// a b + c
HWY_INLINE complexes multiply_add(const complexes& a, const complexes& b, const complexes& c) {
    return {hn::NegMulAdd(a.im, b.im, hn::MulAdd(a.re, b.re, c.re)),
            hn::MulAdd(a.im, b.re, hn::MulAdd(a.re, b.im, c.im))};
}

HWY_INLINE stokes_vectors stokes_of(const jones_vectors& a) {
    const complexes cross = multiply({a.x.re, hn::Neg(a.x.im)}, a.y);
    return {norm(a.x) + norm(a.y), norm(a.x) - norm(a.y), cross.re + cross.re, cross.im + cross.im};
}

/// The length of (s1, s2, s3).
HWY_INLINE floats polarized_power(const stokes_vectors& s) {
    return hn::Sqrt(hn::MulAdd(s.s1, s.s1, norm({s.s2, s.s3})));
}

/// scale (s . sigma) a
HWY_INLINE jones_vectors pauli_product(const stokes_vectors& s, const floats& scale,
                                       const jones_vectors& a) {
    const floats s1 = s.s1 * scale, s2 = s.s2 * scale, s3 = s.s3 * scale;
    const complexes to_x = multiply({s2, hn::Neg(s3)}, a.y), to_y = multiply({s2, s3}, a.x);
    return {{hn::MulAdd(s1, a.x.re, to_x.re), hn::MulAdd(s1, a.x.im, to_x.im)},
            {hn::NegMulAdd(s1, a.y.re, to_y.re), hn::NegMulAdd(s1, a.y.im, to_y.im)}};
}

/// From X and Y in turn. `left` counts vectors, and may be 0.
HWY_INLINE jones_vectors load_jones(const sample* from, size_t left) {
    float padded[4 * lanes];
    const float* parts = as_floats(from);
    if (HWY_UNLIKELY(left < lanes)) {
        std::fill(std::copy_n(parts, 4 * left, padded), padded + 4 * lanes, 0.0f);
        parts = padded;
    }
    jones_vectors a;
    hn::LoadInterleaved4(f32, parts, a.x.re, a.x.im, a.y.re, a.y.im);
    return a;
}

HWY_INLINE void store_jones(const jones_vectors& a, sample* to, size_t left) {
    float padded[4 * lanes];
    hn::StoreInterleaved4(a.x.re, a.x.im, a.y.re, a.y.im, f32,
                          left < lanes ? padded : as_floats(to));
    if (HWY_UNLIKELY(left < lanes))
        std::copy_n(padded, 4 * left, as_floats(to));
}

/// A column of `gather_columns`.
constexpr size_t jones_floats = 4 * lanes;

HWY_INLINE jones_vectors load_column(const float* column) {
    return {{hn::Load(f32, column), hn::Load(f32, column + lanes)},
            {hn::Load(f32, column + 2 * lanes), hn::Load(f32, column + 3 * lanes)}};
}

/// Each of `periods` has a row of `columns` samples for X, and then one for Y. This gives each
/// column as a Jones vector with a period to a lane; spare lanes repeat the last.
HWY_INLINE void gather_columns(const sample* rows, size_t columns, size_t periods, float* to) {
    for (size_t p = 0; p < 2; ++p) {
        const sample* row[lanes];
        for (size_t s = 0; s < lanes; ++s)
            row[s] = rows + (2 * std::min(s, periods - 1) + p) * columns;
        for (size_t j = 0; j < columns; ++j)
#pragma GCC unroll 16
            for (size_t s = 0; s < lanes; ++s)
                std::memcpy(to + j * jones_floats + 2 * (p * lanes + s), row[s] + j,
                            sizeof(sample));
    }
    for (float* at = to; at < to + columns * jones_floats; at += 2 * lanes) {
        complexes c;
        hn::LoadInterleaved2(f32, at, c.re, c.im);
        hn::Store(c.re, f32, at);
        hn::Store(c.im, f32, at + lanes);
    }
}

} // namespace gr::kerr::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
