// SPDX-License-Identifier: GPL-3.0-or-later
// Blind phase search (BPS): the test phase that minimises a window's sum of the least
// |y exp(i phase) - x|^2. Pfau, Hoffmann and Noe, J. Lightwave Technol. 27(8), 2009.

#include <gnuradio/kerr/kernel/phase_search.h>

#include "held_out_phase_search.h"
#include "kernel/core/checks.h"
#include "kernel/simd/targets.h"

#include <hwy/aligned_allocator.h>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/detect/phase_search.cc"
#include <hwy/foreach_target.h>

#include "kernel/simd/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kerr::kernel::HWY_NAMESPACE {

/// Writes each row's squared distance to the constellation, in any one unit, and the sums of three.
template <class Distance>
HWY_INLINE void measure(const float* cells, size_t rows, float* distances, float* triples,
                        const Distance& distance) {
    floats before = hn::Zero(f32), pair = before;
#pragma GCC unroll 2
    for (size_t n = 0; n < rows * lanes; n += lanes) {
        const floats now =
            distance({hn::Load(f32, cells + 2 * n), hn::Load(f32, cells + 2 * n + lanes)});
        hn::Store(now, f32, distances + n);
        hn::Store(pair + now, f32, triples + n); // of this row and the two before
        pair = before + now;
        before = now;
    }
}

HWY_INLINE void measure_phase(const phase_search::tables& tables, sample phasor, const float* cells,
                              size_t rows, float* distances, float* triples) {
    if (!tables.grid)
        return measure(cells, rows, distances, triples, [&](const complexes& raw) HWY_ATTR {
            const complexes z = multiply(raw, splat(phasor));
            floats least = hn::Inf(f32);
            for (sample point : tables.points)
                least = hn::Min(least, distance_squared(z, point));
            return least;
        });
    const lattice grid = *tables.grid;
    const complexes turn = splat(phasor / grid.spacing), origin = splat(-grid.corner);
    measure(cells, rows, distances, triples, [=](const complexes& z) HWY_ATTR {
        const floats x = hn::NegMulAdd(z.im, turn.im, hn::MulAdd(z.re, turn.re, origin.re));
        const floats y = hn::MulAdd(z.im, turn.re, hn::MulAdd(z.re, turn.im, origin.im));
        return norm({x - nearest_whole(x, grid.last_column), y - nearest_whole(y, grid.last_row)});
    });
}

HWY_INLINE void keep_less(floats sum, float index, float* least, float* best) {
    const floats so_far = hn::Load(f32, least);
    hn::Store(hn::IfThenElse(sum < so_far, splat(index), hn::Load(f32, best)), f32, best);
    hn::Store(hn::Min(sum, so_far), f32, least);
}

// Windows are summed afresh, in threes. A running sum would carry rounding from wherever the chunk
// began, and one huge sample would spoil all that follow. With an `apart` above 0, the choices that
// leave out the window's centre are kept that much further on.
HWY_INLINE void keep_best(const float* distances, const float* triples, size_t window, size_t rows,
                          float index, float* least, float* best, size_t apart) {
    for (size_t n = 0; n < rows * lanes; n += lanes) {
        floats sum = hn::Zero(f32);
        size_t w = 0;
#pragma GCC unroll 3
        for (; w + 3 <= window; w += 3)
            sum += hn::Load(f32, triples + n + (w + 2) * lanes);
        for (; w < window; ++w)
            sum += hn::Load(f32, distances + n + w * lanes);
        keep_less(sum, index, least + n, best + n);
        if (apart)
            keep_less(sum - hn::Load(f32, distances + n + window / 2 * lanes), index,
                      least + apart + n, best + apart + n);
    }
}

// Each lane works down its own stretch of the stream, so a symbol's neighbours are whole vectors.
// `held_out` may be null.
void search_phases(const phase_search::tables& tables, const sample* in, size_t count,
                   int32_t* choices, int32_t* held_out) {
    constexpr size_t usual_window = 9;
    const size_t window = tables.window, most_rows = std::max<size_t>(768 / lanes, 4 * window);
    const size_t room = (most_rows + window) * lanes;
    const auto scratch = hwy::AllocateAligned<float>((held_out ? 8 : 6) * room);
    float *cells = scratch.get(), *distances = cells + 2 * room, *triples = distances + room;
    float *least = triples + room, *best = least + room;
    const size_t apart = held_out ? 2 * room : 0;
    for (size_t start = 0; start < count; start += most_rows * lanes) {
        const size_t length = std::min(most_rows * lanes, count - start);
        const size_t rows = round_up(length, lanes) / lanes, wide = rows + window - 1;
        const sample* first = in + start - window / 2;
        for (size_t lane = 0; lane < lanes; ++lane)
            for (size_t row = 0; row < wide; ++row) {
                const size_t k = lane * rows + row;
                // A bad sample counts as 0, which is equally far from the points at every phase.
                const bool good = k < length + window - 1 && std::norm(first[k]) < INFINITY;
                cells[2 * row * lanes + lane] = good ? first[k].real() : 0;
                cells[(2 * row + 1) * lanes + lane] = good ? first[k].imag() : 0;
            }
        for (size_t offset : {size_t{0}, apart}) {
            std::fill_n(least + offset, rows * lanes, INFINITY);
            std::fill_n(best + offset, rows * lanes, 0.0f);
        }
        for (size_t b = 0; b < tables.phasors.size(); ++b) {
            measure_phase(tables, tables.phasors[b], cells, wide, distances, triples);
            if (window == usual_window) // as a constant, its loops unroll
                keep_best(distances, triples, usual_window, rows, b, least, best, apart);
            else
                keep_best(distances, triples, window, rows, b, least, best, apart);
        }
        for (size_t lane = 0, k = 0; lane < lanes; ++lane)
            for (size_t row = 0; row < rows && k < length; ++row, ++k) {
                choices[start + k] = best[row * lanes + lane];
                if (held_out)
                    held_out[start + k] = best[apart + row * lanes + lane];
            }
    }
}

} // namespace gr::kerr::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kerr::kernel {
namespace {

HWY_EXPORT(search_phases);

sample turned(sample z, sample phasor) {
    return {z.real() * phasor.real() - z.imag() * phasor.imag(),
            z.real() * phasor.imag() + z.imag() * phasor.real()};
}

phase_search::tables tables_of(std::vector<sample> points, const std::vector<double>& test_phases,
                               size_t window) {
    require_count(points.size(), 1, max_points, "points");
    require_finite(points, "points");
    require_count(test_phases.size(), 1, 4096, "test_phases");
    require_finite(test_phases, "test_phases");
    require_count(window, 1, 4095, "window");
    require(window % 2 == 1, "window: must be odd, so that it has a centre");
    phase_search::tables tables{std::move(points), {}, {}, window};
    tables.grid = find_lattice(tables.points);
    for (double phase : test_phases)
        tables.phasors.emplace_back(std::polar(1.0, phase));
    return tables;
}

} // namespace

phase_search::phase_search(std::vector<sample> points, std::vector<double> test_phases,
                           size_t window, double unwrap_period)
    : d_tables(tables_of(std::move(points), test_phases, window)),
      d_test_phases(std::move(test_phases)), d_unwrap_period(unwrap_period) {
    require_non_negative(unwrap_period, "unwrap_period");
    d_ports = {{{scalar::complex}}, {{scalar::complex}}};
    d_margins = {window / 2, window / 2};
}

void phase_search::run(const span& work) const {
    const sample* in = work.input<sample>(0);
    sample* out = work.output<sample>(0);
    std::vector<int32_t> choices(work.steps);
    HWY_DYNAMIC_DISPATCH(search_phases)(d_tables, in, work.steps, choices.data(), nullptr);
    if (d_unwrap_period == 0) {
        for (size_t k = 0; k < work.steps; ++k)
            out[k] = turned(in[k], d_tables.phasors[choices[k]]);
        return;
    }
    double uncarried = 0;
    double& phase = work.carry ? *work.carry : uncarried;
    for (size_t k = 0; k < work.steps; ++k) {
        phase += std::remainder(d_test_phases[choices[k]] - phase, d_unwrap_period);
        phase = std::remainder(phase, 2 * M_PI);
        out[k] = turned(in[k], std::polar(1.0f, static_cast<float>(phase)));
    }
}

held_out_phase_search::held_out_phase_search(std::vector<sample> points,
                                             const std::vector<double>& test_phases, size_t window)
    : d_tables(tables_of(std::move(points), test_phases, window)) {
    d_ports = {{{scalar::complex}}, {{scalar::complex, 1, 2}}};
    d_margins = {window / 2, window / 2};
}

void held_out_phase_search::run(const span& work) const {
    const sample* in = work.input<sample>(0);
    sample* out = work.output<sample>(0);
    std::vector<int32_t> choices(work.steps), held_out(work.steps);
    HWY_DYNAMIC_DISPATCH(search_phases)(d_tables, in, work.steps, choices.data(), held_out.data());
    for (size_t k = 0; k < work.steps; ++k) {
        out[2 * k] = turned(in[k], d_tables.phasors[choices[k]]);
        out[2 * k + 1] = turned(in[k], d_tables.phasors[held_out[k]]);
    }
}

} // namespace gr::kerr::kernel
#endif
