// SPDX-License-Identifier: GPL-3.0-or-later
// The pieces of an FFT that leaves its bins out of order. Compiled once per target.
#if defined(KERR_RADIX_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef KERR_RADIX_INL
#undef KERR_RADIX_INL
#else
#define KERR_RADIX_INL
#endif

#include "kernel/simd/vectors-inl.h"
#include "propagator.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kerr::kernel::HWY_NAMESPACE {

#define KERR_EACH_POLARIZATION(p) _Pragma("GCC unroll 2") for (size_t p = 0; p < pols; ++p)

using quartet = complexes[4];

/// Swapping real and imaginary parts before and after a transform makes it the inverse.
HWY_INLINE complexes swapped(const complexes& z) {
    return {z.im, z.re};
}

HWY_INLINE complexes multiply_conjugate(const complexes& a, const complexes& b) {
    return swapped(multiply(swapped(a), b));
}

HWY_INLINE void dft_2(complexes& a, complexes& b) {
    const complexes sum{a.re + b.re, a.im + b.im};
    b = {a.re - b.re, a.im - b.im};
    a = sum;
}

template <bool inverse>
HWY_INLINE void dft_4(quartet& x) {
    dft_2(x[0], x[2]);
    dft_2(x[1], x[3]);
    dft_2(x[0], x[1]);
    const complexes b = x[2], d = x[3];
    x[2] = x[1];
    x[inverse ? 3 : 1] = {b.re + d.im, b.im - d.re};
    x[inverse ? 1 : 3] = {b.re - d.im, b.im + d.re};
}

/// Decimation in frequency: afterwards, the transform of part q is bins q, q + 4, q + 8, ...
HWY_INLINE void divide_4(quartet& x, const complexes (&twiddles)[3]) {
    dft_4<false>(x);
    KERR_EACH_WAY (q)
        if (q)
            x[q] = multiply(x[q], twiddles[q - 1]);
}

/// The inverse, times 4.
HWY_INLINE void merge_4(quartet& x, const complexes (&twiddles)[3]) {
    KERR_EACH_WAY (q)
        if (q)
            x[q] = multiply_conjugate(x[q], twiddles[q - 1]);
    dft_4<true>(x);
}

// Each of the exchanges below is its own inverse. A block is 128 bits.

HWY_INLINE void exchange_halves(floats& a, floats& b) {
    const floats lower = hn::ConcatLowerLower(f32, b, a);
    b = hn::ConcatUpperUpper(f32, b, a);
    a = lower;
}

HWY_INLINE void exchange_blocks(floats& a, floats& b) {
    const floats even = hn::OddEvenBlocks(hn::SwapAdjacentBlocks(b), a);
    b = hn::OddEvenBlocks(b, hn::SwapAdjacentBlocks(a));
    a = even;
}

HWY_INLINE void transpose_within_blocks(floats& a, floats& b, floats& c, floats& d) {
    const auto ab0 = hn::BitCast(u64, hn::InterleaveLower(f32, a, b));
    const auto ab1 = hn::BitCast(u64, hn::InterleaveUpper(f32, a, b));
    const auto cd0 = hn::BitCast(u64, hn::InterleaveLower(f32, c, d));
    const auto cd1 = hn::BitCast(u64, hn::InterleaveUpper(f32, c, d));
    a = hn::BitCast(f32, hn::InterleaveLower(u64, ab0, cd0));
    b = hn::BitCast(f32, hn::InterleaveUpper(u64, ab0, cd0));
    c = hn::BitCast(f32, hn::InterleaveLower(u64, ab1, cd1));
    d = hn::BitCast(f32, hn::InterleaveUpper(u64, ab1, cd1));
}

HWY_INLINE void transpose_lanes(quartet& x) {
    transpose_within_blocks(x[0].re, x[1].re, x[2].re, x[3].re);
    transpose_within_blocks(x[0].im, x[1].im, x[2].im, x[3].im);
}

/// Puts the blocks of one vector in several, so that a butterfly between vectors can join them.
HWY_INLINE void transpose_blocks(quartet& x) {
    constexpr size_t far = lanes == 16 ? 2 : 1, near = 3 - far;
    exchange_halves(x[0].re, x[far].re);
    exchange_halves(x[0].im, x[far].im);
    exchange_halves(x[near].re, x[3].re);
    exchange_halves(x[near].im, x[3].im);
    if constexpr (lanes == 16) {
        exchange_blocks(x[0].re, x[1].re);
        exchange_blocks(x[0].im, x[1].im);
        exchange_blocks(x[2].re, x[3].re);
        exchange_blocks(x[2].im, x[3].im);
    }
}

/// The twiddles of a leaf: four vectors, which are transformed without leaving the registers.
struct leaf_twiddles {
    HWY_INLINE leaf_twiddles() {} // see `complexes`

    complexes outer[3], inner[3];
};

HWY_INLINE void leaf_forward(quartet& x, const leaf_twiddles& w) {
    divide_4(x, w.outer);
    if constexpr (lanes == 16) {
        transpose_blocks(x);
        divide_4(x, w.inner);
    } else if constexpr (lanes == 8) {
        transpose_blocks(x);
        for (size_t q : {0, 2}) {
            dft_2(x[q], x[q + 1]);
            x[q + 1] = multiply(x[q + 1], w.inner[0]);
        }
    }
    transpose_lanes(x);
    dft_4<false>(x);
}

/// The inverse, times the leaf's length.
HWY_INLINE void leaf_inverse(quartet& x, const leaf_twiddles& w) {
    dft_4<true>(x);
    transpose_lanes(x);
    if constexpr (lanes == 16) {
        merge_4(x, w.inner);
        transpose_blocks(x);
    } else if constexpr (lanes == 8) {
        for (size_t q : {0, 2}) {
            x[q + 1] = multiply_conjugate(x[q + 1], w.inner[0]);
            dft_2(x[q], x[q + 1]);
        }
        transpose_blocks(x);
    }
    merge_4(x, w.outer);
}

/// The bin that leaf_forward() leaves in a lane of its first vector. Vector q has q * lanes more.
constexpr size_t leaf_bin(size_t lane) {
    const size_t block = lane / 4, place = lane % 4;
    return lanes == 8 ? block + place / 2 * 2 + place % 2 * 4 : block + place * (lanes / 4);
}

// A field is kept split: a vector of X's real parts, one of its imaginary parts, then Y's.

constexpr size_t leaf = 4 * lanes;

HWY_INLINE complexes get(const float* from) {
    return {hn::Load(f32, from), hn::Load(f32, from + lanes)};
}

HWY_INLINE void put(const complexes& value, float* to) {
    hn::Store(value.re, f32, to);
    hn::Store(value.im, f32, to + lanes);
}

HWY_INLINE complexes twiddle(const float* table, size_t n, size_t power) {
    constexpr size_t run = propagator::twiddle_run;
    const float* at = table + n / run * 6 * run + (power - 1) * 2 * run + n % run;
    return {hn::Load(f32, at), hn::Load(f32, at + run)};
}

HWY_INLINE leaf_twiddles leaf_twiddles_of(const propagator& plan) {
    leaf_twiddles w;
    HWY_ALIGN float parts[2 * lanes];
    for (size_t power = 1; power < 4; ++power) {
        w.outer[power - 1] = twiddle(plan.twiddles(leaf), 0, power);
        for (size_t lane = 0; lane < lanes; ++lane) {
            parts[lane] = std::cos(2 * M_PI * power * (lane % 4) / lanes);
            parts[lanes + lane] = -std::sin(2 * M_PI * power * (lane % 4) / lanes);
        }
        w.inner[power - 1] = get(parts);
    }
    return w;
}

HWY_INLINE void gather(const float* from, size_t stride, quartet& x) {
    KERR_EACH_WAY (q)
        x[q] = get(from + q * stride);
}

HWY_INLINE void scatter(const quartet& x, size_t stride, float* to) {
    KERR_EACH_WAY (q)
        put(x[q], to + q * stride);
}

template <size_t pols, bool inverse>
HWY_NOINLINE void pass_4(const propagator& plan, float* part, size_t size) {
    constexpr size_t width = 2 * pols;
    const float* table = plan.twiddles(size);
    const size_t stride = width * size / 4;
    for (size_t n = 0; n < size / 4; n += lanes) {
        const complexes w[3] = {twiddle(table, n, 1), twiddle(table, n, 2), twiddle(table, n, 3)};
        KERR_EACH_POLARIZATION (p) {
            quartet x;
            gather(part + width * n + 2 * lanes * p, stride, x);
            inverse ? merge_4(x, w) : divide_4(x, w);
            scatter(x, stride, part + width * n + 2 * lanes * p);
        }
    }
}

template <size_t pols, bool inverse>
HWY_INLINE void pass_2(const propagator& plan, float* part) {
    constexpr size_t width = 2 * pols;
    const float* table = plan.twiddles(2 * leaf);
    for (size_t n = 0; n < leaf; n += lanes) {
        const complexes w = twiddle(table, n, 1);
        KERR_EACH_POLARIZATION (p) {
            float *first = part + width * n + 2 * lanes * p, *second = first + width * leaf;
            complexes a = get(first), b = get(second);
            if (inverse)
                b = multiply_conjugate(b, w);
            dft_2(a, b);
            put(a, first);
            put(inverse ? b : multiply(b, w), second);
        }
    }
}

} // namespace gr::kerr::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
