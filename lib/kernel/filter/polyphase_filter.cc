// SPDX-License-Identifier: GPL-3.0-or-later
// A polyphase FIR filter: output o of step k is the sum over j and i of taps[o][j][i] times input i
// of step k + j - reach. Crochiere and Rabiner, Multirate Digital Signal Processing.

#include "polyphase_filter.h"

#include "kernel/core/checks.h"
#include "kernel/simd/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/filter/polyphase_filter.cc"
#include <hwy/foreach_target.h>

#include "kernel/simd/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kerr::kernel::HWY_NAMESPACE {

HWY_INLINE void copy_strided(const float* from, size_t from_stride, float* to, size_t to_stride,
                             size_t count, size_t width) {
    for (size_t k = 0; k < count; ++k, from += from_stride, to += to_stride)
        width == 2 ? std::memcpy(to, from, 2 * sizeof(float))
                   : std::memcpy(to, from, 4 * sizeof(float));
}

// The input is dealt into a plane for each sample of a step. Lanes then run along the steps, so no
// sum crosses lanes, and an output does not depend on where its chunk began.
void filter_phases(const polyphase_filter::layout& bank, const span& work) {
    constexpr size_t sums = 8;
    const size_t width = 2 * bank.polarizations, group = sums * lanes / width; // steps
    const size_t most = round_up(std::max<size_t>(64, bank.window), group);
    const size_t plane = (most + bank.window - 1) * width;
    std::vector<float> planes(bank.inputs * plane);
    for (size_t start = 0; start < work.steps; start += most) {
        const size_t count = std::min(most, work.steps - start);
        const float* in = work.input<float>(0) + start * bank.inputs * width -
                          bank.window / 2 * bank.inputs * width;
        for (size_t i = 0; i < bank.inputs; ++i)
            copy_strided(in + i * width, bank.inputs * width, &planes[i * plane], width,
                         count + bank.window - 1, width);
        for (size_t k = 0; k < count; k += group) {
            const float* tap = bank.taps.data();
            for (size_t o = 0; o < bank.outputs; ++o) {
                floats sum[sums];
                for (floats& value : sum)
                    value = hn::Zero(f32);
                for (size_t j = 0; j < bank.window; ++j)
                    for (size_t i = 0; i < bank.inputs; ++i) {
                        const float* x = &planes[i * plane + (k + j) * width];
                        const floats weight = splat(*tap++);
#pragma GCC unroll 8
                        for (size_t v = 0; v < sums; ++v)
                            sum[v] = hn::MulAdd(weight, hn::LoadU(f32, x + v * lanes), sum[v]);
                    }
                HWY_ALIGN float values[sums * lanes];
#pragma GCC unroll 8
                for (size_t v = 0; v < sums; ++v)
                    hn::Store(sum[v], f32, values + v * lanes);
                copy_strided(values, width,
                             work.output<float>(0) + ((start + k) * bank.outputs + o) * width,
                             bank.outputs * width, std::min(group, count - k), width);
            }
        }
    }
}

} // namespace gr::kerr::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kerr::kernel {

HWY_EXPORT(filter_phases);

polyphase_filter::polyphase_filter(port input, port output, size_t polarizations, size_t reach,
                                   std::vector<float> taps) {
    require_count(polarizations, 1, 2, "polarizations");
    require_count(reach, 0, max_table, "reach");
    const auto samples_of = [&](const port& shape) {
        require_count(shape.items_per_step, 1, max_sps, "items_per_step");
        require_count(shape.vector_length, 1, polarizations, "vector_length");
        const size_t scalars = shape.items_per_step * shape.vector_length;
        require(shape.type == scalar::complex && scalars % polarizations == 0,
                "ports: must carry whole complex samples");
        return scalars / polarizations;
    };
    d_layout = {samples_of(input), samples_of(output), 2 * reach + 1, polarizations,
                std::move(taps)};
    require(d_layout.taps.size() == d_layout.outputs * d_layout.window * d_layout.inputs,
            "taps: need a row for each output, with a tap for each input within reach");
    require_finite(d_layout.taps, "taps");
    d_ports = {{input}, {output}};
    d_margins = {reach, reach};
}

void polyphase_filter::run(const span& work) const {
    HWY_DYNAMIC_DISPATCH(filter_phases)(d_layout, work);
}

} // namespace gr::kerr::kernel
#endif
