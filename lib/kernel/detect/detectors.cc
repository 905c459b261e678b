// SPDX-License-Identifier: GPL-3.0-or-later
// Minimum-distance (MD), two-stage (TS) and maximum a posteriori (MAP) detection. MAP takes the
// symbol x with the greatest sum, over the levels s, of P(x, s) p(c | x, s). Keykhosravi, Tavana,
// Agrell and Durisi, IEEE Trans. Commun. 66(7), 2018.

#include <gnuradio/kerr/kernel/detectors.h>

#include "bounded_search.h"
#include "kernel/core/checks.h"
#include "kernel/simd/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/detect/detectors.cc"
#include <hwy/foreach_target.h>

#include "detector_output-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kerr::kernel::HWY_NAMESPACE {

void detect_nearest(const std::vector<sample>& points, const float* inner_squared,
                    const float* outer_squared, const span& work) {
    for (size_t k = 0, count = work.steps; k < count; k += lanes) {
        const complexes z = load(work.input<sample>(0) + k, count - k);
        const floats energy = norm(z);
        floats least = hn::Inf(f32), choice = hn::Zero(f32), index = hn::Zero(f32);
        for (size_t i = 0; i < points.size(); ++i, index += splat(1.0f)) {
            floats distance = distance_squared(z, points[i]);
            if (inner_squared)
                distance = hn::IfThenElse(
                    hn::And(energy >= splat(inner_squared[i]), energy < splat(outer_squared[i])),
                    distance, hn::Inf(f32));
            choice = hn::IfThenElse(distance < least, index, choice);
            least = hn::Min(distance, least);
        }
        store(choice, work.output<uint8_t>(0) + k, count - k);
    }
}

void slice(const lattice& grid, const uint8_t* symbol_of_cell, const span& work) {
    const floats scale = splat(1 / grid.spacing), rows = splat(grid.last_row + 1);
    const complexes origin = splat(-grid.corner);
    const sample* in = work.input<sample>(0);
    uint8_t* out = work.output<uint8_t>(0);
    for (size_t start = 0; start < work.steps; start += tile) {
        const size_t count = std::min(tile, work.steps - start);
        uint8_t cells[tile];
        for (size_t n = 0; n < count; n += lanes) {
            const complexes z = load(in + start + n, count - n);
            const floats x = nearest_whole(hn::MulAdd(z.re, scale, origin.re), grid.last_column);
            const floats y = nearest_whole(hn::MulAdd(z.im, scale, origin.im), grid.last_row);
            store(hn::MulAdd(x, rows, y), cells + n, lanes);
        }
#pragma GCC unroll 8
        for (size_t n = 0; n < count; ++n)
            out[start + n] = symbol_of_cell[cells[n]];
    }
}

// The metric is formed as a distance, |c|^2 - |c - mean|^2, with |c|^2 taken relative to the
// strongest correlator. With one correlator that term vanishes, and nothing large cancels.
void detect_hypotheses(const map_detector::grouping& groups,
                       const hypothesis_detector::hypothesis* hypotheses, size_t columns,
                       float inverse_deviation, const span& work) {
    output_writer writer(groups, work);
    const auto scratch = hwy::AllocateAligned<float>(3 * columns * lanes);
    float* const cells = scratch.get(); // per column: real part, imaginary part, energy
    const auto transposed = hwy::AllocateAligned<sample>(columns * tile_rows);
    const sample* by_column = nullptr;
    for (size_t k = 0; k < work.steps; k += lanes) {
        const size_t left = work.steps - k;
        if (k % tile_rows == 0)
            by_column = transpose(work.input<sample>(0) + k * columns, columns,
                                  std::min(tile_rows, left), transposed.get());
        floats strongest = hn::Zero(f32), poison = hn::Zero(f32);
        for (size_t j = 0; j < columns; ++j) {
            const complexes raw = load(by_column + j * tile_rows + k % tile_rows, left);
            const complexes c{raw.re * splat(inverse_deviation), raw.im * splat(inverse_deviation)};
            const floats energy = norm(c);
            hn::Store(c.re, f32, cells + 3 * j * lanes);
            hn::Store(c.im, f32, cells + (3 * j + 1) * lanes);
            hn::Store(energy, f32, cells + (3 * j + 2) * lanes);
            strongest = hn::Max(strongest, energy);
            poison = hn::MulAdd(energy, hn::Zero(f32), poison); // NaN, unless all are finite
        }
        for (size_t j = 0; j < columns; ++j) {
            float* energy = cells + (3 * j + 2) * lanes;
            hn::Store(hn::Load(f32, energy) - strongest + poison, f32, energy);
        }
        writer.write(k, [=](size_t h) HWY_ATTR {
            const auto& hypothesis = hypotheses[h];
            const float* cell = cells + 3 * lanes * hypothesis.column;
            const floats re = hn::Load(f32, cell) - splat(hypothesis.mean.real());
            const floats im = hn::Load(f32, cell + lanes) - splat(hypothesis.mean.imag());
            const floats bias = hn::Load(f32, cell + 2 * lanes) + splat(hypothesis.log_prior);
            return hn::NegMulAdd(re, re, hn::NegMulAdd(im, im, bias));
        });
    }
}

} // namespace gr::kerr::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kerr::kernel {

HWY_EXPORT(detect_nearest);
HWY_EXPORT(slice);
HWY_EXPORT(detect_hypotheses);

nearest_detector::nearest_detector(std::vector<sample> points) : d_points(std::move(points)) {
    require_count(d_points.size(), 1, max_points, "points");
    require_finite(d_points, "points");
    d_ports = {{{scalar::complex}}, {{scalar::byte}}};
    d_grid = find_lattice(d_points);
    if (!d_grid)
        return;
    d_symbol_of_cell.resize(max_points);
    for (size_t i = d_points.size(); i-- > 0;) {
        const sample cell = d_points[i] / d_grid->spacing - d_grid->corner;
        d_symbol_of_cell[std::round(cell.real()) * (d_grid->last_row + 1) +
                         std::round(cell.imag())] = i;
    }
}

nearest_detector::nearest_detector(std::vector<sample> points, const std::vector<float>& inner,
                                   const std::vector<float>& outer)
    : nearest_detector(std::move(points)) {
    require(inner.size() == d_points.size() && outer.size() == d_points.size(),
            "inner, outer: need one radius per point");
    for (size_t i = 0; i < d_points.size(); ++i) {
        require(inner[i] >= 0 && outer[i] >= inner[i], "inner, outer: need 0 <= inner <= outer");
        d_inner_squared.push_back(inner[i] * inner[i]);
        d_outer_squared.push_back(outer[i] * outer[i]);
    }
}

void nearest_detector::run(const span& work) const {
    const float* inner_squared = d_inner_squared.empty() ? nullptr : d_inner_squared.data();
    if (d_grid && !inner_squared)
        return HWY_DYNAMIC_DISPATCH(slice)(*d_grid, d_symbol_of_cell.data(), work);
    HWY_DYNAMIC_DISPATCH(detect_nearest)(d_points, inner_squared, d_outer_squared.data(), work);
}

map_detector::map_detector(size_t columns, size_t alphabet, const std::vector<uint32_t>& symbols,
                           detector_output output)
    : d_grouping{{0}, 1, 0, output} {
    require_count(columns, 1, max_columns, "correlators");
    require_count(alphabet, 2, max_points, "alphabet");
    require_count(symbols.size(), 1, max_hypotheses, "hypotheses");
    require(std::is_sorted(symbols.begin(), symbols.end()) && symbols.back() < alphabet,
            "symbols: must rise, and stay within the alphabet");
    auto& starts = d_grouping.starts;
    size_t largest_group = 0;
    for (uint32_t i = 0; i < alphabet; ++i) {
        starts.push_back(std::upper_bound(symbols.begin(), symbols.end(), i) - symbols.begin());
        largest_group = std::max(largest_group, starts[i + 1] - starts[i]);
    }
    d_grouping.log_largest_group = std::log(largest_group);
    while ((alphabet - 1) >> d_grouping.bits)
        ++d_grouping.bits;

    d_ports = {{{scalar::complex, 1, columns}}, {{scalar::byte}}};
    if (output == detector_output::llrs)
        d_ports.outputs = {{scalar::real, d_grouping.bits}};
    if (output == detector_output::scored) {
        d_ports.inputs.push_back({scalar::byte});
        d_ports.outputs.push_back({scalar::real, 1, 2});
    }
}

hypothesis_detector::hypothesis_detector(size_t correlators, size_t alphabet,
                                         const std::vector<uint32_t>& symbols,
                                         const std::vector<uint32_t>& columns,
                                         const std::vector<sample>& means,
                                         const std::vector<float>& log_priors,
                                         double noise_variance, detector_output output)
    : map_detector(correlators, alphabet, symbols, output),
      d_inverse_deviation(1 / std::sqrt(noise_variance)) {
    require(columns.size() == symbols.size() && means.size() == symbols.size() &&
                log_priors.size() == symbols.size(),
            "columns, means, log_priors: need one entry per hypothesis");
    require(d_inverse_deviation > 0 && is_finite(d_inverse_deviation),
            "noise_variance: must be positive and finite");
    require_finite(means, "means");
    require_finite(log_priors, "log_priors");
    for (size_t h = 0; h < symbols.size(); ++h) {
        require(columns[h] < correlators, "columns: one is past the last correlator");
        d_hypotheses.push_back({means[h] * d_inverse_deviation, log_priors[h], columns[h]});
    }
    if (output == detector_output::symbols)
        d_search = bounded_search::plan(d_grouping.starts, d_hypotheses, correlators);
}

void hypothesis_detector::run(const span& work) const {
    if (d_search)
        return d_search->run(d_inverse_deviation, work);
    HWY_DYNAMIC_DISPATCH(detect_hypotheses)
    (d_grouping, d_hypotheses.data(), d_ports.inputs[0].vector_length, d_inverse_deviation, work);
}

} // namespace gr::kerr::kernel
#endif
