// SPDX-License-Identifier: GPL-3.0-or-later
// From the log-likelihoods of hypotheses to decisions, LLRs or scores. One symbol per lane.
#if defined(KERR_DETECTOR_OUTPUT_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef KERR_DETECTOR_OUTPUT_INL
#undef KERR_DETECTOR_OUTPUT_INL
#else
#define KERR_DETECTOR_OUTPUT_INL
#endif

#include <gnuradio/kerr/kernel/detectors.h>

#include "kernel/simd/vectors-inl.h"
#include <hwy/aligned_allocator.h>
#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace gr::kerr::kernel::HWY_NAMESPACE {

constexpr float impossible = -1e30f;
constexpr float negligible = -60.0f; // exp() of it is still a normal float

/// For x <= 0, to 2e-7, and 0 where it is negligible. Highway's Exp takes twice as long,
/// because it covers the whole range.
HWY_INLINE floats exponential(const floats& x) {
    const auto counts = x > splat(negligible);
    const floats octaves = hn::IfThenElseZero(counts, x) * splat(1.44269504f);
    const auto whole = hn::NearestInt(octaves);
    const floats part = octaves - hn::ConvertTo(f32, whole);
    floats y = splat(0.00132186725f);
#pragma GCC unroll 5
    for (float coefficient : {0.00967169794f, 0.0555089295f, 0.24022238f, 0.693146856f, 1.0f})
        y = hn::MulAdd(y, part, splat(coefficient));
    const auto shift = hn::ShiftLeft<23>(hn::BitCast(u32, whole));
    return hn::IfThenElseZero(counts, hn::BitCast(f32, hn::BitCast(u32, y) + shift));
}

class output_writer {
public:
    output_writer(const map_detector::grouping& groups, const span& work)
        : d_groups(groups), d_work(work), d_alphabet(groups.starts.size() - 1),
          d_scratch(hwy::AllocateAligned<float>((groups.starts.back() + 2 * d_alphabet) * lanes)),
          d_metrics(d_scratch.get()), d_peaks(d_metrics + groups.starts.back() * lanes),
          d_weights(d_peaks + d_alphabet * lanes) {}

    /// Writes the output for symbols k onward. `metric(h)` is hypothesis h's log-likelihood.
    template <class Metric>
    HWY_INLINE void write(size_t k, const Metric& metric) {
        const size_t left = std::min(lanes, d_work.steps - k);
        const size_t* starts = d_groups.starts.data();
        float* const metrics = d_metrics;
        floats best = splat(impossible), second = best, choice = hn::Zero(f32);
        for (size_t i = 0, h = 0; i < d_alphabet; ++i) {
            floats peak = splat(impossible);
            for (const size_t end = starts[i + 1]; h < end; ++h) {
                const floats value = metric(h);
                hn::Store(value, f32, metrics + h * lanes);
                peak = hn::Max(value, peak); // in this order, it passes over a NaN
            }
            hn::Store(peak, f32, d_peaks + i * lanes);
            choice = hn::IfThenElse(peak > best, splat(static_cast<float>(i)), choice);
            second = hn::Max(second, hn::Min(best, peak));
            best = hn::Max(best, peak);
        }
        const auto usable = hn::And(best > splat(impossible), hn::IsFinite(best));
        if (d_groups.output == detector_output::llrs)
            return write_llrs(k, left, usable);

        // A sum of n terms is at most n times the largest, so a lead of ln n settles the matter.
        const floats reach = best - splat(d_groups.log_largest_group);
        const auto unsettled = hn::And(usable, second >= reach);
        if (d_groups.output == detector_output::scored) {
            choice = hn::IfThenElse(unsettled, weigh(best, best + splat(negligible)), choice);
            write_scores(k, left, usable);
        } else if (!hn::AllFalse(f32, unsettled)) {
            const floats floor = hn::IfThenElse(unsettled, reach, hn::Inf(f32));
            choice = hn::IfThenElse(unsettled, weigh(best, floor), choice);
        }
        store(hn::IfThenElseZero(usable, choice), d_work.output<uint8_t>(0) + k, left);
    }

private:
    HWY_INLINE floats sum_of_group(size_t i, const floats& origin) const {
        floats sum = hn::Zero(f32);
        for (size_t h = d_groups.starts[i]; h < d_groups.starts[i + 1]; ++h)
            sum += exponential(hn::Load(f32, d_metrics + h * lanes) - origin);
        return sum;
    }

    /// Sums the likelihoods of the symbols whose peak reaches `floor`; returns the likeliest.
    HWY_INLINE floats weigh(const floats& best, const floats& floor) {
        floats most = hn::Zero(f32), choice = hn::Zero(f32);
        for (size_t i = 0; i < d_alphabet; ++i) {
            floats weight = hn::Zero(f32);
            const auto contends = hn::Load(f32, d_peaks + i * lanes) >= floor;
            if (!hn::AllFalse(f32, contends))
                weight = hn::IfThenElseZero(contends, sum_of_group(i, best));
            hn::Store(weight, f32, d_weights + i * lanes);
            choice = hn::IfThenElse(weight > most, splat(static_cast<float>(i)), choice);
            most = hn::Max(most, weight);
        }
        return choice;
    }

    // Each sum is taken about its own largest term, so an LLR of any size is exact.
    template <class Mask>
    HWY_INLINE void write_llrs(size_t k, size_t left, const Mask& usable) {
        for (size_t i = 0; i < d_alphabet; ++i)
            hn::Store(sum_of_group(i, hn::Load(f32, d_peaks + i * lanes)), f32,
                      d_weights + i * lanes);
        const size_t bits = d_groups.bits;
        for (size_t b = 0; b < bits; ++b) {
            const size_t shift = bits - 1 - b;
            floats peak[2] = {splat(impossible), splat(impossible)};
            floats sum[2] = {hn::Zero(f32), hn::Zero(f32)};
            for (size_t i = 0; i < d_alphabet; ++i)
                peak[i >> shift & 1] =
                    hn::Max(peak[i >> shift & 1], hn::Load(f32, d_peaks + i * lanes));
            for (size_t i = 0; i < d_alphabet; ++i)
                sum[i >> shift & 1] +=
                    hn::Load(f32, d_weights + i * lanes) *
                    exponential(hn::Load(f32, d_peaks + i * lanes) - peak[i >> shift & 1]);
            const floats one = splat(1.0f); // a sum is below 1 only if its bit is impossible
            const floats llr =
                peak[1] - peak[0] + hn::Log(f32, hn::Max(sum[1], one) / hn::Max(sum[0], one));
            HWY_ALIGN float values[lanes];
            hn::Store(hn::IfThenElseZero(usable, llr), f32, values);
            for (size_t s = 0; s < left; ++s)
                d_work.output<float>(0)[(k + s) * bits + b] = values[s];
        }
    }

    // Every weight gets a floor. The result is still a proper posterior, so the rates stay lower
    // bounds, and a symbol that the model rules out costs a finite amount.
    template <class Mask>
    HWY_INLINE void write_scores(size_t k, size_t left, const Mask& usable) {
        float* out = d_work.output<float>(1);
        if (!out)
            return;
        HWY_ALIGN uint32_t symbols[lanes] = {};
        std::copy_n(d_work.input<uint8_t>(1) + k, left, symbols);
        const words sent = hn::Load(u32, symbols);
        const floats least = splat(1e-26f);
        floats total = hn::Zero(f32), of_sent = least;
        for (size_t i = 0; i < d_alphabet; ++i) {
            const floats weight =
                hn::IfThenElseZero(usable, hn::Load(f32, d_weights + i * lanes)) + least;
            hn::Store(weight, f32, d_weights + i * lanes);
            total += weight;
            of_sent = hn::IfThenElse(hn::RebindMask(f32, sent == hn::Set(u32, i)), weight, of_sent);
        }
        floats bitwise = hn::Zero(f32);
        for (uint32_t bit = 1; bit >> d_groups.bits == 0; bit <<= 1) {
            floats ones = hn::Zero(f32), zeros = hn::Zero(f32);
            for (size_t i = 0; i < d_alphabet; ++i) {
                const floats weight = hn::Load(f32, d_weights + i * lanes);
                if (i & bit)
                    ones += weight;
                else
                    zeros += weight;
            }
            const auto is_one = hn::RebindMask(f32, hn::TestBit(sent, hn::Set(u32, bit)));
            bitwise += hn::Log(f32, hn::Max(hn::IfThenElse(is_one, ones, zeros), least) / total);
        }
        store({hn::Log(f32, of_sent / total), bitwise}, reinterpret_cast<sample*>(out) + k, left);
    }

    const map_detector::grouping& d_groups;
    const span& d_work;
    size_t d_alphabet;
    hwy::AlignedFreeUniquePtr<float[]> d_scratch;
    float* d_metrics; // per hypothesis
    float* d_peaks;   // per symbol: its largest metric
    float* d_weights; // per symbol: its summed likelihood
};

} // namespace gr::kerr::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
