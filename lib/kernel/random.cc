// SPDX-License-Identifier: GPL-3.0-or-later
#include "random.h"

#include "targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/random.cc"
#include <hwy/foreach_target.h>

#include "vectors-inl.h"
#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace gr::kerr::kernel::HWY_NAMESPACE {

/// One tile of a sequence. Every Philox word sits in the low half of a 64-bit lane, where the
/// 32 x 32 -> 64 bit multiplication reads it; the high halves hold don't-care bits.
class philox_tile {
public:
    HWY_INLINE explicit philox_tile(const random_sequence& sequence) : d_sequence(sequence) {
        auto low = static_cast<uint32_t>(sequence.seed);
        auto high = static_cast<uint32_t>(sequence.seed >> 32);
        for (auto& key : d_keys) {
            key[0] = hn::Set(u32, low);
            key[1] = hn::Set(u32, high);
            low += 0x9E3779B9;
            high += 0xBB67AE85;
        }
    }

    /// Fills in at least `count` pairs, and returns the place in the arrays of pair `first`.
    HWY_INLINE size_t fill(uint64_t first, size_t count) {
        const size_t skip = first % 2;
        const auto wrap = hn::Set(u64, ~uint64_t{0} >> 1); // positions below 0 run on into 0
        const auto iota = hn::Iota(u64, 0);
        for (size_t n = 0; n < skip + count; n += interleave * lanes) {
            words x[interleave][4];
            for (size_t k = 0; k < interleave; ++k) {
                const auto block = (hn::Set(u64, first / 2 + (n + k * lanes) / 2) + iota) & wrap;
                x[k][0] = hn::BitCast(u32, block);
                x[k][1] = high_half(x[k][0]);
                x[k][2] = hn::Set(u32, d_sequence.index);
                x[k][3] = hn::Set(u32, static_cast<uint32_t>(d_sequence.use));
            }
#pragma GCC unroll 10
            for (const auto& key : d_keys)
#pragma GCC unroll 4
                for (auto& block : x)
                    round(block, key);
            for (size_t k = 0; k < interleave; ++k) {
                hn::Store(hn::OddEven(hn::DupEven(x[k][2]), x[k][0]), u32, a + n + k * lanes);
                hn::Store(hn::OddEven(hn::DupEven(x[k][3]), x[k][1]), u32, b + n + k * lanes);
            }
        }
        return skip;
    }

    static constexpr size_t interleave = 2; // independent blocks, to hide the multiplier's latency
    HWY_ALIGN uint32_t a[tile + interleave * lanes] = {};
    HWY_ALIGN uint32_t b[tile + interleave * lanes] = {};

private:
    static HWY_INLINE words high_half(const words& wide) { return hn::DupOdd(wide); }

    static HWY_INLINE void round(words (&x)[4], const words (&key)[2]) {
        const words p = hn::BitCast(u32, hn::MulEven(x[0], hn::Set(u32, 0xD2511F53)));
        const words q = hn::BitCast(u32, hn::MulEven(x[2], hn::Set(u32, 0xCD9E8D57)));
        x[0] = hn::Xor3(high_half(q), x[1], key[0]);
        x[1] = q;
        x[2] = hn::Xor3(high_half(p), x[3], key[1]);
        x[3] = p;
    }

    words d_keys[10][2];
    random_sequence d_sequence;
};

void copy_words(const random_sequence& sequence, uint64_t first, size_t count, uint32_t* out) {
    philox_tile random(sequence);
    for (size_t start = 0; start < count; start += tile) {
        const size_t length = std::min(tile, count - start);
        std::copy_n(random.a + random.fill(first + start, length), length, out + start);
    }
}

// Box-Muller. The radius takes 39 bits, which reach 7.4 sigma, and the angle takes 24.
void box_muller(const random_sequence& sequence, uint64_t first, size_t count, float variance,
                sample* samples) {
    philox_tile random(sequence);
    HWY_ALIGN float radius[tile];
    const words low_byte = hn::Set(u32, 0xFF);
    for (size_t start = 0; start < count; start += tile) {
        const size_t length = std::min(tile, count - start);
        const size_t skip = random.fill(first + start, length);
        for (size_t n = 0; n < length; n += lanes) {
            const words a = hn::ShiftRight<1>(hn::LoadU(u32, random.a + skip + n));
            const words b = hn::LoadU(u32, random.b + skip + n) & low_byte;
            const floats fine = hn::MulAdd(hn::ConvertTo(f32, hn::BitCast(i32, b)), splat(0x1p-39f),
                                           splat(0x1p-40f));
            const floats uniform =
                hn::MulAdd(hn::ConvertTo(f32, hn::BitCast(i32, a)), splat(0x1p-31f), fine);
            hn::Store(hn::Log(f32, uniform) * splat(-variance), f32, radius + n);
        }
        for (size_t n = 0; n < length; n += lanes) {
            const words angle = hn::AndNot(low_byte, hn::LoadU(u32, random.b + skip + n));
            const complexes direction = phasor(signed_turns(angle));
            const floats r = hn::Sqrt(hn::Abs(hn::Load(f32, radius + n)));
            const complexes x = load(samples + start + n, length - n);
            store({hn::MulAdd(r, direction.re, x.re), hn::MulAdd(r, direction.im, x.im)},
                  samples + start + n, length - n);
        }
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
               sample* samples) {
    if (variance > 0)
        HWY_DYNAMIC_DISPATCH(box_muller)(sequence, first, count, variance, samples);
}

} // namespace gr::kerr::kernel
#endif
