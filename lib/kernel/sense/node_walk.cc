// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/simd/targets.h"

#include "kernel/core/checks.h"
#include "node_walk.h"
#include "regression_loops.h"

#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/sense/node_walk.cc"
#include <hwy/foreach_target.h>

#include "kernel/channel/radix-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kerr::kernel::HWY_NAMESPACE {

/// Appends the bins of a part, in the order in which node_walker leaves them.
void list_bins(size_t length, size_t size, size_t first_bin, std::vector<size_t>& bins) {
    const size_t parts = size == 2 * leaf ? 2 : 4;
    for (size_t q = 0; q < parts && size > leaf; ++q)
        list_bins(length, size / parts, first_bin + q * length / size, bins);
    for (size_t n = 0; n < leaf && size == leaf; ++n)
        bins.push_back(first_bin + leaf_bin(n % lanes) * (length / leaf) + n / lanes * length / 4);
}

size_t walk_lanes(size_t length, std::vector<size_t>& bins) {
    list_bins(length, length, 0, bins);
    return lanes;
}

template <size_t pols>
class node_walker {
public:
    /// `turn` is -1 at the launch, and then 0 and 1 for the two nodes that share their terms.
    HWY_INLINE node_walker(const node_walk::buffers& at, float kerr_rad, int turn, bool gives_terms)
        : d_at(at), d_kerr_rad(kerr_rad), d_turn(turn), d_gives_terms(gives_terms) {
        d_leaf = leaf_twiddles_of(at.plan);
    }

    HWY_INLINE void run() const {
        if (d_turn >= 0)
            take_kerr_term();
        walk(0, d_at.plan.length);
    }

private:
    static constexpr size_t width = 2 * pols;

    // It is taken halfway through the step, at u / (1 - i t). The step is then Cayley's
    // (1 + i t) / (1 - i t), which keeps the power. Gaussian signals of unit power in each
    // polarisation turn on average as a power of pols + 1 would.
    HWY_NOINLINE void take_kerr_term() const {
        const floats share = splat(1.0f / pols), half_rad = splat(d_kerr_rad / 2);
        float* const end = d_at.field + width * d_at.plan.length;
        for (float* at = d_at.field; at != end; at += width * lanes) {
            floats power = splat(-(pols + 1.0f));
            KERR_EACH_POLARIZATION (p)
                power += norm(get(at + 2 * lanes * p));
            const floats excess = power * share, t = excess * half_rad;
            const floats scale = excess / hn::MulAdd(t, t, splat(1.0f));
            KERR_EACH_POLARIZATION (p)
                put(multiply(get(at + 2 * lanes * p), {hn::Neg(t * scale), scale}),
                    at + 2 * lanes * p);
        }
    }

    HWY_INLINE void pass(float* part, size_t size, bool is_inverse) const {
        if (size == 2 * leaf)
            is_inverse ? pass_2<pols, true>(d_at.plan, part) : pass_2<pols, false>(d_at.plan, part);
        else if (is_inverse)
            pass_4<pols, true>(d_at.plan, part, size);
        else
            pass_4<pols, false>(d_at.plan, part, size);
    }

    /// To the spectrum and back, depth first, as the propagator goes.
    HWY_NOINLINE void walk(size_t first, size_t size) const {
        pass(d_at.field + width * first, size, false);
        if (size <= 4 * leaf) {
            transform_leaves<false>(d_at.field + width * first, size);
            d_turn < 0 ? launch(first, size) : take_bins(first, size);
            transform_leaves<true>(d_at.field + width * first, size);
            if (d_gives_terms)
                transform_leaves<true>(d_at.terms + width * first, size);
        } else {
            for (size_t q = 0; q < 4; ++q)
                walk(first + q * size / 4, size / 4);
        }
        pass(d_at.field + width * first, size, true);
        if (d_gives_terms)
            pass(d_at.terms + width * first, size, true);
    }

    template <bool inverse>
    HWY_NOINLINE void transform_leaves(float* part, size_t size) const {
        const leaf_twiddles w = d_leaf;
        for (size_t i = 0; i < size / leaf * pols; ++i) {
            float* at = part + i / pols * width * leaf + i % pols * 2 * lanes;
            quartet x;
            gather(at, width * lanes, x);
            inverse ? leaf_inverse(x, w) : leaf_forward(x, w);
            scatter(x, width * lanes, at);
        }
    }

    static HWY_INLINE complexes scaled(const complexes& z, const floats& gain) {
        return {z.re * gain, z.im * gain};
    }
    static HWY_INLINE complexes added(const complexes& a, const complexes& b) {
        return {a.re + b.re, a.im + b.im};
    }

    HWY_NOINLINE void launch(size_t first, size_t size) const {
        for (size_t n = first; n < first + size; n += lanes)
            KERR_EACH_POLARIZATION (p) {
                const size_t at = width * n + 2 * lanes * p;
                const complexes u = scaled(get(d_at.field + at), hn::Load(f32, d_at.pulse + n));
                put(u, d_at.spectrum + at);
                put(multiply(u, get(d_at.response + 2 * n)), d_at.field + at);
            }
    }

    /// From the term's bins: its part of `terms`, and the next node's field. A leaf's four vectors
    /// lie a quarter of the sample rate apart, so those that alias are at hand.
    HWY_NOINLINE void take_bins(size_t first, size_t size) const {
        const node_walk::buffers b = d_at;
        const floats rad = splat(d_kerr_rad / b.plan.length);
        const bool is_second = d_turn;
        for (size_t n = first; n < first + size; n += 2 * lanes) {
            // Vectors 0 and 2 of a leaf, and then 1 and 3.
            const size_t low = n / leaf * leaf + n % leaf / 2;
            complexes filtered[pols][2];
#pragma GCC unroll 2
            for (size_t side = 0; side < 2; ++side) {
                const size_t bin = low + 2 * lanes * side;
                const complexes h = get(b.response + 2 * bin),
                                next = multiply(h, get(b.step + 2 * bin));
                put(next, b.response + 2 * bin);
                KERR_EACH_POLARIZATION (p) {
                    const size_t at = width * bin + 2 * lanes * p;
                    const complexes g = multiply_conjugate(get(b.field + at), h);
                    const complexes u = added(get(b.spectrum + at), scaled(g, rad));
                    put(u, b.spectrum + at);
                    put(multiply(u, next), b.field + at);
                    filtered[p][side] = scaled(g, hn::Load(f32, b.pulse + bin));
                }
            }
            // Folded so, a term has only even samples. The second is delayed to the odd ones.
            KERR_EACH_POLARIZATION (p) {
                float *own = b.terms + width * low + 2 * lanes * p,
                      *alias = own + 2 * width * lanes;
                complexes folded = added(filtered[p][0], filtered[p][1]), other = folded;
                if (is_second) {
                    other = multiply(folded, get(b.delay + 2 * low));
                    folded = get(own);
                    dft_2(folded, other);
                }
                put(folded, own);
                put(other, alias);
            }
        }
    }

    leaf_twiddles d_leaf;
    const node_walk::buffers& d_at;
    const float d_kerr_rad;
    const int d_turn;
    const bool d_gives_terms;
};

void walk_node(const node_walk::buffers& at, float kerr_rad, int turn, bool gives_terms) {
    if (at.plan.polarizations == 1)
        node_walker<1>(at, kerr_rad, turn, gives_terms).run();
    else
        node_walker<2>(at, kerr_rad, turn, gives_terms).run();
}

} // namespace gr::kerr::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kerr::kernel {
namespace {

HWY_EXPORT(walk_lanes);
HWY_EXPORT(walk_node);

} // namespace

node_walk::node_walk(const propagator& plan, const kerr_regression::tables& tables)
    : d_store(allocate_floats((6 * plan.polarizations + 9) * plan.length)),
      d_at{plan, plan.length / tables.frame.length, {}, {}, {}, {}, {}, {}, {}} {
    const size_t length = plan.length, field = 2 * plan.polarizations * length;
    float* unused = d_store.get();
    const auto take = [&](size_t floats) { return std::exchange(unused, unused + floats); };
    for (float** each : {&d_at.field, &d_at.spectrum, &d_at.terms})
        *each = take(field);
    d_at.response = take(2 * length);
    float *first = take(2 * length), *step = take(2 * length), *delay = take(2 * length);
    float* pulse = take(length);

    std::vector<size_t> bins;
    d_lanes = HWY_DYNAMIC_DISPATCH(walk_lanes)(length, bins);
    for (size_t n = 0; n < length; ++n) {
        const double f = double(bins[n]) / length - (bins[n] >= length / 2);
        const auto put_phase = [&](double rad, float* table) {
            table[place_of(n, 2)] = std::cos(rad);
            table[place_of(n, 2) + d_lanes] = std::sin(rad);
        };
        put_phase((tables.first_rad[0] + tables.first_rad[1] * f) * f * f, first);
        put_phase((tables.step_rad[0] + tables.step_rad[1] * f) * f * f, step);
        put_phase(-2 * M_PI * f, delay);
        pulse[n] = tables.pulse[bins[n]] / (2 * length); // a fold counts each bin twice
    }
    d_first_response = first;
    d_at.step = step;
    d_at.delay = delay;
    d_at.pulse = pulse;
}

void node_walk::run(const sample* sent, const std::vector<float>& kerr_rad,
                    const std::function<void(size_t)>& on_node) {
    const size_t length = d_at.plan.length, pols = d_at.plan.polarizations;
    std::fill_n(d_at.field, 2 * pols * length, 0.0f);
    std::copy_n(d_first_response, 2 * length, d_at.response);
    for (size_t n = 0; n < length; n += d_at.sps)
        for (size_t p = 0; p < pols; ++p, ++sent)
            if (is_finite(*sent)) {
                float* at = d_at.field + place_of(n, 2 * pols) + 2 * d_lanes * p;
                at[0] = sent->real() * 2 * d_at.sps;
                at[d_lanes] = sent->imag() * 2 * d_at.sps;
            }
    HWY_DYNAMIC_DISPATCH(walk_node)(d_at, 0, -1, false);
    for (size_t node = 0; node < kerr_rad.size(); ++node) {
        const bool gives_terms = node % 2 || node + 1 == kerr_rad.size();
        HWY_DYNAMIC_DISPATCH(walk_node)(d_at, kerr_rad[node], node % 2, gives_terms);
        for (size_t each = node - node % 2; gives_terms && each <= node; ++each)
            on_node(each);
    }
}

void node_walk::lay_out(size_t node, size_t period, float* planes) const {
    const size_t floats = 2 * d_at.plan.polarizations;
    const size_t pitch = kerr_regression::block * d_at.sps * floats; // whole vectors
    for (size_t j = 0; j < kerr_regression::block; ++j) {
        const float* from = d_at.terms + place_of((period + j) * d_at.sps + node % 2, floats);
        for (size_t plane = 0; plane < floats; ++plane, from += d_lanes) {
            float* to = planes + plane * chunk_plane + j * chunk_blocks;
#pragma GCC unroll 8
            for (size_t b = 0; b < chunk_blocks; ++b)
                to[b] = from[b * pitch];
        }
    }
}

} // namespace gr::kerr::kernel
#endif
