// SPDX-License-Identifier: GPL-3.0-or-later
// The counter-based generator Philox4x32-10 (Salmon, Moraes, Dror and Shaw, SC11, 2011), and
// Gaussian noise by the Box-Muller transform, sqrt(-variance ln u) exp(2 pi i v).

#include "random.h"

#include "kernel/simd/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/random/random.cc"
#include <hwy/foreach_target.h>

#include "kernel/simd/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kerr::kernel::HWY_NAMESPACE {

/// Every Philox word sits in the low half of a 64-bit lane, where the 32 x 32 -> 64 bit
/// multiplication reads it; the high halves hold don't-care bits.
class philox {
public:
    HWY_INLINE explicit philox(const random_sequence& sequence) : d_sequence(sequence) {
        auto low = static_cast<uint32_t>(sequence.seed);
        auto high = static_cast<uint32_t>(sequence.seed >> 32);
        for (auto& key : d_keys) {
            key[0] = hn::Set(u32, low);
            key[1] = hn::Set(u32, high);
            low += 0x9E3779B9;
            high += 0xBB67AE85;
        }
    }

    /// Fills `a` and `b` with at least `count` pairs, from an even position on. `order` says which
    /// of a vector's blocks goes in each 64-bit lane.
    HWY_INLINE void fill(uint64_t first, size_t count, const hn::Vec<decltype(u64)>& order) {
        const auto wrap = hn::Set(u64, ~uint64_t{0} >> 1); // positions below 0 run on into 0
        auto block = hn::Set(u64, first / 2) + order;
        for (size_t n = 0; n < count; n += chains * lanes) {
            words x[chains][4];
#pragma GCC unroll 4
            for (size_t w = 0; w < chains; ++w) {
                x[w][0] = hn::BitCast(u32, block & wrap);
                x[w][1] = hn::DupOdd(x[w][0]);
                x[w][2] = hn::Set(u32, d_sequence.index);
                x[w][3] = hn::Set(u32, static_cast<uint32_t>(d_sequence.use));
                block += hn::Set(u64, lanes / 2);
            }
#pragma GCC unroll 10
            for (const auto& key : d_keys) {
#pragma GCC unroll 4
                for (size_t w = 0; w < chains; ++w)
                    half_round(x[w][0], x[w][3], 0xD2511F53, key[1]);
#pragma GCC unroll 4
                for (size_t w = 0; w < chains; ++w)
                    half_round(x[w][2], x[w][1], 0xCD9E8D57, key[0]);
#pragma GCC unroll 4
                for (size_t w = 0; w < chains; ++w) {
                    const words low = x[w][0];
                    x[w][0] = x[w][1];
                    x[w][1] = x[w][2];
                    x[w][2] = x[w][3];
                    x[w][3] = low;
                }
            }
#pragma GCC unroll 4
            for (size_t w = 0; w < chains; ++w) {
                hn::Store(hn::OddEven(hn::DupEven(x[w][2]), x[w][0]), u32, a + n + w * lanes);
                hn::Store(hn::OddEven(hn::DupEven(x[w][3]), x[w][1]), u32, b + n + w * lanes);
            }
        }
    }

    static constexpr size_t chains = lanes >= 16 ? 4 : 3; // AVX2 has registers for no more
    HWY_ALIGN uint32_t a[tile + chains * lanes];
    HWY_ALIGN uint32_t b[tile + chains * lanes];

private:
    static HWY_INLINE void half_round(words& factor, words& other, uint32_t multiplier,
                                      const words& key) {
        factor = hn::BitCast(u32, hn::MulEven(factor, hn::Set(u32, multiplier)));
        other = hn::Xor3(hn::DupOdd(factor), other, key);
    }

    words d_keys[10][2];
    random_sequence d_sequence;
};

void copy_words(const random_sequence& sequence, uint64_t first, size_t count, uint32_t* out) {
    philox random(sequence);
    for (size_t done = 0; done < count;) {
        const size_t skip = (first + done) % 2, length = std::min(tile - skip, count - done);
        random.fill(first + done - skip, skip + length, hn::Iota(u64, 0));
        std::copy_n(random.a + skip, length, out + done);
        done += length;
    }
}

/// Of positive, normal floats, to 3e-7. Highway's Log divides, and takes one vector at a time.
HWY_INLINE void logarithms(floats (&x)[ways]) {
    const auto root_half = hn::Set(i32, 0x3F3504F3);
    floats exponent[ways], ratio[ways];
    KERR_EACH_WAY (w) {
        const auto bits = hn::BitCast(i32, x[w]) - root_half;
        exponent[w] = hn::ConvertTo(f32, hn::ShiftRight<23>(bits));
        x[w] = hn::BitCast(f32, (bits & hn::Set(i32, 0x7FFFFF)) + root_half) - splat(1.0f);
    }
    polynomial(x,
               {-0.100085615f, 0.161687737f, -0.172635399f, 0.199090541f, -0.249694977f,
                0.333346262f, -0.500003673f, 1.0f},
               ratio);
    KERR_EACH_WAY (w)
        x[w] = hn::MulAdd(exponent[w], splat(0.693147181f), x[w] * ratio[w]);
}

HWY_INLINE void prefetch_bundle(const sample* array, size_t start) {
    constexpr int for_reading = 0, into_l2 = 2;
    if (array)
        for (size_t n = 0; n < bundle; n += 64 / sizeof(sample))
            __builtin_prefetch(array + start + n, for_reading, into_l2);
}

// Box-Muller. The radius takes 39 bits, which reach 7.4 sigma, and the angle takes 24.
HWY_INLINE void add_bundles(philox& random, uint64_t first, size_t count, float variance,
                            sample* samples, const std::array<const sample*, 2>& needed_next,
                            size_t start) {
    // In this order, interleaving within 128-bit blocks puts every sample in its place.
    const auto lane = hn::Iota(u64, 0);
    const auto is_odd = hn::TestBit(lane, hn::Set(u64, 1));
    random.fill(first, count,
                hn::ShiftRight<1>(lane) + hn::IfThenElseZero(is_odd, hn::Set(u64, lanes / 4)));
    HWY_ALIGN float radius[tile];
    const words low_byte = hn::Set(u32, 0xFF);
    for (size_t n = 0; n < count; n += bundle) {
        prefetch_bundle(needed_next[0], start + n);
        floats x[ways];
        KERR_EACH_WAY (w) {
            const words a = hn::ShiftRight<1>(hn::Load(u32, random.a + n + w * lanes));
            const words b = hn::Load(u32, random.b + n + w * lanes) & low_byte;
            const floats fine = hn::MulAdd(hn::ConvertTo(f32, hn::BitCast(i32, b)), splat(0x1p-39f),
                                           splat(0x1p-40f));
            x[w] = hn::MulAdd(hn::ConvertTo(f32, hn::BitCast(i32, a)), splat(0x1p-31f), fine);
        }
        logarithms(x);
        KERR_EACH_WAY (w)
            hn::Store(x[w] * splat(-variance), f32, radius + n + w * lanes);
    }
    for (size_t n = 0; n < count; n += bundle) {
        prefetch_bundle(needed_next[1], start + n);
        floats turns[ways];
        complexes direction[ways];
        KERR_EACH_WAY (w)
            turns[w] = signed_turns(hn::AndNot(low_byte, hn::Load(u32, random.b + n + w * lanes)));
        reduced_phasors(turns, direction);
        KERR_EACH_WAY (w) {
            const floats r = hn::Sqrt(hn::Load(f32, radius + n + w * lanes));
            const floats re = r * direction[w].re, im = r * direction[w].im;
            float* to = as_floats(samples + n + w * lanes);
            hn::StoreU(hn::LoadU(f32, to) + hn::InterleaveLower(f32, re, im), f32, to);
            hn::StoreU(hn::LoadU(f32, to + lanes) + hn::InterleaveUpper(f32, re, im), f32,
                       to + lanes);
        }
    }
}

void box_muller(const random_sequence& sequence, uint64_t first, size_t count, float variance,
                sample* samples, const std::array<const sample*, 2>& needed_next) {
    philox random(sequence);
    sample edge[bundle];
    for (size_t done = 0; done < count;) {
        const size_t skip = (first + done) % 2, left = count - done;
        const bool is_edge = skip || left < bundle;
        const size_t length =
            is_edge ? std::min(bundle - skip, left) : std::min(tile, left / bundle * bundle);
        if (is_edge)
            std::copy_n(samples + done, length, edge + skip);
        add_bundles(random, first + done - skip, is_edge ? bundle : length, variance,
                    is_edge ? edge : samples + done, needed_next, done);
        if (is_edge)
            std::copy_n(edge + skip, length, samples + done);
        done += length;
    }
}

} // namespace gr::kerr::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kerr::kernel {

HWY_EXPORT(copy_words);
HWY_EXPORT(box_muller);

void random_words(const random_sequence& sequence, uint64_t first, size_t count, uint32_t* out) {
    HWY_DYNAMIC_DISPATCH(copy_words)(sequence, first, count, out);
}

void add_noise(const random_sequence& sequence, uint64_t first, size_t count, float variance,
               sample* samples, const std::array<const sample*, 2>& needed_next) {
    if (variance > 0)
        HWY_DYNAMIC_DISPATCH(box_muller)(sequence, first, count, variance, samples, needed_next);
}

} // namespace gr::kerr::kernel
#endif
