// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/kerr/kernel/fiber.h>

#include "targets.h"

#include "checks.h"
#include "fft_plans.h"
#include "kerr_rotation.h"
#include "random.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/fiber.cc"
#include <hwy/foreach_target.h>

#include "vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kerr::kernel::HWY_NAMESPACE {

// Bin k turns by rate * k^2, which can be thousands of turns. The rate's first 32 binary places
// multiply k^2 modulo one turn, exactly, and the rest is small enough for a float. That costs less
// than reading a table for every step, and takes no memory. Bins k and -k share the work.
void disperse(sample* spectrum, size_t length, double chirp) {
    const double turns_per_bin_squared = chirp / (2 * M_PI * length * length);
    const double scaled = std::remainder(turns_per_bin_squared, 1.0) * 0x1p32;
    const int64_t whole = std::llround(scaled);
    const words coarse = hn::Set(u32, static_cast<uint32_t>(whole));
    const floats fine = splat(static_cast<float>((scaled - whole) * 0x1p-32));
    const floats scale = splat(1.0f / length);
    const sample nyquist = spectrum[length / 2];
    for (size_t first = 1; first <= length / 2; first += lanes) {
        const words k = hn::Iota(u32, first);
        const floats real_k = hn::ConvertTo(f32, hn::BitCast(i32, k));
        complexes h = phasor(hn::MulAdd(real_k * real_k, fine, signed_turns(k * k * coarse)));
        h = {h.re * scale, h.im * scale};
        store(multiply(load(spectrum + first), h), spectrum + first);
        sample* mirror = spectrum + length - first - (lanes - 1);
        if (mirror == spectrum + length / 2)
            *mirror = nyquist; // it is its own mirror, and must turn only once
        store(multiply(load(mirror), {hn::Reverse(f32, h.re), hn::Reverse(f32, h.im)}), mirror);
    }
    spectrum[0] /= static_cast<float>(length);
}

} // namespace gr::kerr::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kerr::kernel {

HWY_EXPORT(disperse);

fiber::fiber(frame_shape frame, std::vector<double> chirps, std::vector<double> kicks, size_t spans,
             double noise_variance_per_span, uint64_t seed)
    : d_frame(frame), d_chirps(std::move(chirps)), d_kicks(std::move(kicks)), d_spans(spans),
      d_noise_variance(noise_variance_per_span), d_seed(seed) {
    d_margins = margins_of(frame);
    require(d_chirps.size() == d_kicks.size() + 1, "chirps: need one more than there are kicks");
    require_count(d_kicks.size(), 0, 1 << 20, "kicks");
    require_finite(d_chirps, "chirps");
    require_finite(d_kicks, "kicks");
    require_count(spans, 1, 1 << 20, "spans");
    require_non_negative(noise_variance_per_span, "noise_variance_per_span");
    d_fft = std::make_shared<fft_plans>(frame.length);
    d_ports = {{{scalar::complex}}, {{scalar::complex}}};
}

// Noise belongs to a place in the stream, so frames that overlap see the same noise there.
void fiber::run(const span& work) const {
    require(work.steps % d_margins.hop == 0, "steps: not a whole number of frames");
    const size_t length = d_frame.length;
    const auto field_buffer = d_fft->allocate(), spectrum = d_fft->allocate();
    sample* const field = field_buffer.get();
    for (size_t done = 0; done < work.steps; done += d_margins.hop) {
        std::copy_n(work.input<sample>(0) + done - d_frame.overlap, length, field);
        for (uint32_t span = 0; span < d_spans; ++span) {
            for (size_t step = 0; step < d_chirps.size(); ++step) {
                if (d_chirps[step] != 0) {
                    d_fft->forward(field, spectrum.get());
                    HWY_DYNAMIC_DISPATCH(disperse)(spectrum.get(), length, d_chirps[step]);
                    d_fft->inverse(spectrum.get(), field);
                }
                if (step < d_kicks.size())
                    kerr_rotate(&field, &field, 1, length, d_kicks[step]);
            }
            add_noise({d_seed, purpose::amplifier_noise, span}, work.first + done - d_frame.overlap,
                      length, d_noise_variance, field);
        }
        std::copy_n(field + d_frame.overlap, d_margins.hop, work.output<sample>(0) + done);
    }
}

} // namespace gr::kerr::kernel
#endif
