// SPDX-License-Identifier: GPL-3.0-or-later
#include "coupled_loops.h"

#include "kernel/simd/targets.h"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/coupled/coupled_loops.cc"
#include <hwy/foreach_target.h>

#include "kernel/simd/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kerr::kernel::HWY_NAMESPACE {

/// The frequencies of a bundle of bins.
HWY_INLINE void frequencies(const bin_run& bins, size_t start, floats (&f)[ways]) {
    KERR_EACH_WAY (w)
        f[w] = hn::Iota(f32, float(bins.first + int64_t(start + w * lanes))) * splat(bins.pitch);
}

HWY_INLINE complexes scaled(const complexes& z, const floats& gain) {
    return {z.re * gain, z.im * gain};
}

HWY_INLINE complexes sum_of(const complexes& a, const complexes& b) {
    return {a.re + b.re, a.im + b.im};
}

HWY_INLINE complexes conjugate(const complexes& z) {
    return {z.re, hn::Neg(z.im)};
}

/// `gains` has room for a whole last vector.
void disperse(const sample* const* in, size_t pols, const bin_run& bins, const float* gains,
              float scale, const coupled_channel::dispersion_phase& phase, sample* const* out) {
    const floats linear = splat(phase.linear), square = splat(phase.square),
                 cube = splat(phase.cube);
    for (size_t start = 0; start < bins.count; start += bundle) {
        floats f[ways], turns[ways];
        complexes turn[ways];
        frequencies(bins, start, f);
        KERR_EACH_WAY (w)
            turns[w] = f[w] * hn::MulAdd(f[w], hn::MulAdd(f[w], cube, square), linear);
        phasors(turns, turn);
        for (size_t w = 0, k = start; w < ways && k < bins.count; ++w, k += lanes) {
            const floats gain = gains ? hn::LoadU(f32, gains + k) * splat(scale) : splat(scale);
            const complexes h = scaled(turn[w], gain);
            for (size_t p = 0; p < pols; ++p)
                store(multiply(load(in[p] + k, bins.count - k), h), out[p] + k, bins.count - k);
        }
    }
}

void plate_bins(sample* const* spectra, const bin_run& bins, const waveplate& plate) {
    const complexes a = splat(plate.a), b = splat(plate.b);
    for (size_t start = 0; start < bins.count; start += bundle) {
        floats turns[ways];
        complexes late[ways];
        frequencies(bins, start, turns);
        KERR_EACH_WAY (w)
            turns[w] *= splat(-0.5f * plate.delay_samples);
        phasors(turns, late);
        for (size_t w = 0, k = start; w < ways && k < bins.count; ++w, k += lanes) {
            const size_t left = bins.count - k;
            const complexes x = load(spectra[0] + k, left), y = load(spectra[1] + k, left);
            const complexes ay = multiply(y, conjugate(a)), bx = multiply(x, conjugate(b));
            store(multiply(sum_of(multiply(x, a), multiply(y, b)), late[w]), spectra[0] + k, left);
            store(multiply({ay.re - bx.re, ay.im - bx.im}, conjugate(late[w])), spectra[1] + k,
                  left);
        }
    }
}

void mix_polarizations(sample* const* field, size_t count, const jones_matrix& m) {
    for (size_t n = 0; n < count; n += lanes) {
        const complexes x = load(field[0] + n, count - n), y = load(field[1] + n, count - n);
        for (size_t p = 0; p < 2; ++p)
            store(sum_of(multiply(x, splat(m[2 * p])), multiply(y, splat(m[2 * p + 1]))),
                  field[p] + n, count - n);
    }
}

void add_values(const sample* from, size_t count, float factor, sample* to) {
    for (size_t n = 0; n < count; n += lanes) {
        const size_t left = count - n;
        if (HWY_UNLIKELY(left < lanes)) {
            const complexes x = load(from + n, left), y = load(to + n, left);
            return store(
                {hn::MulAdd(x.re, splat(factor), y.re), hn::MulAdd(x.im, splat(factor), y.im)},
                to + n, left);
        }
        for (const size_t k : {2 * n, 2 * n + lanes})
            hn::StoreU(hn::MulAdd(hn::LoadU(f32, as_floats(from) + k), splat(factor),
                                  hn::LoadU(f32, as_floats(to) + k)),
                       f32, as_floats(to) + k);
    }
}

void multiply_values(const sample* factors, size_t count, sample* values) {
    for (size_t n = 0; n < count; n += lanes)
        store(multiply(load(values + n, count - n), load(factors + n, count - n)), values + n,
              count - n);
}

// A Hermitian matrix is a mean phase and a vector s of Pauli's matrices, and its exponential is
// exp(i mean) (cos |s| + i sin |s| s / |s|).
template <size_t pols>
HWY_INLINE void rotate_all(sample* const* field, size_t count, float rad_per_watt,
                           const sample* const* coupling) {
    const floats per_rad = splat(0.5 / M_PI);
    const complexes none(hn::Zero(f32), hn::Zero(f32));
    for (size_t start = 0; start < count; start += bundle) {
        floats turns[ways], sizes[ways];
        complexes diagonal[ways], corner[ways], common[ways], mixing[ways];
        KERR_EACH_WAY (w) {
            const size_t n = start + w * lanes;
            floats power = norm(load_mixed(field[0] + n));
            if (pols == 2)
                power += norm(load_mixed(field[pols - 1] + n));
            diagonal[w] = coupling ? load_mixed(coupling[0] + n) : none;
            corner[w] = coupling && pols == 2 ? load_mixed(coupling[pols - 1] + n) : none;
            turns[w] = hn::MulAdd(power, splat(rad_per_watt), diagonal[w].re) * per_rad;
        }
        phasors(turns, common);
        if (pols == 1 || !coupling) {
            KERR_EACH_WAY (w)
                for (size_t p = 0; p < pols; ++p) {
                    sample* at = field[p] + start + w * lanes;
                    store_mixed(multiply(load_mixed(at), common[w]), at);
                }
            continue;
        }
        KERR_EACH_WAY (w) {
            sizes[w] = hn::Sqrt(
                hn::MulAdd(diagonal[w].im, diagonal[w].im, norm(corner[w]) + splat(1e-30f)));
            turns[w] = sizes[w] * per_rad;
        }
        phasors(turns, mixing);
        KERR_EACH_WAY (w) {
            sample *at_x = field[0] + start + w * lanes,
                   *at_y = field[pols - 1] + start + w * lanes;
            const complexes x = multiply(load_mixed(at_x), common[w]),
                            y = multiply(load_mixed(at_y), common[w]);
            const floats share = mixing[w].im / sizes[w];
            const complexes a(mixing[w].re, diagonal[w].im * share);
            const complexes b(hn::Neg(corner[w].im) * share, corner[w].re * share);
            const complexes bx = multiply(x, conjugate(b)), ay = multiply(y, conjugate(a));
            store_mixed(sum_of(multiply(x, a), multiply(y, b)), at_x);
            store_mixed({ay.re - bx.re, ay.im - bx.im}, at_y);
        }
    }
}

void rotate_field(sample* const* field, size_t pols, size_t count, float rad_per_watt,
                  const sample* const* coupling) {
    if (pols == 1)
        rotate_all<1>(field, count, rad_per_watt, coupling);
    else
        rotate_all<2>(field, count, rad_per_watt, coupling);
}

} // namespace gr::kerr::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kerr::kernel {

HWY_EXPORT(disperse);
HWY_EXPORT(plate_bins);
HWY_EXPORT(mix_polarizations);
HWY_EXPORT(add_values);
HWY_EXPORT(multiply_values);
HWY_EXPORT(rotate_field);

void disperse_bins(const sample* const* in, size_t pols, const bin_run& bins, const float* gains,
                   float scale, const coupled_channel::dispersion_phase& turns,
                   sample* const* out) {
    HWY_DYNAMIC_DISPATCH(disperse)(in, pols, bins, gains, scale, turns, out);
}

void pass_plate(sample* const* spectra, const bin_run& bins, const waveplate& plate) {
    HWY_DYNAMIC_DISPATCH(plate_bins)(spectra, bins, plate);
}

void pass_jones(sample* const* field, size_t count, const jones_matrix& jones) {
    HWY_DYNAMIC_DISPATCH(mix_polarizations)(field, count, jones);
}

void add_scaled(const sample* from, size_t count, float factor, sample* to) {
    HWY_DYNAMIC_DISPATCH(add_values)(from, count, factor, to);
}

void multiply_by(const std::vector<sample>& factors, sample* values) {
    HWY_DYNAMIC_DISPATCH(multiply_values)(factors.data(), factors.size(), values);
}

void nonlinear_step(sample* const* field, size_t pols, size_t count, float rad_per_watt,
                    const sample* const* coupling) {
    HWY_DYNAMIC_DISPATCH(rotate_field)(field, pols, count, rad_per_watt, coupling);
}

} // namespace gr::kerr::kernel
#endif
