// SPDX-License-Identifier: GPL-3.0-or-later
// A bank of correlators, c[j] = sum y[n] conj(h_j[n]): the matched filter (MFS), the sufficient
// statistics (SS) and maximum matching (MxM) of Keykhosravi, Tavana, Agrell and Durisi, IEEE Trans.
// Commun. 66(7), 2018.

#include <gnuradio/kerr/kernel/correlators.h>

#include "kernel/core/checks.h"
#include "kernel/simd/targets.h"

#include <hwy/aligned_allocator.h>
#include <hwy/cache_control.h>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/detect/correlators.cc"
#include <hwy/foreach_target.h>

#include "kernel/simd/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kerr::kernel::HWY_NAMESPACE {

// The bank is a real matrix product. One load spreads both parts of a sample over a vector, where
// they meet the real and the imaginary parts of a panel of templates. So there are fewer loads than
// products, and no sum runs across lanes. A group's accumulators fit every target's registers.
constexpr size_t group = 6;
constexpr size_t cache_line_floats = 16;

HWY_INLINE floats spread(const float* parts) {
    uint64_t both;
    std::memcpy(&both, parts, sizeof both);
    return hn::BitCast(f32, hn::Set(u64, both));
}

/// Asks for the input at the pace at which it is used. Folding reads each symbol from both ends,
/// which the hardware's prefetcher cannot follow.
struct prefetcher {
    // A group is read at once, 5 kB of it at 100 sps, and memory delivers as much again in its
    // latency. A lead much beyond their sum leaves L1 before it is used.
    static constexpr size_t lead_bytes = 12800;
    uintptr_t address; // it runs past the input's end, which a pointer may not
    size_t step_bytes;

    HWY_INLINE void advance() {
        for (size_t line = 0; line < (lanes >= 16 ? 2 : 1); ++line)
            hwy::Prefetch(reinterpret_cast<const float*>(address + lead_bytes) +
                          line * cache_line_floats);
        address += step_bytes;
    }
};

/// folded[n] = y[n] + y[sps - 1 - n]
HWY_INLINE void fold(const float* y, size_t sps, size_t rows, float* folded) {
    const size_t last = 2 * rows - lanes;
    for (size_t next = 0; next < 2 * rows; next += lanes) {
        const size_t n = std::min(next, last);
        const auto mirror = hn::BitCast(u64, hn::LoadU(f32, y + 2 * sps - lanes - n));
        hn::StoreU(hn::LoadU(f32, y + n) + hn::BitCast(f32, hn::Reverse(u64, mirror)), f32,
                   folded + n);
    }
}

HWY_INLINE void multiply_panel(const float* const (&y)[group], const float* weights, size_t rows,
                               size_t stride, prefetcher& ahead, float* out, size_t out_stride) {
    floats by_re[group], by_im[group];
    for (size_t s = 0; s < group; ++s)
        by_re[s] = by_im[s] = hn::Zero(f32);
    for (size_t n = 0; n < rows; ++n, weights += stride) {
        ahead.advance();
        const floats h = hn::LoadU(f32, weights), re = hn::DupEven(h), im = hn::DupOdd(h);
#pragma GCC unroll 6
        for (size_t s = 0; s < group; ++s) {
            const floats value = spread(y[s] + 2 * n);
            by_re[s] = hn::MulAdd(value, re, by_re[s]);
            by_im[s] = hn::MulAdd(value, im, by_im[s]);
        }
    }
    const floats conjugate = hn::OddEven(splat(-1.0f), splat(1.0f));
#pragma GCC unroll 6
    for (size_t s = 0; s < group; ++s)
        hn::StoreU(hn::MulAdd(hn::Reverse2(f32, by_im[s]), conjugate, by_re[s]), f32,
                   out + s * out_stride);
}

void correlate_bank(const correlator_bank::layout& bank, const span& work) {
    const size_t sps = bank.sps, rows = bank.rows, width = 2 * bank.templates, count = work.steps;
    const size_t padded_width = round_up(width, lanes);
    const size_t folded_stride = round_up(2 * rows, cache_line_floats);
    const auto scratch = hwy::AllocateAligned<float>(group * (folded_stride + padded_width));
    float* const spare = scratch.get() + group * folded_stride;
    const float* in = work.input<float>(0);
    const size_t bytes_per_row = group * sps * sizeof(sample) / (rows * padded_width / lanes) + 1;
    for (size_t k = 0; k < count; k += group) {
        const float* y[group];
        for (size_t s = 0; s < group; ++s) {
            y[s] = in + std::min(k + s, count - 1) * 2 * sps;
            if (rows != sps) {
                fold(y[s], sps, rows, scratch.get() + s * folded_stride);
                y[s] = scratch.get() + s * folded_stride;
            }
        }
        prefetcher ahead{reinterpret_cast<uintptr_t>(in + k * 2 * sps), bytes_per_row};
        // A panel's padding spills into the next symbol's place. Going from the last panel to the
        // first overwrites it; at the very end the group takes a detour.
        float* out = work.output<float>(0) + k * width;
        const bool has_room = (k + group - 1) * width + padded_width <= count * width;
        for (size_t column = padded_width; column > 0; column -= lanes)
            multiply_panel(y, bank.weights.data() + column - lanes, rows, bank.stride, ahead,
                           (has_room ? out : spare) + column - lanes, width);
        if (!has_room)
            std::copy_n(spare, std::min(group, count - k) * width, out);
    }
}

/// One real template, as in a matched filter: here the lanes run along the samples.
void correlate_real(const correlator_bank::layout& bank, const span& work) {
    const size_t width = 2 * bank.sps;
    const float* weights = bank.weights.data();
    const float* y = work.input<float>(0);
    sample* out = work.output<sample>(0);
    const size_t whole = width / lanes * lanes;
    const auto already_summed = hn::FirstN(f32, lanes - (width - whole));
    for (size_t k = 0, count = work.steps; k < count; ++k, y += width) {
        floats sum = hn::Zero(f32), other_sum = hn::Zero(f32);
        size_t n = 0;
        for (; n + 2 * lanes <= whole; n += 2 * lanes) {
            sum = hn::MulAdd(hn::LoadU(f32, y + n), hn::LoadU(f32, weights + n), sum);
            other_sum = hn::MulAdd(hn::LoadU(f32, y + n + lanes),
                                   hn::LoadU(f32, weights + n + lanes), other_sum);
        }
        if (n < whole)
            sum = hn::MulAdd(hn::LoadU(f32, y + n), hn::LoadU(f32, weights + n), sum);
        if (whole < width)
            other_sum +=
                hn::IfThenZeroElse(already_summed, hn::LoadU(f32, y + width - lanes) *
                                                       hn::LoadU(f32, weights + width - lanes));
        HWY_ALIGN float parts[lanes];
        hn::Store(sum + other_sum, f32, parts);
        for (size_t half = lanes / 2; half >= 2; half /= 2)
            for (size_t i = 0; i < half; ++i)
                parts[i] += parts[i + half];
        out[k] = {parts[0], parts[1]};
    }
}

void pick_strongest(size_t length, const span& work) {
    const auto scratch = hwy::AllocateAligned<sample>(length * tile_rows);
    HWY_ALIGN int32_t chosen[tile_rows];
    for (size_t k = 0; k < work.steps; k += tile_rows) {
        const sample* vectors = work.input<sample>(0) + k * length;
        const size_t rows = std::min(tile_rows, work.steps - k);
        const sample* columns = transpose(vectors, length, rows, scratch.get());
        for (size_t s = 0; s < rows; s += lanes) {
            floats most = splat(-1.0f);
            auto choice = hn::Zero(i32);
            for (size_t j = 0; j < length; ++j) {
                const floats energy = norm(load(columns + j * tile_rows + s, rows - s));
                choice =
                    hn::IfThenElse(hn::RebindMask(i32, energy > most), hn::Set(i32, j), choice);
                most = hn::Max(energy, most);
            }
            hn::Store(choice, i32, chosen + s);
        }
        sample* out = work.output<sample>(0) + k;
        for (size_t s = 0; s < rows; ++s)
            std::memcpy(out + s, vectors + s * length + chosen[s], sizeof(sample));
        if (float* indices = work.output<float>(1))
            std::copy_n(chosen, rows, indices + k);
    }
}

} // namespace gr::kerr::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kerr::kernel {

HWY_EXPORT(correlate_bank);
HWY_EXPORT(correlate_real);
HWY_EXPORT(pick_strongest);

constexpr size_t widest_vector_floats = 16;

correlator_bank::correlator_bank(const std::vector<sample>& templates, size_t sps,
                                 bool takes_vectors) {
    require_count(sps, 1, max_sps, "sps");
    require_count(templates.size(), sps, max_table, "templates");
    require(templates.size() % sps == 0, "templates: the length is not a multiple of sps");
    require_finite(templates, "templates");
    const size_t count = templates.size() / sps;
    d_ports = {{{scalar::complex, sps}}, {{scalar::complex, 1, count}}};
    if (takes_vectors)
        d_ports.inputs = {{scalar::complex, 1, sps}};
    d_layout = {sps, count, sps, 0, {}};

    const bool real = std::all_of(templates.begin(), templates.end(),
                                  [](sample value) { return value.imag() == 0; });
    if (count == 1 && real && 2 * sps >= widest_vector_floats) {
        for (sample value : templates)
            d_layout.weights.insert(d_layout.weights.end(), 2, value.real());
        return;
    }

    bool folds = sps >= widest_vector_floats;
    for (auto row = templates.begin(); row != templates.end(); row += sps)
        folds = folds && std::equal(row, row + sps, std::make_reverse_iterator(row + sps));
    d_layout.rows = folds ? (sps + 1) / 2 : sps;
    d_layout.stride = round_up(2 * count, widest_vector_floats);
    d_layout.weights.resize(d_layout.rows * d_layout.stride);
    for (size_t n = 0; n < d_layout.rows; ++n) {
        const float share = folds && 2 * n + 1 == sps ? 0.5f : 1.0f; // the middle meets itself
        for (size_t j = 0; j < count; ++j) {
            d_layout.weights[n * d_layout.stride + 2 * j] = share * templates[j * sps + n].real();
            d_layout.weights[n * d_layout.stride + 2 * j + 1] =
                share * templates[j * sps + n].imag();
        }
    }
}

void correlator_bank::run(const span& work) const {
    if (d_layout.stride == 0)
        HWY_DYNAMIC_DISPATCH(correlate_real)(d_layout, work);
    else
        HWY_DYNAMIC_DISPATCH(correlate_bank)(d_layout, work);
}

strongest::strongest(size_t length) {
    require_count(length, 1, max_columns, "length");
    d_ports = {{{scalar::complex, 1, length}}, {{scalar::complex}, {scalar::real}}};
}

void strongest::run(const span& work) const {
    HWY_DYNAMIC_DISPATCH(pick_strongest)(d_ports.inputs[0].vector_length, work);
}

split_parts::split_parts(size_t length) {
    require_count(length, 1, max_columns, "length");
    d_ports = {{{scalar::complex, 1, length}}, {{scalar::real, 1, 2 * length}}};
}

void split_parts::run(const span& work) const {
    const size_t length = d_ports.inputs[0].vector_length;
    const sample* in = work.input<sample>(0);
    float* out = work.output<float>(0);
    for (size_t k = 0; k < work.steps; ++k, in += length, out += 2 * length)
        for (size_t j = 0; j < length; ++j) {
            out[j] = in[j].real();
            out[length + j] = in[j].imag();
        }
}

} // namespace gr::kerr::kernel
#endif
