// SPDX-License-Identifier: GPL-3.0-or-later
// An XPM term: a neighbour's symbols -> its dispersed field u -> the matrix |u|^2 I + u u' -> that
// through the walk-off filter.

#include "xpm_sum.h"

#include "kernel/simd/targets.h"

#include <cmath>
#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/coupled/xpm_sum.cc"
#include <hwy/foreach_target.h>

#include "kernel/channel/radix-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kerr::kernel::HWY_NAMESPACE {

#ifndef KERR_EACH_ALIAS
#define KERR_EACH_ALIAS(j, from, to)                                                               \
    _Pragma("GCC unroll 8") for (size_t j = from, j##_end = to; j < j##_end; ++j)
#endif

/// A plane's FFT, depth first. The inverse is times its length.
template <bool inverse>
HWY_NOINLINE void transform_part(const propagator& plan, const leaf_twiddles& given, float* part,
                                 size_t size) {
    if (!inverse)
        pass_4<1, false>(plan, part, size);
    const bool has_halves = size == 8 * leaf;
    for (size_t q = 0; q < 4 && size > 8 * leaf; ++q)
        transform_part<inverse>(plan, given, part + q * size / 2, size / 4);
    for (size_t q = 0; q < 4 && has_halves && !inverse; ++q)
        pass_2<1, false>(plan, part + q * size / 2);
    const leaf_twiddles w = given;
    for (float* at = part; size <= 8 * leaf && at != part + 2 * size; at += 2 * leaf) {
        quartet x;
        gather(at, 2 * lanes, x);
        inverse ? leaf_inverse(x, w) : leaf_forward(x, w);
        scatter(x, 2 * lanes, at);
    }
    for (size_t q = 0; q < 4 && has_halves && inverse; ++q)
        pass_2<1, true>(plan, part + q * size / 2);
    if (inverse)
        pass_4<1, true>(plan, part, size);
}

void list_bins(float* bins, size_t length, size_t size, size_t first_bin) {
    const size_t parts = size == 2 * leaf ? 2 : 4;
    for (size_t q = 0; q < parts; ++q, bins += size / parts)
        if (size > leaf)
            list_bins(bins, length, size / parts, first_bin + q * (length / size));
        else
            for (size_t lane = 0; lane < lanes; ++lane)
                bins[lane] = first_bin + leaf_bin(lane) * (length / leaf) + q * length / 4;
}

size_t order_bins(float* bins, size_t length) {
    list_bins(bins, length, length, 0);
    return lanes;
}

/// The DFT between planes, for a size that is `fixed`, or if that is 0 for any.
template <size_t fixed>
class between_planes {
public:
    HWY_INLINE between_planes(const xpm_sum& owner, const xpm_sum::radix& radix)
        : size(fixed ? fixed : radix.size), d_radix(radix),
          d_spare(reinterpret_cast<complexes*>(owner.spare.get())) {}

    /// Room for `size` values. A fixed size may stay in registers.
    HWY_INLINE complexes* room(size_t number, complexes* local) const {
        return fixed ? local : d_spare + number * size;
    }

    HWY_INLINE void twiddles(size_t place, complexes* w) const {
        w[0] = {splat(1.0f), hn::Zero(f32)};
        const complexes first = get(d_radix.twiddles.get() + 2 * place);
        KERR_EACH_ALIAS (s, 1, count())
            w[s] = s == 1 ? first : multiply(w[s / 2], w[s - s / 2]);
    }

    /// Only the outputs within `reach` of 0. It pairs the inputs, which halves the products.
    template <bool inverse>
    HWY_INLINE void dft(complexes* x, complexes* y, size_t reach) const {
        const size_t size = count();
        KERR_EACH_ALIAS (j, 1, (size + 1) / 2)
            dft_2(x[j], x[size - j]);
        KERR_EACH_ALIAS (k, 0, size / 2 + 1) {
            if (k > reach)
                break;
            complexes even = x[0], odd(hn::Zero(f32), hn::Zero(f32));
            KERR_EACH_ALIAS (j, 1, size / 2 + 1) {
                const floats cosine = splat(d_radix.cosines[j * k % size]),
                             sine = splat(d_radix.sines[j * k % size]);
                even = {hn::MulAdd(x[j].re, cosine, even.re), hn::MulAdd(x[j].im, cosine, even.im)};
                if (2 * j * k % size)
                    odd = {hn::MulAdd(x[size - j].re, sine, odd.re),
                           hn::MulAdd(x[size - j].im, sine, odd.im)};
            }
            const size_t mirror = (size - k) % size;
            if (mirror == k) {
                y[k] = even;
                continue;
            }
            y[inverse ? mirror : k] = {even.re + odd.im, even.im - odd.re};
            y[inverse ? k : mirror] = {even.re - odd.im, even.im + odd.re};
        }
    }

    HWY_INLINE size_t count() const { return fixed ? fixed : size; }

    const size_t size;

private:
    const xpm_sum::radix& d_radix;
    complexes* const d_spare;
};

void transform_points(xpm_sum& sum, const xpm_sum::radix& four, neighbour_points& source,
                      float* spectrum) {
    const size_t pols = sum.polarizations;
    sample tiles[2][2 * tile];
    sample* const points[2] = {tiles[0], tiles[1]};
    for (size_t first = 0; first < 4 * sum.length; first += 2 * tile) {
        source.read(first, 2 * tile, points);
        for (size_t p = 0; p < pols; ++p)
            for (size_t n = 0; n < 2 * tile; n += leaf) {
                hn::Vec<decltype(u64)> halves[2][4];
                for (size_t h = 0; h < 2; ++h)
                    hn::LoadInterleaved4(
                        u64, reinterpret_cast<const uint64_t*>(points[p] + n + h * leaf / 2),
                        halves[h][0], halves[h][1], halves[h][2], halves[h][3]);
                KERR_EACH_WAY (r) {
                    const floats low = hn::BitCast(f32, halves[0][r]),
                                 high = hn::BitCast(f32, halves[1][r]);
                    put({hn::ConcatEven(f32, high, low), hn::ConcatOdd(f32, high, low)},
                        sum.plane(spectrum, r, p) + (first + n) / 2);
                }
            }
    }
    const leaf_twiddles leaves = leaf_twiddles_of(sum.plan);
    for (size_t k = 0; k < 4 * pols; ++k)
        transform_part<false>(sum.plan, leaves, spectrum + k * sum.plane_floats, sum.length);
    const size_t stride = pols * sum.plane_floats;
    for (size_t place = 0; place < sum.length; place += lanes) {
        const complexes w = get(four.twiddles.get() + 2 * place), w2 = multiply(w, w),
                        w3 = multiply(w, w2);
        for (size_t p = 0; p < pols; ++p) {
            float* at = sum.plane(spectrum, 0, p) + 2 * place;
            quartet x;
            gather(at, stride, x);
            x[1] = multiply(x[1], w), x[2] = multiply(x[2], w2), x[3] = multiply(x[3], w3);
            dft_4<false>(x);
            scatter(x, stride, at);
        }
    }
}

// A leaf's vector q holds bins of the q-th quarter of a plane. So a *quarter*, 4 alias + q, says
// where a vector lies in the whole spectrum, and whether it is below 0.

struct term_work {
    const coupled_channel::xpm_term& term;
    const xpm_sum::radix& radix;
    const float *spectrum, *pulse;
    size_t aliases, sum_aliases;
    coupled_channel::dispersion_phase turns;
    float gain;
};

HWY_INLINE size_t alias_of(int64_t quarter, size_t aliases) {
    const int64_t alias = quarter >> 2;
    return alias < 0 ? alias + aliases : alias;
}

/// The pulse and the dispersion, and the first pass of the inverse transform.
template <size_t fixed>
HWY_NOINLINE void spread(xpm_sum& sum, const term_work& job) {
    const between_planes<fixed> pass(sum, job.radix);
    const size_t size = pass.count(), pols = sum.polarizations, length = sum.length;
    const size_t stride = pols * sum.plane_floats;
    const floats linear = splat(job.turns.linear), square = splat(job.turns.square),
                 cube = splat(job.turns.cube);
    complexes local_h[4 * fixed + 1];
    complexes* const h = pass.room(3, local_h);
    const auto signed_quarter = [&](size_t alias, size_t q) {
        return int64_t(4 * alias + q) - (4 * alias + q < 2 * size ? 0 : 4 * int64_t(size));
    };
    for (size_t first = 0; first < length; first += leaf) {
        const floats lowest = hn::LoadU(f32, &sum.bins[first]) * splat(0.25f / length);
        for (size_t j = 0; j < size; ++j) {
            floats turns[ways];
            complexes turn[ways];
            KERR_EACH_WAY (q) {
                const floats f = lowest + splat(signed_quarter(j, q) / 16.0f);
                turns[q] = f * hn::MulAdd(f, hn::MulAdd(f, cube, square), linear);
            }
            phasors(turns, turn);
            KERR_EACH_WAY (q) {
                const floats gain =
                    hn::Load(f32, job.pulse + j * length + first + q * lanes) * splat(job.gain);
                h[q * size + j] = {turn[q].re * gain, turn[q].im * gain};
            }
        }
        for (size_t q = 0, place = first; q < ways; ++q, place += lanes) {
            complexes local_w[fixed + 1], local_x[fixed + 1], local_y[fixed + 1];
            complexes *w = pass.room(0, local_w), *x = pass.room(1, local_x),
                      *y = pass.room(2, local_y);
            pass.twiddles(place, w);
            for (size_t p = 0, at = 2 * place; p < pols; ++p, at += sum.plane_floats) {
                KERR_EACH_ALIAS (j, 0, size) {
                    // Beyond the spectrum's own aliases the pulse is 0.
                    const size_t alias =
                        std::min(alias_of(signed_quarter(j, q), job.aliases), job.aliases - 1);
                    x[j] = multiply(get(job.spectrum + alias * stride + at), h[q * size + j]);
                }
                pass.template dft<true>(x, y, size);
                KERR_EACH_ALIAS (s, 0, size)
                    put(s ? multiply_conjugate(y[s], w[s]) : y[s],
                        sum.work.get() + s * stride + at);
            }
        }
    }
}

/// A field u -> the matrix |u|^2 I + u u', in place: its mean diagonal plus i times half their
/// difference, and then its upper corner. With one polarisation it is 2 |u|^2.
HWY_NOINLINE void to_coupling(float* of_x, float* of_y, size_t length) {
    for (size_t n = 0; n < 2 * length; n += 2 * lanes) {
        const complexes x = get(of_x + n);
        if (!of_y) {
            put({splat(2.0f) * norm(x), hn::Zero(f32)}, of_x + n);
            continue;
        }
        const complexes y = get(of_y + n);
        const floats a = norm(x), b = norm(y);
        put({splat(1.5f) * (a + b), splat(0.5f) * (a - b)}, of_x + n);
        put(multiply_conjugate(x, y), of_y + n);
    }
}

/// The last pass of the transform, and the walk-off filter: the mean of exp(-a s + i theta(s)) over
/// s from 0 to 1, for a theta that is a line.
template <size_t fixed>
HWY_NOINLINE void add_walked_off(xpm_sum& sum, const term_work& job) {
    const between_planes<fixed> pass(sum, job.radix);
    const coupled_channel::xpm_term& term = job.term;
    const size_t size = pass.count(), pols = sum.polarizations, length = sum.length;
    const size_t stride = pols * sum.plane_floats;
    const double a = term.nepers;
    const floats gain = splat(term.rad_per_watt * a / -std::expm1(-a) / term.samples);
    const floats decayed = splat(std::exp(-a)), loss = splat(-a),
                 edge = splat(term.bins / (4.0f * length));
    const floats start = splat(term.start), end = splat(term.end),
                 walked = splat(2 * M_PI * (term.end - term.start));
    const int64_t quarters = term.bins / (length / 4) + 1; // on each side
    complexes local_z[8 * fixed + 1];
    complexes* const z = pass.room(3, local_z);
    for (size_t first = 0; first < length; first += leaf) {
        for (size_t q = 0, place = first; q < ways; ++q, place += lanes) {
            complexes local_w[fixed + 1], local_x[fixed + 1];
            complexes *w = pass.room(0, local_w), *x = pass.room(1, local_x);
            pass.twiddles(place, w);
            for (size_t p = 0, at = 2 * place; p < pols; ++p, at += sum.plane_floats) {
                KERR_EACH_ALIAS (s, 0, size) {
                    const complexes value = get(sum.work.get() + s * stride + at);
                    x[s] = s ? multiply(value, w[s]) : value;
                }
                pass.template dft<false>(x, z + (2 * q + p) * size, (quarters + 3) / 4);
            }
        }
        const floats lowest = hn::LoadU(f32, &sum.bins[first]) * splat(0.25f / length);
        for (int64_t from = -quarters; from < quarters; from += ways) {
            floats f[ways], turns[ways];
            complexes at_start[ways], at_end[ways];
            KERR_EACH_WAY (k) {
                f[k] = lowest + splat((from + int64_t(k)) / 16.0f);
                turns[k] = f[k] * start;
            }
            phasors(turns, at_start);
            KERR_EACH_WAY (k)
                turns[k] = f[k] * end;
            phasors(turns, at_end);
            KERR_EACH_WAY (k) {
                const int64_t quarter = from + int64_t(k), q = quarter & 3;
                if (quarter >= quarters)
                    break;
                const complexes rate(loss, f[k] * walked);
                const complexes ends(hn::MulSub(at_end[k].re, decayed, at_start[k].re),
                                     hn::MulSub(at_end[k].im, decayed, at_start[k].im));
                const floats scale = hn::IfThenElseZero(hn::Abs(f[k]) <= edge, gain / norm(rate));
                const complexes ratio = multiply_conjugate(ends, rate),
                                h(ratio.re * scale, ratio.im * scale);
                float* to = sum.plane(sum.sums.get(), alias_of(quarter, job.sum_aliases), 0) +
                            2 * (first + q * lanes);
                for (size_t p = 0; p < pols; ++p, to += sum.plane_floats) {
                    const complexes value = z[(2 * q + p) * size + alias_of(quarter, size)],
                                    old = get(to);
                    put({hn::NegMulAdd(value.im, h.im, hn::MulAdd(value.re, h.re, old.re)),
                         hn::MulAdd(value.im, h.re, hn::MulAdd(value.re, h.im, old.im))},
                        to);
                }
            }
        }
    }
}

void add_term(xpm_sum& sum, const coupled_channel::xpm_term& term, const xpm_sum::radix& radix,
              const float* spectrum, size_t aliases, size_t sum_aliases, const float* pulse,
              const coupled_channel::dispersion_phase& turns, float gain) {
    const term_work job{term, radix, spectrum, pulse, aliases, sum_aliases, turns, gain};
    const size_t size = radix.size, pols = sum.polarizations;
    // These sizes serve neighbours of the channel's own rate, at two samples a symbol.
    (size == 5 ? spread<5> : size == 6 ? spread<6> : size == 8 ? spread<8> : spread<0>)(sum, job);
    const leaf_twiddles leaves = leaf_twiddles_of(sum.plan);
    for (size_t s = 0; s < size; ++s) {
        float* const field[2] = {sum.plane(sum.work.get(), s, 0),
                                 pols == 2 ? sum.plane(sum.work.get(), s, 1) : nullptr};
        for (size_t p = 0; p < pols; ++p)
            transform_part<true>(sum.plan, leaves, field[p], sum.length);
        to_coupling(field[0], field[1], sum.length);
        for (size_t p = pols; p-- > 0;)
            transform_part<false>(sum.plan, leaves, field[p], sum.length);
    }
    (size == 5   ? add_walked_off<5>
     : size == 6 ? add_walked_off<6>
     : size == 8 ? add_walked_off<8>
                 : add_walked_off<0>)(sum, job);
}

template <size_t fixed>
HWY_NOINLINE void spread_sums(xpm_sum& sum, const xpm_sum::radix& radix) {
    const between_planes<fixed> pass(sum, radix);
    const size_t size = pass.count(), stride = sum.polarizations * sum.plane_floats;
    complexes local_w[fixed + 1], local_x[fixed + 1], local_y[fixed + 1];
    complexes *w = pass.room(0, local_w), *x = pass.room(1, local_x), *y = pass.room(2, local_y);
    for (size_t place = 0; place < sum.length; place += lanes) {
        pass.twiddles(place, w);
        for (size_t p = 0; p < sum.polarizations; ++p) {
            float* at = sum.plane(sum.sums.get(), 0, p) + 2 * place;
            KERR_EACH_ALIAS (j, 0, size)
                x[j] = get(at + j * stride);
            pass.template dft<true>(x, y, size);
            KERR_EACH_ALIAS (s, 0, size)
                put(multiply_conjugate(y[s], w[s]), at + s * stride);
        }
    }
}

void sums_to_waveform(xpm_sum& sum, const xpm_sum::radix& radix, sample* const* coupling) {
    const size_t size = radix.size, pols = sum.polarizations;
    (size == 8 ? spread_sums<8> : spread_sums<0>)(sum, radix);
    const leaf_twiddles leaves = leaf_twiddles_of(sum.plan);
    for (size_t k = 0; k < size * pols; ++k)
        transform_part<true>(sum.plan, leaves, sum.sums.get() + k * sum.plane_floats, sum.length);
    for (size_t p = 0; p < pols; ++p)
        for (size_t first = 0; first < sum.length; first += tile)
            for (size_t s = 0; s < size; ++s) {
                sample phase[tile];
                for (size_t m = 0; m < tile; m += lanes)
                    store(get(sum.plane(sum.sums.get(), s, p) + 2 * (first + m)), phase + m);
                for (size_t m = 0; m < tile; ++m)
                    std::memcpy(coupling[p] + (first + m) * size + s, phase + m, sizeof(sample));
            }
}

} // namespace gr::kerr::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kerr::kernel {

HWY_EXPORT(order_bins);
HWY_EXPORT(transform_points);
HWY_EXPORT(add_term);
HWY_EXPORT(sums_to_waveform);

static xpm_sum::planes zeroed_floats(size_t count) {
    auto floats = allocate_floats(count);
    std::fill_n(floats.get(), count, 0);
    return floats;
}

// Planes that were a power of two apart would share their sets in the cache.
xpm_sum::xpm_sum(const coupled_channel& kernel)
    : plan(kernel.quarter_transform()), length(plan.length),
      polarizations(kernel.plan.polarizations), plane_floats(2 * length + 64), bins(length),
      d_kernel(kernel) {
    lanes = HWY_DYNAMIC_DISPATCH(order_bins)(bins.data(), length);
    const size_t most = kernel.most_samples() / length;
    work = make_planes(most);
    sums = make_planes(4 * kernel.plan.sps);
    spare = zeroed_floats(11 * most * 2 * lanes); // see between_planes::room
}

xpm_sum::planes xpm_sum::make_planes(size_t aliases) const {
    return zeroed_floats(aliases * polarizations * plane_floats);
}

const xpm_sum::radix& xpm_sum::radix_of(size_t size) {
    radix& found = d_radices[size];
    if (found.twiddles)
        return found;
    found = {size, {}, {}, zeroed_floats(2 * length)};
    for (size_t k = 0; k < size; ++k) {
        found.cosines.push_back(std::cos(2 * M_PI * k / size));
        found.sines.push_back(std::sin(2 * M_PI * k / size));
    }
    for (size_t place = 0; place < length; ++place) {
        const auto w = std::polar(1.0, -2 * M_PI * bins[place] / (size * length));
        float* at = &found.twiddles[2 * place - place % lanes];
        at[0] = w.real();
        at[lanes] = w.imag();
    }
    return found;
}

const float* xpm_sum::pulse_of(size_t pulse, size_t aliases) {
    planes& found = d_pulses[{pulse, aliases}];
    if (found)
        return found.get();
    const std::vector<float>& given = d_kernel.plan.pulses[pulse];
    const size_t count = aliases * length, reach = given.size() / 2;
    found = zeroed_floats(count);
    for (size_t first = 0; first < count; first += length)
        for (size_t place = 0; place < length; ++place) {
            const size_t bin = first + size_t(bins[place]);
            if (const size_t k = bin + reach - (2 * bin < count ? 0 : count); k < given.size())
                found[first + place] = given[k];
        }
    return found.get();
}

void xpm_sum::transform(neighbour_points& points, float* spectrum) {
    HWY_DYNAMIC_DISPATCH(transform_points)(*this, radix_of(4), points, spectrum);
}

void xpm_sum::reorder(const sample* const* ordered, size_t aliases, float* spectrum) const {
    for (size_t k = 0; k < aliases * polarizations; ++k, spectrum += plane_floats)
        for (size_t first = 0; first < length; first += lanes)
            for (size_t lane = 0; lane < lanes; ++lane) {
                const sample value = ordered[k % polarizations][k / polarizations * length +
                                                                size_t(bins[first + lane])];
                spectrum[2 * first + lane] = value.real();
                spectrum[2 * first + lanes + lane] = value.imag();
            }
}

void xpm_sum::add(const coupled_channel::xpm_term& term, const float* spectrum, size_t aliases,
                  const coupled_channel::dispersion_phase& turns, float gain) {
    const size_t size = term.samples / length;
    HWY_DYNAMIC_DISPATCH(add_term)(*this, term, radix_of(size), spectrum, aliases,
                                   4 * d_kernel.plan.sps, pulse_of(term.pulse, size), turns, gain);
}

void xpm_sum::finish(sample* const* coupling) {
    const size_t size = 4 * d_kernel.plan.sps;
    HWY_DYNAMIC_DISPATCH(sums_to_waveform)(*this, radix_of(size), coupling);
    std::fill_n(sums.get(), size * polarizations * plane_floats, 0);
}

} // namespace gr::kerr::kernel
#endif
