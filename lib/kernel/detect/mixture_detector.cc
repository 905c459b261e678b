// SPDX-License-Identifier: GPL-3.0-or-later
// MAP detection under a Gaussian mixture: the symbol whose components h have the greatest sum of
// w_h exp(-|W_h (x - mean_h)|^2). _learning/fitting.py fits them.

#include <gnuradio/kerr/kernel/learning.h>

#include "kernel/core/checks.h"
#include "kernel/simd/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/detect/mixture_detector.cc"
#include <hwy/foreach_target.h>

#include "detector_output-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kerr::kernel::HWY_NAMESPACE {

void detect_mixture(const map_detector::grouping& groups, const mixture_detector::tables& tables,
                    const span& work) {
    const size_t columns = tables.columns, features = tables.features;
    const size_t per_component = tables.whitening.size() / tables.log_weights.size();
    output_writer writer(groups, work);
    const auto scratch = hwy::AllocateAligned<float>(features * lanes);
    float* const x = scratch.get();
    const auto transposed = hwy::AllocateAligned<sample>(columns * tile_rows);
    for (size_t k = 0; k < work.steps; k += lanes) {
        const size_t left = std::min(lanes, work.steps - k);
        const sample* centre = work.input<sample>(0) + k * columns;
        float* next = x;
        const std::pair<const sample*, size_t> sources[] = {
            {centre, columns},
            {tables.neighbour_columns ? centre - columns : centre, tables.neighbour_columns},
            {centre + columns, tables.neighbour_columns}};
        for (const auto& [vectors, count] : sources) {
            const sample* by_column =
                transpose(vectors, columns, count ? left : 0, transposed.get());
            for (size_t j = 0; j < count; ++j, next += 2 * lanes) {
                const complexes c = load(by_column + j * tile_rows, left);
                hn::Store(c.re, f32, next);
                hn::Store(c.im, f32, next + lanes);
            }
        }
        writer.write(k, [&](size_t h) HWY_ATTR {
            const float* w = tables.whitening.data() + h * per_component;
            floats metric = splat(tables.log_weights[h]);
            for (size_t row = 0; row < features; row += 2) { // two rows share each load
                const float *upper = w + 1, *lower = w + row + 3;
                floats a = splat(upper[-1]), b = splat(lower[-1]);
                for (size_t i = 0; i <= row; ++i) {
                    const floats feature = hn::Load(f32, x + i * lanes);
                    a = hn::MulAdd(splat(upper[i]), feature, a);
                    b = hn::MulAdd(splat(lower[i]), feature, b);
                }
                b = hn::MulAdd(splat(lower[row + 1]), hn::Load(f32, x + (row + 1) * lanes), b);
                metric -= norm({a, b});
                w = lower + row + 2;
            }
            return metric;
        });
    }
}

} // namespace gr::kerr::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kerr::kernel {

HWY_EXPORT(detect_mixture);

mixture_detector::mixture_detector(size_t correlators, size_t neighbour_columns, size_t alphabet,
                                   const std::vector<uint32_t>& symbols,
                                   std::vector<float> whitening, std::vector<float> log_weights,
                                   detector_output output)
    : map_detector(correlators, alphabet, symbols, output),
      d_tables{correlators, neighbour_columns, 2 * (correlators + 2 * neighbour_columns),
               std::move(whitening), std::move(log_weights)} {
    require_count(neighbour_columns, 0, correlators, "neighbour_columns");
    const size_t features = d_tables.features;
    require(d_tables.log_weights.size() == symbols.size(), "log_weights: need one per component");
    require(d_tables.whitening.size() == symbols.size() * features * (features + 3) / 2,
            "whitening: needs an offset and a triangle for each component");
    require_finite(d_tables.whitening, "whitening");
    require_finite(d_tables.log_weights, "log_weights");
    d_margins.before = d_margins.after = neighbour_columns > 0;
}

void mixture_detector::run(const span& work) const {
    HWY_DYNAMIC_DISPATCH(detect_mixture)(d_grouping, d_tables, work);
}

} // namespace gr::kerr::kernel
#endif
