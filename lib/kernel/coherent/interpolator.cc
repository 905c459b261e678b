// SPDX-License-Identifier: GPL-3.0-or-later
#include "interpolator.h"

#include "kernel/core/checks.h"
#include "kernel/simd/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/coherent/interpolator.cc"
#include <hwy/foreach_target.h>

#include "kernel/simd/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kerr::kernel::HWY_NAMESPACE {

void interpolate(const interpolator& bank, const sample* in, double position, double step,
                 size_t count, sample* out) {
    constexpr hn::FixedTag<float, 4> quad;
    const size_t width = 2 * bank.polarizations, length = bank.taps * width;
    const float* first = as_floats(in) - (bank.reach() - 1) * width;
    constexpr size_t batch = 16; // the sums are read well after they are stored
    HWY_ALIGN float sums[batch][lanes];
    for (size_t start = 0; start < count; start += batch) {
        const size_t left = std::min(batch, count - start);
        for (size_t n = 0; n < left; ++n) {
            const double place = position + (start + n) * step;
            const auto whole = static_cast<int64_t>(place);
            const auto row = static_cast<int64_t>((place - whole) * bank.fractions + 0.5);
            const float *x = first + whole * width, *h = bank.weights.data() + row * length;
            floats sum = hn::Zero(f32);
            for (size_t i = 0; i < length; i += lanes)
                sum = hn::MulAdd(hn::LoadU(f32, x + i), hn::LoadU(f32, h + i), sum);
            hn::Store(sum, f32, sums[n]);
        }
        for (size_t n = 0; n < left; ++n) {
            auto sum = hn::Load(quad, sums[n]);
            for (size_t i = 4; i < lanes; i += 4)
                sum += hn::Load(quad, sums[n] + i);
            if (width == 4) {
                hn::StoreU(sum, quad, as_floats(out + 2 * (start + n)));
            } else {
                hn::Store(sum, quad, sums[n]);
                out[start + n] = {sums[n][0] + sums[n][2], sums[n][1] + sums[n][3]};
            }
        }
    }
}

} // namespace gr::kerr::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kerr::kernel {

HWY_EXPORT(interpolate);

interpolator::interpolator(const std::vector<float>& table, size_t tap_count, size_t pols)
    : taps(tap_count), polarizations(pols) {
    require_count(pols, 1, 2, "polarizations");
    require(taps > 0 && taps % 8 == 0, "taps: must be a multiple of 8");
    require(table.size() % taps == 0 && table.size() >= 2 * taps, "table: needs two rows or more");
    require_finite(table, "table");
    fractions = table.size() / taps - 1;
    for (float tap : table)
        weights.insert(weights.end(), 2 * pols, tap);
}

void interpolator::run(const sample* in, double position, double step, size_t count,
                       sample* out) const {
    const double whole = std::floor(position);
    HWY_DYNAMIC_DISPATCH(interpolate)
    (*this, in + int64_t(whole) * int64_t(polarizations), position - whole, step, count, out);
}

waveform_history::waveform_history(size_t polarizations, size_t zeros_before)
    : d_pols(polarizations), d_samples(zeros_before * d_pols), d_start(-int64_t(zeros_before)) {}

void waveform_history::append(const void* samples, size_t count) {
    constexpr float largest = 1e15f; // so that energies fit a float
    const auto* given = static_cast<const sample*>(samples);
    const auto added = d_samples.insert(d_samples.end(), given, given + count * d_pols);
    int has_bad = 0; // this loop is vectorised, and the next is not
    for (size_t n = 0; n < 2 * count * d_pols; ++n)
        has_bad |= !(std::abs(static_cast<const float*>(samples)[n]) < largest);
    if (has_bad)
        std::replace_if(
            added, d_samples.end(),
            [](sample z) {
                return !(std::abs(z.real()) < largest && std::abs(z.imag()) < largest);
            },
            0);
}

std::vector<sample> waveform_history::copy(int64_t first, size_t count) const {
    std::vector<sample> samples(count * d_pols);
    const int64_t from = std::max(first, d_start), to = std::min<int64_t>(first + count, end());
    if (from < to)
        std::copy(at(from), at(to), samples.begin() + (from - first) * d_pols);
    return samples;
}

void waveform_history::forget_before(int64_t position) {
    const int64_t stale = (std::min(position, end()) - d_start) * int64_t(d_pols);
    if (2 * stale <= int64_t(d_samples.size()))
        return;
    d_samples.erase(d_samples.begin(), d_samples.begin() + stale);
    d_start += stale / d_pols;
}

} // namespace gr::kerr::kernel
#endif
