// SPDX-License-Identifier: GPL-3.0-or-later
#include "widely_linear_filter.h"

#include "kernel/core/checks.h"
#include "kernel/filter/fft_plans.h"
#include "kernel/simd/targets.h"

#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/coherent/widely_linear_filter.cc"
#include <hwy/foreach_target.h>

#include "kernel/simd/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kerr::kernel::HWY_NAMESPACE {

/// out = (or +=) turn * response * spectrum
void weigh_bins(const sample* response, const sample* spectrum, sample turn, size_t count,
                bool adds, sample* out) {
    for (size_t k = 0; k < count; k += lanes) {
        const size_t left = count - k;
        complexes z =
            multiply(multiply(load(spectrum + k, left), load(response + k, left)), splat(turn));
        if (adds) {
            const complexes sum = load(out + k, left);
            z = {z.re + sum.re, z.im + sum.im};
        }
        store(z, out + k, left);
    }
}

} // namespace gr::kerr::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kerr::kernel {

HWY_EXPORT(weigh_bins);

widely_linear_filter::widely_linear_filter(frame_shape frame, const std::vector<sample>& responses,
                                           int64_t shift_bins, size_t polarizations)
    : d_frame(frame), d_shift(shift_bins & (frame.length - 1)), d_pols(polarizations) {
    d_margins = margins_of(frame);
    require_count(polarizations, 1, 2, "polarizations");
    const size_t length = frame.length, each = 2 * d_pols * length;
    require(responses.size() == each || responses.size() == 2 * each,
            "responses: need two for each output and polarisation");
    require_finite(responses, "responses");
    for (auto first = responses.begin(); first != responses.end(); first += length) {
        auto& own = d_responses.emplace_back();
        if (std::any_of(first, first + length, [](sample h) { return h != 0.0f; }))
            for (size_t k = 0; k < length; ++k)
                own.push_back(first[(k + d_shift) & (length - 1)] / float(length));
    }
    d_fft = std::make_shared<fft_plans>(length);
    const port waveform{scalar::complex, 1, d_pols};
    d_ports = {{waveform}, std::vector(responses.size() / each, waveform)};
}

void widely_linear_filter::run(const span& work) const {
    const size_t length = d_frame.length, overlap = d_frame.overlap, hop = d_margins.hop;
    require(work.steps % hop == 0, "steps: not a whole number of frames");
    const auto field = allocate_samples(length), sum = allocate_samples(length);
    const sample_buffer spectra[2] = {allocate_samples(length), allocate_samples(length)};
    const auto weigh = HWY_DYNAMIC_DISPATCH(weigh_bins);
    for (size_t done = 0; done < work.steps; done += hop) {
        // A shift of the bins starts its phase with the frame, and it must go on with the stream.
        const size_t turns = ((work.first + done - overlap) * d_shift) & (length - 1);
        const auto turn = sample(std::polar(1.0, -2 * M_PI * turns / length));
        for (size_t pol = 0; pol < d_pols; ++pol) {
            const sample* in = work.input<sample>(0) + done * d_pols - overlap * d_pols + pol;
            for (size_t n = 0; n < length; ++n)
                std::memcpy(&field[n], in + n * d_pols, sizeof(sample));
            d_fft->forward(field.get(), spectra[0].get());
            bool is_mirrored = false;
            for (size_t o = 0; o < d_ports.outputs.size() && work.out[o]; ++o) {
                bool adds = false;
                for (size_t term = 0; term < 2; ++term) {
                    const auto& response = d_responses[(o * d_pols + pol) * 2 + term];
                    if (response.empty())
                        continue;
                    if (term && !std::exchange(is_mirrored, true))
                        for (size_t k = 0; k < length; ++k)
                            spectra[1][k] = std::conj(spectra[0][(length - k) & (length - 1)]);
                    const size_t wrap = length - d_shift;
                    weigh(response.data(), &spectra[term][d_shift], turn, wrap, adds, sum.get());
                    weigh(response.data() + wrap, spectra[term].get(), turn, d_shift, adds,
                          sum.get() + wrap);
                    adds = true;
                }
                if (!adds)
                    std::fill_n(sum.get(), length, 0);
                d_fft->inverse(sum.get(), field.get());
                sample* out = work.output<sample>(o) + done * d_pols + pol;
                for (size_t n = 0; n < hop; ++n)
                    std::memcpy(out + n * d_pols, &field[overlap + n], sizeof(sample));
            }
        }
    }
}

} // namespace gr::kerr::kernel
#endif
