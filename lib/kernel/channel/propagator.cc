// SPDX-License-Identifier: GPL-3.0-or-later
// The split-step Fourier method (SSFM), on the nonlinear Schroedinger or the Manakov equation:
// a <- exp(i gamma L_eff |a|^2) IFFT(H FFT(a)). Agrawal, Nonlinear Fiber Optics.

#include "kernel/simd/targets.h"

#include "kernel/core/checks.h"
#include "propagator.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/channel/propagator.cc"
#include <hwy/foreach_target.h>

#include "radix-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kerr::kernel::HWY_NAMESPACE {

template <size_t pols>
class stepper {
public:
    HWY_INLINE stepper(const propagator& plan, float* scratch)
        : d_plan(plan), d_length(plan.length), d_field(scratch),
          d_power(scratch + width * plan.length) {
        d_leaf = leaf_twiddles_of(plan);
        HWY_ALIGN uint32_t bins[lanes];
        for (size_t lane = 0; lane < lanes; ++lane)
            bins[lane] = leaf_bin(lane) * (d_length / leaf);
        d_leaf_bins = hn::Load(u32, bins);
    }

    HWY_NOINLINE void run(sample* samples, const fiber_step* steps, size_t count,
                          outer_bands* bands) {
        d_bands = bands;
        copy<true>(samples);
        bool is_divided = false; // the outermost pass of the next linear step is done
        for (const fiber_step *step = steps, *end = steps + count; step != end; ++step) {
            if (step->is_linear() || d_bands) {
                if (!is_divided)
                    pass_4<pols, false>(d_plan, d_field, d_length);
                set_dispersion(step->quadratic_rad);
                d_common_phase = step->common_phase;
                d_plate = step->plate.is_present() ? &step->plate : nullptr;
                d_shape = step->shape.is_present() ? &step->shape : nullptr;
                d_lumped = step->lumped;
                disperse_parts(d_field, d_length, 0);
                d_bands = nullptr;
                is_divided = step + 1 != end && step[1].is_linear() && d_plan.power_taps.empty();
                if (is_divided) {
                    merge_rotate_divide(step->kerr_rad_w, step->kerr_turns);
                    continue;
                }
                pass_4<pols, true>(d_plan, d_field, d_length);
            }
            if (step->kerr_rad_w != 0 || step->kerr_turns != 0)
                nonlinear_step(step->kerr_rad_w, step->kerr_turns);
        }
        copy<false>(samples);
    }

private:
    static constexpr size_t width = 2 * pols; // floats a sample

    template <bool inward>
    HWY_INLINE void copy(sample* samples) {
        for (size_t n = 0; n < d_length; n += lanes) {
            float *outer = as_floats(samples) + width * n, *inner = d_field + width * n;
            complexes z[pols];
            for (size_t p = 0; p < pols && !inward; ++p)
                z[p] = get(inner + 2 * lanes * p);
            if constexpr (inward && pols == 1)
                hn::LoadInterleaved2(f32, outer, z[0].re, z[0].im);
            else if constexpr (inward)
                hn::LoadInterleaved4(f32, outer, z[0].re, z[0].im, z[1].re, z[1].im);
            else if constexpr (pols == 1)
                hn::StoreInterleaved2(z[0].re, z[0].im, f32, outer);
            else
                hn::StoreInterleaved4(z[0].re, z[0].im, z[1].re, z[1].im, f32, outer);
            for (size_t p = 0; p < pols && inward; ++p)
                put(z[p], inner + 2 * lanes * p);
        }
    }

    // Bin k turns by rate * k^2, which can be thousands of turns. The rate's first 32 binary places
    // multiply k^2 modulo one turn, exactly, and the rest is small enough for a float. That costs
    // about as much as reading a table for every step, and takes no memory.
    HWY_INLINE void set_dispersion(double quadratic_rad) {
        const double turns_per_bin_squared = quadratic_rad / (2 * M_PI * d_length * d_length);
        const double scaled = std::remainder(turns_per_bin_squared, 1.0) * 0x1p32;
        const int64_t whole = std::llround(scaled);
        d_coarse_rate = static_cast<uint32_t>(whole);
        d_fine_rate = (scaled - whole) * 0x1p-32;
    }

    /// The signed bins in a transformed leaf's vector q.
    HWY_INLINE words bins_of(size_t first_bin, size_t q) const {
        return d_leaf_bins + hn::Set(u32, first_bin + q * d_length / 4 - q / 2 * d_length);
    }

    HWY_NOINLINE void pass_plate(float* spectra, size_t first_bin) const {
        floats turns[ways];
        complexes late[ways];
        KERR_EACH_WAY (q)
            turns[q] = hn::ConvertTo(f32, hn::BitCast(i32, bins_of(first_bin, q))) *
                       splat(-0.5f * d_plate->delay_samples / d_length);
        phasors(turns, late);
        const complexes a = splat(d_plate->a), b = splat(d_plate->b);
        for (size_t q = 0; q < ways; ++q, spectra += width * lanes) {
            const complexes x = get(spectra), y = get(spectra + 2 * lanes);
            const complexes ax = multiply(x, a), by = multiply(y, b);
            const complexes ay = multiply_conjugate(y, a), bx = multiply_conjugate(x, b);
            put(multiply({ax.re + by.re, ax.im + by.im}, late[q]), spectra);
            put(multiply_conjugate({ay.re - bx.re, ay.im - bx.im}, late[q]), spectra + 2 * lanes);
        }
    }

    HWY_NOINLINE void pass_lumped(float* spectra, size_t first_bin) const {
        for (size_t q = 0; q < ways; ++q, spectra += width * lanes) {
            if (!d_lumped->gains.empty()) {
                const words bins = bins_of(first_bin, q) & hn::Set(u32, d_length - 1);
                const floats gain =
                    hn::GatherIndex(f32, d_lumped->gains.data(), hn::BitCast(i32, bins));
                for (float* at = spectra; at != spectra + width * lanes; at += lanes)
                    hn::Store(hn::Load(f32, at) * gain, f32, at);
            }
            if (pols == 1 || !d_lumped->jones)
                continue;
            const complexes x = get(spectra), y = get(spectra + 2 * lanes);
            for (size_t p = 0; p < pols; ++p) {
                const complexes of_x = multiply(x, splat((*d_lumped->jones)[2 * p]));
                const complexes of_y = multiply(y, splat((*d_lumped->jones)[2 * p + 1]));
                put({of_x.re + of_y.re, of_x.im + of_y.im}, spectra + 2 * lanes * p);
            }
        }
    }

    /// Only vectors 1 and 2 of a leaf hold bins beyond a quarter of the sample rate.
    HWY_NOINLINE void measure_bands(const float* spectra, size_t leaves, size_t first_bin,
                                    size_t bin_step) const {
        for (size_t band = 0; band < outer_bands::count; ++band) {
            const floats edge = splat(outer_bands::edges[band] * d_length);
            floats sum = hn::Zero(f32);
            for (size_t l = 0; l < leaves; ++l)
                for (size_t q = 1; q < 3; ++q) {
                    const words k = bins_of(first_bin + l * bin_step, q);
                    sum +=
                        hn::IfThenElseZero(hn::Abs(hn::ConvertTo(f32, hn::BitCast(i32, k))) >= edge,
                                           power_of(spectra + width * (l * leaf + q * lanes)));
                }
            d_bands->beyond[band] += hn::GetLane(hn::SumOfLanes(f32, sum));
        }
    }

    /// Multiplies a leaf's response by the step's shape.
    HWY_NOINLINE void apply_shape(complexes* response, size_t first_bin) const {
        const auto [cubic, tilt, level, delay] = *d_shape;
        // Then a float holds the phase, and the series the gain, to about 1e-7. Most steps are so.
        const bool is_gentle = std::abs(cubic) < 16 && std::abs(tilt) / 2 + std::abs(level) < 0.05;
        floats turns[ways], gains[ways];
        KERR_EACH_WAY (q) {
            const floats f = hn::ConvertTo(f32, hn::BitCast(i32, bins_of(first_bin, q))) *
                             splat(1.0f / d_length);
            if (is_gentle) {
                turns[q] = f * f * f * splat(cubic / (2 * M_PI)) - f * splat(delay);
                const floats x = hn::MulAdd(f, splat(tilt), splat(level));
                gains[q] = hn::MulAdd(x, splat(1.0f / 24), splat(1.0f / 6));
                for (const float term : {0.5f, 1.0f, 1.0f})
                    gains[q] = hn::MulAdd(x, gains[q], splat(term));
                continue;
            }
            HWY_ALIGN float phase[lanes], gain[lanes];
            hn::Store(f, f32, phase);
            for (size_t lane = 0; lane < lanes; ++lane) {
                const double at = phase[lane],
                             whole = cubic / (2 * M_PI) * at * at * at - delay * at;
                phase[lane] = whole - std::rint(whole);
                gain[lane] = tilt == 0 && level == 0 ? 1 : std::exp(tilt * at + level);
            }
            turns[q] = hn::Load(f32, phase);
            gains[q] = hn::Load(f32, gain);
        }
        complexes turn[ways];
        phasors(turns, turn);
        KERR_EACH_WAY (q)
            response[q] = multiply(response[q], {turn[q].re * gains[q], turn[q].im * gains[q]});
    }

    /// The linear step on `count` leaves in a row, whose first bins are `bin_step` apart.
    /// Three short loops, because one long one would leave the CPU waiting on its own results.
    HWY_NOINLINE void disperse_leaves(float* part, size_t count, size_t first_bin,
                                      size_t bin_step) const {
        complexes h[4][ways];
        const floats scale = splat(1.0f / d_length), fine = splat(d_fine_rate);
        const words coarse = hn::Set(u32, d_coarse_rate);
        // Added whole and first, the common phase would round the fine rate away. Its low bits go
        // first, and dither the rounding of the sum with the rest.
        const words low_common = hn::Set(u32, d_common_phase & 0xff);
        const floats common = splat(int32_t(d_common_phase & ~0xffu) * 0x1p-32f);
        for (size_t l = 0; l < count; ++l) {
            floats turns[ways];
            KERR_EACH_WAY (q) {
                const words k = bins_of(first_bin + l * bin_step, q);
                const floats real_k = hn::ConvertTo(f32, hn::BitCast(i32, k));
                turns[q] =
                    hn::MulAdd(real_k * real_k, fine, signed_turns(k * k * coarse + low_common)) +
                    common;
            }
            phasors(turns, h[l]);
            KERR_EACH_WAY (q)
                h[l][q] = {h[l][q].re * scale, h[l][q].im * scale};
        }
        for (size_t l = 0; d_shape && l < count; ++l)
            apply_shape(h[l], first_bin + l * bin_step);
        const leaf_twiddles w = d_leaf;
        for (size_t i = 0; i < count * pols; ++i) {
            float* at = part + i / pols * width * leaf + i % pols * 2 * lanes;
            quartet x;
            gather(at, width * lanes, x);
            leaf_forward(x, w);
            KERR_EACH_WAY (q)
                x[q] = multiply(x[q], h[i / pols][q]);
            scatter(x, width * lanes, at);
        }
        if (d_bands)
            measure_bands(part, count, first_bin, bin_step);
        for (size_t l = 0; pols == 2 && d_plate && l < count; ++l)
            pass_plate(part + l * width * leaf, first_bin + l * bin_step);
        for (size_t l = 0; d_lumped && l < count; ++l)
            pass_lumped(part + l * width * leaf, first_bin + l * bin_step);
        for (size_t i = 0; i < count * pols; ++i) {
            float* at = part + i / pols * width * leaf + i % pols * 2 * lanes;
            quartet x;
            gather(at, width * lanes, x);
            leaf_inverse(x, w);
            scatter(x, width * lanes, at);
        }
    }

    /// The linear step on the four quarters of a part that has been divided. Going depth first
    /// keeps most passes in the L1 cache.
    HWY_NOINLINE void disperse_parts(float* part, size_t size, size_t first_bin) const {
        const size_t quarter = size / 4, bin_step = d_length / size;
        if (quarter == leaf)
            return disperse_leaves(part, 4, first_bin, bin_step);
        for (size_t q = 0; q < 4; ++q, part += width * quarter, first_bin += bin_step)
            if (quarter == 2 * leaf) {
                pass_2<pols, false>(d_plan, part);
                disperse_leaves(part, 2, first_bin, 4 * bin_step);
                pass_2<pols, true>(d_plan, part);
            } else {
                pass_4<pols, false>(d_plan, part, quarter);
                disperse_parts(part, quarter, first_bin);
                pass_4<pols, true>(d_plan, part, quarter);
            }
    }

    static HWY_INLINE floats power_of(const float* at) {
        return pols == 1 ? norm(get(at)) : norm(get(at)) + norm(get(at + 2 * lanes));
    }

    /// The outermost passes of two linear steps and the nonlinear one between, in one trip through
    /// memory.
    HWY_NOINLINE void merge_rotate_divide(double rad_per_watt, float common_turns) const {
        const float* table = d_plan.twiddles(d_length);
        const size_t stride = width * d_length / 4;
        const floats rate = splat(rad_per_watt / (2 * M_PI));
        constexpr size_t batch = 8; // vectors: short loops again, on what is still in L1
        for (size_t first = 0; first < d_length / 4; first += batch * lanes) {
            HWY_ALIGN float merged[batch][4][width * lanes];
            complexes turn[batch][ways];
            for (size_t b = 0, n = first; b < batch; ++b, n += lanes) {
                const complexes w[3] = {twiddle(table, n, 1), twiddle(table, n, 2),
                                        twiddle(table, n, 3)};
                KERR_EACH_POLARIZATION (p) {
                    quartet x;
                    gather(d_field + width * n + 2 * lanes * p, stride, x);
                    merge_4(x, w);
                    scatter(x, width * lanes, merged[b][0] + 2 * lanes * p);
                }
            }
            for (size_t b = 0; b < batch; ++b) {
                floats turns[ways];
                KERR_EACH_WAY (q)
                    turns[q] = hn::MulAdd(power_of(merged[b][q]), rate, splat(common_turns));
                phasors(turns, turn[b]);
            }
            for (size_t b = 0, n = first; b < batch; ++b, n += lanes) {
                const complexes w[3] = {twiddle(table, n, 1), twiddle(table, n, 2),
                                        twiddle(table, n, 3)};
                KERR_EACH_POLARIZATION (p) {
                    quartet x;
                    KERR_EACH_WAY (q)
                        x[q] = multiply(get(merged[b][q] + 2 * lanes * p), turn[b][q]);
                    divide_4(x, w);
                    scatter(x, stride, d_field + width * n + 2 * lanes * p);
                }
            }
        }
    }

    HWY_NOINLINE void nonlinear_step(double rad_per_watt, float common_turns) const {
        const std::vector<float>& taps = d_plan.power_taps;
        const size_t reach = taps.empty() ? 0 : taps.size() - 1;
        float* const power = d_power + reach;
        for (size_t n = 0; n < d_length; n += lanes)
            hn::StoreU(power_of(d_field + width * n), f32, power + n);
        std::copy_n(power + d_length - reach, reach, d_power);
        std::copy_n(power, reach, power + d_length);
        const floats rate = splat(rad_per_watt / (2 * M_PI));
        for (size_t n = 0; n < d_length; n += bundle) {
            floats turns[ways];
            complexes turn[ways];
            const float* centre = power + n;
            KERR_EACH_WAY (w)
                turns[w] = hn::LoadU(f32, centre + w * lanes) * splat(taps.empty() ? 1 : taps[0]);
            for (size_t lag = 1; lag <= reach; ++lag)
                KERR_EACH_WAY (w)
                    turns[w] = hn::MulAdd(hn::LoadU(f32, centre + w * lanes - lag) +
                                              hn::LoadU(f32, centre + w * lanes + lag),
                                          splat(taps[lag]), turns[w]);
            KERR_EACH_WAY (w)
                turns[w] = hn::MulAdd(turns[w], rate, splat(common_turns));
            phasors(turns, turn);
            KERR_EACH_WAY (w)
                KERR_EACH_POLARIZATION (p) {
                    float* at = d_field + width * (n + w * lanes) + 2 * lanes * p;
                    put(multiply(get(at), turn[w]), at);
                }
        }
    }

    leaf_twiddles d_leaf;
    words d_leaf_bins;
    const propagator& d_plan;
    const size_t d_length;
    float *const d_field, *const d_power;
    uint32_t d_coarse_rate = 0, d_common_phase = 0;
    float d_fine_rate = 0;
    const waveplate* d_plate = nullptr;
    const spectral_shape* d_shape = nullptr;
    const lumped_response* d_lumped = nullptr;
    outer_bands* d_bands = nullptr;
};

void propagate(const propagator& plan, sample* field, const fiber_step* steps, size_t count,
               float* scratch, outer_bands* bands) {
    if (plan.polarizations == 1)
        stepper<1>(plan, scratch).run(field, steps, count, bands);
    else
        stepper<2>(plan, scratch).run(field, steps, count, bands);
}

} // namespace gr::kerr::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kerr::kernel {
namespace {

HWY_EXPORT(propagate);

} // namespace

hwy::AlignedFreeUniquePtr<float[]> allocate_floats(size_t count) {
    auto floats = hwy::AllocateAligned<float>(count);
    if (!floats)
        throw std::bad_alloc();
    return floats;
}

void lumped_response::check(size_t length, size_t polarizations) const {
    require(gains.empty() || gains.size() == length,
            "responses: need a gain for every bin, or none");
    require_finite(gains, "responses");
    require(!jones || polarizations == 2, "responses: a Jones matrix needs two polarisations");
    for (const sample value : jones.value_or(jones_matrix{}))
        require(is_finite(value), "responses: hold a NaN or an infinity");
}

propagator::propagator(size_t frame_length, size_t frame_polarizations, std::vector<float> taps)
    : length(frame_length), polarizations(frame_polarizations), power_taps(std::move(taps)),
      d_twiddles(__builtin_ctzl(length) + 1) {
    constexpr size_t least_leaf = 16, largest_pair = 128; // of leaves, on any SIMD target
    for (size_t size = length; size >= least_leaf; size /= size > 2 * largest_pair ? 4 : 2) {
        const size_t count = std::max(size / (size > largest_pair ? 4 : 2), twiddle_run);
        float* table = (d_twiddles[__builtin_ctzl(size)] = allocate_floats(6 * count)).get();
        for (size_t first = 0; first < count; first += twiddle_run)
            for (size_t power = 1; power < 4; ++power, table += 2 * twiddle_run)
                for (size_t n = 0; n < twiddle_run; ++n) {
                    const auto w = std::polar(1.0, -2 * M_PI * power * (first + n) / size);
                    table[n] = w.real();
                    table[twiddle_run + n] = w.imag();
                }
    }
}

hwy::AlignedFreeUniquePtr<float[]> propagator::make_scratch() const {
    return allocate_floats((2 * polarizations + 1) * length + 2 * power_taps.size());
}

void propagator::run(sample* field, const fiber_step* steps, size_t count, float* scratch,
                     outer_bands* bands) const {
    HWY_DYNAMIC_DISPATCH(propagate)(*this, field, steps, count, scratch, bands);
}

} // namespace gr::kerr::kernel
#endif
