// SPDX-License-Identifier: GPL-3.0-or-later
// Maximum matching (MxM) with two polarisations. Two orthogonal polarisations, with projectors P
// and 1 - P, each have a level. Undoing those leaves P c + (1 - P) d, where c and d are the Jones
// vectors of their correlators, and MxM takes the strongest such vector. With D the Stokes vector
// of c less that of d, the best P lies along D, and the power is (|c|^2 + |d|^2 + |D|) / 2.

#include "jones_demodulators.h"

#include "kernel/core/checks.h"
#include "kernel/simd/targets.h"

#include <hwy/aligned_allocator.h>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/detect/jones_demodulators.cc"
#include <hwy/foreach_target.h>

#include "kernel/simd/jones-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kerr::kernel::HWY_NAMESPACE {

HWY_INLINE stokes_vectors stokes_contrast(const stokes_vectors& c, const stokes_vectors& d) {
    return {c.s0 + d.s0, c.s1 - d.s1, c.s2 - d.s2, c.s3 - d.s3};
}

/// P c + (1 - P) d = (c + d) / 2 + (D . sigma) (c - d) / (2 |D|). Where D = 0, any P does: it is c.
HWY_INLINE jones_vectors best_blend(const jones_vectors& c, const jones_vectors& d) {
    const stokes_vectors contrast = stokes_contrast(stokes_of(c), stokes_of(d));
    const floats length = polarized_power(contrast);
    const auto differ = length > hn::Zero(f32);
    const jones_vectors gap{{c.x.re - d.x.re, c.x.im - d.x.im}, {c.y.re - d.y.re, c.y.im - d.y.im}};
    const jones_vectors flipped = pauli_product(contrast, splat(1.0f) / length, gap);
    const auto part = [&](const floats& first, const floats& second, const floats& rest) HWY_ATTR {
        return hn::IfThenElse(differ, (first + second + rest) * splat(0.5f), first);
    };
    return {{part(c.x.re, d.x.re, flipped.x.re), part(c.x.im, d.x.im, flipped.x.im)},
            {part(c.y.re, d.y.re, flipped.y.re), part(c.y.im, d.y.im, flipped.y.im)}};
}

void pick_strongest_jones(size_t columns, const std::vector<uint32_t>& pairs, const span& work) {
    const auto scratch = hwy::AllocateAligned<float>(columns * jones_floats);
    const auto stokes_at = [&](size_t j) HWY_ATTR {
        const jones_vectors parts = load_column(scratch.get() + j * jones_floats);
        return stokes_vectors{parts.x.re, parts.x.im, parts.y.re, parts.y.im};
    };
    for (size_t k = 0; k < work.steps; k += lanes) {
        const size_t left = std::min(lanes, work.steps - k);
        const sample* rows = work.input<sample>(0) + 2 * k * columns;
        gather_columns(rows, columns, left, scratch.get());
        for (size_t j = 0; j < columns; ++j) { // each becomes its Stokes vector
            float* column = scratch.get() + j * jones_floats;
            const stokes_vectors s = stokes_of(load_column(column));
            hn::Store(s.s0, f32, column), hn::Store(s.s1, f32, column + lanes);
            hn::Store(s.s2, f32, column + 2 * lanes), hn::Store(s.s3, f32, column + 3 * lanes);
        }
        floats most = splat(-1.0f);
        auto choice = hn::Zero(i32);
        for (size_t n = 0; n < pairs.size(); n += 2) {
            const stokes_vectors contrast =
                stokes_contrast(stokes_at(pairs[n]), stokes_at(pairs[n + 1]));
            const floats power = contrast.s0 + polarized_power(contrast);
            const auto is_stronger = power > most;
            choice = hn::IfThenElse(hn::RebindMask(i32, is_stronger), hn::Set(i32, n), choice);
            most = hn::IfThenElse(is_stronger, power, most);
        }
        HWY_ALIGN int32_t chosen[lanes];
        hn::Store(choice, i32, chosen);
        sample picked[2][2 * lanes];
        for (size_t s = 0; s < left; ++s)
            for (size_t side = 0; side < 2; ++side) {
                const uint32_t j = pairs[chosen[s] + side];
                picked[side][2 * s] = rows[2 * s * columns + j];
                picked[side][2 * s + 1] = rows[(2 * s + 1) * columns + j];
                if (float* indices = work.output<float>(1))
                    indices[2 * (k + s) + side] = j;
            }
        store_jones(best_blend(load_jones(picked[0], lanes), load_jones(picked[1], lanes)),
                    work.output<sample>(0) + 2 * k, left);
    }
}

} // namespace gr::kerr::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kerr::kernel {

HWY_EXPORT(pick_strongest_jones);

split_polarizations::split_polarizations(size_t sps) {
    require_count(sps, 1, max_sps, "sps");
    d_ports = {{{scalar::complex, sps, 2}}, {{scalar::complex, 2 * sps}}};
}

void split_polarizations::run(const span& work) const {
    const size_t sps = d_ports.inputs[0].items_per_step;
    const sample* in = work.input<sample>(0);
    sample* out = work.output<sample>(0);
    for (size_t k = 0; k < work.steps; ++k, in += 2 * sps, out += 2 * sps)
        for (size_t n = 0; n < sps; ++n) {
            std::memcpy(out + n, in + 2 * n, sizeof(sample));
            std::memcpy(out + sps + n, in + 2 * n + 1, sizeof(sample));
        }
}

strongest_jones::strongest_jones(size_t correlators, std::vector<uint32_t> pairs)
    : d_pairs(std::move(pairs)) {
    require_count(correlators, 1, max_columns, "correlators");
    require_count(d_pairs.size(), 2, 2 * max_hypotheses, "pairs");
    require(d_pairs.size() % 2 == 0, "pairs: need two columns each");
    require(*std::max_element(d_pairs.begin(), d_pairs.end()) < correlators,
            "pairs: one is past the last correlator");
    d_ports = {{{scalar::complex, 2, correlators}}, {{scalar::complex, 2}, {scalar::real, 2}}};
}

void strongest_jones::run(const span& work) const {
    HWY_DYNAMIC_DISPATCH(pick_strongest_jones)(d_ports.inputs[0].vector_length, d_pairs, work);
}

} // namespace gr::kerr::kernel
#endif
