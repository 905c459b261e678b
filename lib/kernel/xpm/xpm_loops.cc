// SPDX-License-Identifier: GPL-3.0-or-later
#include "xpm_loops.h"

#include "kernel/simd/targets.h"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/xpm/xpm_loops.cc"
#include <hwy/foreach_target.h>

#include "kernel/simd/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kerr::kernel::xpm::HWY_NAMESPACE {

using namespace kernel::HWY_NAMESPACE;

#define KERR_EACH_SCALE(s) _Pragma("GCC unroll 5") for (size_t s = 0; s < scales; ++s)

HWY_INLINE floats get(const plane& from, ptrdiff_t i) {
    return hn::Load(f32, from.data() + i);
}

HWY_INLINE void put(const floats& value, plane& to, size_t i) {
    hn::Store(value, f32, to.data() + i);
}

HWY_INLINE complexes get(const jones_planes& from, size_t pol, ptrdiff_t i) {
    return {get(from[2 * pol], i), get(from[2 * pol + 1], i)};
}

HWY_INLINE void put(const complexes& value, jones_planes& to, size_t pol, size_t i) {
    put(value.re, to[2 * pol], i);
    put(value.im, to[2 * pol + 1], i);
}

/// conj(a) b
HWY_INLINE complexes inner(const complexes& a, const complexes& b) {
    return multiply({a.re, hn::Neg(a.im)}, b);
}

HWY_INLINE double total(const floats& values) {
    return hn::GetLane(hn::SumOfLanes(f32, values));
}

double difference(const jones_planes& a, const jones_planes& b, const plane& mask, size_t pols,
                  jones_planes& out) {
    floats energy = hn::Zero(f32);
    for (size_t p = 0; p < pols; ++p)
        for (size_t i = 0; i < frame_periods; i += lanes) {
            const complexes x = get(a, p, i), y = get(b, p, i);
            const complexes error((x.re - y.re) * get(mask, i), (x.im - y.im) * get(mask, i));
            put(error, out, p, i);
            energy += norm(error);
        }
    return total(energy);
}

void neighbours(const jones_planes& x, size_t pols, size_t lag, bool is_odd, sample mean,
                jones_planes& out) {
    const ptrdiff_t reach = lag * columns;
    const complexes twice = splat(2.0f * mean);
    for (size_t p = 0; p < pols; ++p)
        for (ptrdiff_t i = 0; i < ptrdiff_t(frame_periods); i += lanes) {
            const complexes a = get(x, p, i + reach), b = get(x, p, i - reach);
            put(is_odd ? complexes(b.im - a.im, a.re - b.re)
                       : complexes(a.re + b.re - twice.re, a.im + b.im - twice.im),
                out, p, i);
        }
}

void correlations(const jones_planes& v, const jones_planes& error, size_t pols, size_t tracks,
                  track_planes& out) {
    for (size_t i = 0; i < frame_periods; i += lanes) {
        const complexes vx = get(v, 0, i), ex = get(error, 0, i);
        const floats xx = inner(vx, ex).im;
        if (pols == 1) {
            put(xx, out[0], i);
            continue;
        }
        const complexes vy = get(v, 1, i), ey = get(error, 1, i);
        const floats yy = inner(vy, ey).im;
        put(xx + yy, out[0], i);
        if (tracks == 1)
            continue;
        const complexes xy = inner(vx, ey), yx = inner(vy, ex);
        put(xx - yy, out[1], i);
        put(yx.im + xy.im, out[2], i);
        put(yx.re - xy.re, out[3], i);
    }
}

void masked_sum(const plane& from, float factor, const plane& mask, plane& to) {
    for (size_t i = 0; i < frame_periods; i += lanes)
        put(hn::MulAdd(get(from, i) * get(mask, i), splat(factor), get(to, i)), to, i);
}

/// Runs the recursions down the columns, or up them, and gives `use` each place and the states that
/// precede it. A first run from rest finds what each column hands to the next.
template <bool is_backward, class Use>
HWY_INLINE void recur(const plane& in, const per_scale& decays, const Use& use) {
    alignas(64) float ends[scales][columns], starts[scales][columns];
    const auto place = [](size_t row) { return (is_backward ? rows - 1 - row : row) * columns; };
    const floats floor = splat(1e-15f); // keeps the states from decaying into denormals
    floats decay[scales], state[scales];
    KERR_EACH_SCALE (s)
        decay[s] = splat(decays[s]);
    for (size_t column = 0; column < columns; column += lanes) {
        KERR_EACH_SCALE (s)
            state[s] = hn::Zero(f32);
        for (size_t row = 0; row < rows; ++row) {
            const floats value = get(in, place(row) + column) + floor;
            KERR_EACH_SCALE (s)
                state[s] = hn::MulAdd(state[s], decay[s], value);
        }
        KERR_EACH_SCALE (s)
            hn::Store(state[s], f32, ends[s] + column);
    }
    for (size_t s = 0; s < scales; ++s) {
        const double kept = std::pow(double(decays[s]), double(rows));
        double carried = 0;
        for (size_t k = 0; k < columns; ++k) {
            const size_t column = is_backward ? columns - 1 - k : k;
            starts[s][column] = carried;
            carried = carried * kept + ends[s][column];
        }
    }
    for (size_t column = 0; column < columns; column += lanes) {
        KERR_EACH_SCALE (s)
            state[s] = hn::Load(f32, starts[s] + column);
        for (size_t row = 0; row < rows; ++row) {
            const size_t i = place(row) + column;
            const floats value = get(in, i) + floor;
            use(i, state);
            KERR_EACH_SCALE (s)
                state[s] = hn::MulAdd(state[s], decay[s], value);
        }
    }
}

/// out = factor * start + the weighed states
struct weigh_states {
    HWY_INLINE void operator()(size_t i, const floats (&state)[scales]) const {
        floats sum = get(start, i) * splat(factor);
        KERR_EACH_SCALE (s)
            sum = hn::MulAdd(state[s], splat(taps[s]), sum);
        put(sum, out, i);
    }

    const per_scale taps;
    const plane& start;
    const float factor;
    plane& out;
};

void smoothed(const plane& in, const plane& own, const smoother& filter, plane& out) {
    float own_tap = 0;
    for (size_t s = 0; s < scales; ++s)
        own_tap += filter.own_taps[s];
    recur<false>(in, filter.decays, weigh_states{filter.taps, own, -own_tap, out});
    recur<true>(in, filter.decays, weigh_states{filter.taps, out, 1, out});
}

/// The same, with the scales kept apart. With no `own`, it adds to them.
struct keep_states {
    HWY_INLINE void operator()(size_t i, const floats (&state)[scales]) const {
        KERR_EACH_SCALE (s) {
            const floats start = own ? get(*own, i) * splat(-filter.own_taps[s]) : get(out[s], i);
            put(hn::MulAdd(state[s], splat(filter.taps[s]), start), out[s], i);
        }
    }

    const smoother filter;
    const plane* own;
    std::array<plane, scales>& out;
};

void equations(const plane& in, const plane& own, const smoother& filter, const plane& missed,
               const plane& energy, std::array<plane, scales>& scratch, normal_equations& sums) {
    recur<false>(in, filter.decays, keep_states{filter, &own, scratch});
    recur<true>(in, filter.decays, keep_states{filter, nullptr, scratch});
    for (size_t t = 0; t < scales; ++t) {
        floats gram[scales], slope = hn::Zero(f32);
        KERR_EACH_SCALE (s)
            gram[s] = hn::Zero(f32);
        for (size_t i = 0; i < frame_periods; i += lanes) {
            const floats value = get(scratch[t], i), weighed = value * get(energy, i);
            slope = hn::MulAdd(value, get(missed, i), slope);
            KERR_EACH_SCALE (s)
                gram[s] = hn::MulAdd(weighed, get(scratch[s], i), gram[s]);
        }
        sums.slopes[t] += total(slope);
        KERR_EACH_SCALE (s)
            sums.gram[t][s] += total(gram[s]);
    }
}

void energies(const jones_planes& v, const plane& mask, size_t pols, plane& out) {
    for (size_t i = 0; i < frame_periods; i += lanes) {
        const floats x = norm(get(v, 0, i));
        put((pols == 2 ? x + norm(get(v, 1, i)) : x) * get(mask, i), out, i);
    }
}

/// keep * z - i turned
HWY_INLINE complexes less(const complexes& z, const floats& keep, const complexes& turned) {
    return {hn::MulAdd(z.re, keep, turned.im), hn::MulSub(z.im, keep, turned.re)};
}

void taken_away(const jones_planes& from, const jones_planes& v, const track_planes& angles_rad,
                size_t pols, size_t tracks, jones_planes& out) {
    const floats one = splat(1.0f), half = splat(&from == &v ? 0.5f : 0.0f);
    for (size_t i = 0; i < frame_periods; i += lanes) {
        const floats common = get(angles_rad[0], i);
        if (tracks == 1) {
            const floats keep = hn::NegMulAdd(common * common, half, one);
            for (size_t p = 0; p < pols; ++p) {
                const complexes z = get(v, p, i);
                put(less(get(from, p, i), keep, {z.re * common, z.im * common}), out, p, i);
            }
            continue;
        }
        const floats apart = get(angles_rad[1], i), to_x = common + apart, to_y = common - apart;
        const complexes across(get(angles_rad[2], i), get(angles_rad[3], i));
        const floats square = hn::MulAdd(common, common, hn::MulAdd(apart, apart, norm(across)));
        const floats keep = hn::NegMulAdd(square, half, one);
        const complexes x = get(v, 0, i), y = get(v, 1, i);
        const complexes of_y = inner(across, y), of_x = multiply(across, x);
        put(less(get(from, 0, i), keep,
                 {hn::MulAdd(to_x, x.re, of_y.re), hn::MulAdd(to_x, x.im, of_y.im)}),
            out, 0, i);
        put(less(get(from, 1, i), keep,
                 {hn::MulAdd(to_y, y.re, of_x.re), hn::MulAdd(to_y, y.im, of_x.im)}),
            out, 1, i);
    }
}

#undef KERR_EACH_SCALE

} // namespace gr::kerr::kernel::xpm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kerr::kernel::xpm {

HWY_EXPORT(difference);
HWY_EXPORT(neighbours);
HWY_EXPORT(correlations);
HWY_EXPORT(masked_sum);
HWY_EXPORT(smoothed);
HWY_EXPORT(equations);
HWY_EXPORT(energies);
HWY_EXPORT(taken_away);

double masked_difference(const jones_planes& a, const jones_planes& b, const plane& mask,
                         size_t pols, jones_planes& out) {
    return HWY_DYNAMIC_DISPATCH(difference)(a, b, mask, pols, out);
}

void combine_neighbours(jones_planes& x, size_t pols, size_t lag, bool is_odd, sample mean,
                        jones_planes& out) {
    for (size_t part = 0; part < 2 * pols; ++part)
        for (size_t row = 0; row < lag; ++row) {
            float* first = x[part].data() + row * columns;
            float* last = x[part].data() + (rows - 1 - row) * columns;
            std::copy_n(first + 1, columns - 1, first + frame_periods);
            std::copy_n(last, columns - 1, last - frame_periods + 1);
        }
    HWY_DYNAMIC_DISPATCH(neighbours)(x, pols, lag, is_odd, mean, out);
}

void correlate(const jones_planes& v, const jones_planes& error, size_t pols, size_t tracks,
               track_planes& out) {
    HWY_DYNAMIC_DISPATCH(correlations)(v, error, pols, tracks, out);
}

void add_masked(const plane& from, float factor, const plane& mask, plane& to) {
    HWY_DYNAMIC_DISPATCH(masked_sum)(from, factor, mask, to);
}

void smooth(const plane& in, const plane& own, const smoother& filter, plane& out) {
    HWY_DYNAMIC_DISPATCH(smoothed)(in, own, filter, out);
}

void add_equations(const plane& in, const plane& own, const smoother& filter, const plane& missed,
                   const plane& energy, std::array<plane, scales>& scratch,
                   normal_equations& sums) {
    HWY_DYNAMIC_DISPATCH(equations)(in, own, filter, missed, energy, scratch, sums);
}

void masked_energy(const jones_planes& v, const plane& mask, size_t pols, plane& out) {
    HWY_DYNAMIC_DISPATCH(energies)(v, mask, pols, out);
}

void take_away(const jones_planes& from, const jones_planes& v, const track_planes& angles_rad,
               size_t pols, size_t tracks, jones_planes& out) {
    HWY_DYNAMIC_DISPATCH(taken_away)(from, v, angles_rad, pols, tracks, out);
}

} // namespace gr::kerr::kernel::xpm
#endif
