// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/kerr/kernel/phase_search.h>

#include "checks.h"
#include "targets.h"

#include <hwy/aligned_allocator.h>
#include <set>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/phase_search.cc"
#include <hwy/foreach_target.h>

#include "vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kerr::kernel::HWY_NAMESPACE {

HWY_INLINE floats offset_from_lattice(const floats& x, float last) {
    return x - hn::Min(hn::Max(hn::Round(x), hn::Zero(f32)), splat(last));
}

/// The squared distance from each turned symbol to the constellation, in any one unit.
HWY_INLINE void measure(const phase_search::tables& tables, sample phasor, const float* re,
                        const float* im, size_t count, float* distances) {
    if (tables.grid) {
        const phase_search::lattice grid = *tables.grid;
        const complexes turn = splat(phasor / grid.spacing), origin = splat(-grid.corner);
        for (size_t n = 0; n < count; n += lanes) {
            const floats a = hn::Load(f32, re + n), b = hn::Load(f32, im + n);
            const floats x = hn::NegMulAdd(b, turn.im, hn::MulAdd(a, turn.re, origin.re));
            const floats y = hn::MulAdd(b, turn.re, hn::MulAdd(a, turn.im, origin.im));
            hn::Store(norm({offset_from_lattice(x, grid.last_column),
                            offset_from_lattice(y, grid.last_row)}),
                      f32, distances + n);
        }
        return;
    }
    for (size_t n = 0; n < count; n += lanes) {
        const complexes z = multiply({hn::Load(f32, re + n), hn::Load(f32, im + n)}, splat(phasor));
        floats least = hn::Inf(f32);
        for (sample point : tables.points)
            least = hn::Min(least, distance_squared(z, point));
        hn::Store(least, f32, distances + n);
    }
}

// Windows are summed afresh, in threes. A running sum would carry rounding from wherever the chunk
// began, and one huge sample would spoil all that follow.
void search_phases(const phase_search::tables& tables, const sample* in, size_t count,
                   int32_t* choices) {
    const size_t window = tables.window, half = window / 2;
    const size_t piece = std::max(tile, round_up(2 * window, lanes));
    const size_t room = round_up(piece + window, lanes) + lanes;
    const auto scratch = hwy::AllocateAligned<float>(6 * room);
    std::fill_n(scratch.get(), 6 * room, 0.0f);
    float *re = scratch.get(), *im = re + room, *distances = im + room, *triples = distances + room;
    float *least = triples + room, *best = least + room;
    for (size_t start = 0; start < count; start += piece) {
        const size_t length = std::min(piece, count - start), wide = length + 2 * half;
        for (size_t n = 0; n < wide; n += lanes) {
            // A bad sample counts as 0, which is equally far from the points at every phase.
            const complexes z = load(in + start - half + n, wide - n);
            const auto good = hn::IsFinite(norm(z));
            hn::Store(hn::IfThenElseZero(good, z.re), f32, re + n);
            hn::Store(hn::IfThenElseZero(good, z.im), f32, im + n);
        }
        std::fill_n(least, length, INFINITY);
        std::fill_n(best, length, 0.0f);
        for (size_t b = 0; b < tables.phasors.size(); ++b) {
            measure(tables, tables.phasors[b], re, im, wide, distances);
            for (size_t n = 0; n < wide; n += lanes)
                hn::Store(hn::Load(f32, distances + n) + hn::LoadU(f32, distances + n + 1) +
                              hn::LoadU(f32, distances + n + 2),
                          f32, triples + n);
            const floats index = splat(static_cast<float>(b));
            for (size_t n = 0; n < length; n += lanes) {
                floats sum = hn::Zero(f32);
                size_t w = 0;
                for (; w + 3 <= window; w += 3)
                    sum += hn::LoadU(f32, triples + n + w);
                for (; w < window; ++w)
                    sum += hn::LoadU(f32, distances + n + w);
                const floats so_far = hn::Load(f32, least + n);
                hn::Store(hn::IfThenElse(sum < so_far, index, hn::Load(f32, best + n)), f32,
                          best + n);
                hn::Store(hn::Min(sum, so_far), f32, least + n);
            }
        }
        std::copy_n(best, length, choices + start);
    }
}

} // namespace gr::kerr::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kerr::kernel {
namespace {

HWY_EXPORT(search_phases);

std::optional<phase_search::lattice> find_lattice(const std::vector<sample>& points) {
    std::set<float> columns, rows;
    std::set<std::pair<float, float>> distinct;
    for (sample point : points) {
        columns.insert(point.real());
        rows.insert(point.imag());
        distinct.emplace(point.real(), point.imag());
    }
    if (distinct.size() < 2 || columns.size() * rows.size() != distinct.size())
        return std::nullopt;
    const auto& longer = columns.size() >= rows.size() ? columns : rows;
    const float spacing = (*longer.rbegin() - *longer.begin()) / (longer.size() - 1);
    for (const auto* axis : {&columns, &rows}) {
        int step = 0;
        for (float value : *axis)
            if (std::abs((value - *axis->begin()) / spacing - step++) > 4e-6f)
                return std::nullopt;
    }
    return {{spacing, sample(*columns.begin(), *rows.begin()) / spacing, columns.size() - 1.0f,
             rows.size() - 1.0f}};
}

sample turned(sample z, sample phasor) {
    return {z.real() * phasor.real() - z.imag() * phasor.imag(),
            z.real() * phasor.imag() + z.imag() * phasor.real()};
}

} // namespace

phase_search::phase_search(std::vector<sample> points, std::vector<double> test_phases,
                           size_t window, double unwrap_period)
    : d_tables{std::move(points), {}, {}, window}, d_test_phases(std::move(test_phases)),
      d_unwrap_period(unwrap_period) {
    require_count(d_tables.points.size(), 1, max_points, "points");
    require_finite(d_tables.points, "points");
    require_count(d_test_phases.size(), 1, 4096, "test_phases");
    require_finite(d_test_phases, "test_phases");
    require_count(window, 1, 4095, "window");
    require(window % 2 == 1, "window: must be odd, so that it has a centre");
    require_non_negative(unwrap_period, "unwrap_period");
    d_tables.grid = find_lattice(d_tables.points);
    for (double phase : d_test_phases)
        d_tables.phasors.emplace_back(std::polar(1.0, phase));
    d_ports = {{{scalar::complex}}, {{scalar::complex}}};
    d_margins = {window / 2, window / 2};
}

void phase_search::run(const span& work) const {
    const sample* in = work.input<sample>(0);
    sample* out = work.output<sample>(0);
    std::vector<int32_t> choices(work.steps);
    HWY_DYNAMIC_DISPATCH(search_phases)(d_tables, in, work.steps, choices.data());
    if (d_unwrap_period == 0) {
        for (size_t k = 0; k < work.steps; ++k)
            out[k] = turned(in[k], d_tables.phasors[choices[k]]);
        return;
    }
    double own_phase = 0;
    double& phase = work.carry ? *work.carry : own_phase;
    for (size_t k = 0; k < work.steps; ++k) {
        phase += std::remainder(d_test_phases[choices[k]] - phase, d_unwrap_period);
        phase = std::remainder(phase, 2 * M_PI);
        out[k] = turned(in[k], std::polar(1.0f, static_cast<float>(phase)));
    }
}

} // namespace gr::kerr::kernel
#endif
