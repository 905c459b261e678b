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

} // namespace gr::kerr::kernel
#endif
