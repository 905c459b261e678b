// SPDX-License-Identifier: GPL-3.0-or-later
// Fast convolution by overlap-save, y = IFFT(H FFT(x)): the WDM filters, and electronic dispersion
// compensation (EDC). Oppenheim and Schafer, Discrete-Time Signal Processing.

#include <gnuradio/kerr/kernel/fiber.h>

#include "kernel/simd/targets.h"

#include "fft_plans.h"
#include "kernel/core/checks.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/filter/channel_filter.cc"
#include <hwy/foreach_target.h>

#include "kernel/simd/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kerr::kernel::HWY_NAMESPACE {

void apply_response(const sample* response, sample* spectrum, size_t length) {
    for (size_t k = 0; k < length; k += lanes)
        store(multiply(load(spectrum + k), load(response + k)), spectrum + k);
}

/// out += in * carrier. The 64-bit phase is cut to 32 bits afresh for every bundle.
void add_shifted(const sample* in, size_t count, int64_t carrier, uint64_t first, sample* out) {
    const auto increment = static_cast<uint64_t>(carrier);
    const words coarse = hn::Set(u32, increment >> 32);
    for (size_t start = 0; start < count; start += bundle) {
        const words phase = hn::Set(u32, ((first + start) * increment + carrier / 2) >> 32);
        floats turns[ways];
        complexes turn[ways];
        KERR_EACH_WAY (w)
            turns[w] = signed_turns(phase + hn::Iota(u32, w * lanes) * coarse);
        reduced_phasors(turns, turn);
        for (size_t w = 0, n = start; w < ways && n < count; ++w, n += lanes) {
            const complexes term = multiply(load(in + n, count - n), turn[w]);
            const complexes sum = load(out + n, count - n);
            store({sum.re + term.re, sum.im + term.im}, out + n, count - n);
        }
    }
}

} // namespace gr::kerr::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kerr::kernel {

HWY_EXPORT(apply_response);
HWY_EXPORT(add_shifted);

static void copy_strided(const sample* from, size_t from_stride, sample* to, size_t to_stride,
                         size_t count) {
    if (from_stride == 1 && to_stride == 1)
        std::copy_n(from, count, to);
    else
        for (size_t n = 0; n < count; ++n)
            std::memcpy(to + n * to_stride, from + n * from_stride, sizeof(sample));
}

channel_filter::channel_filter(frame_shape frame, std::vector<sample> response,
                               std::vector<int64_t> carriers, direction way, size_t polarizations)
    : d_frame(frame), d_response(std::move(response)), d_carriers(std::move(carriers)),
      d_direction(way) {
    d_margins = margins_of(frame);
    // It is the same for all, or each polarisation's, or each polarisation's of each carrier.
    require(d_response.size() == frame.length ||
                d_response.size() == polarizations * frame.length ||
                d_response.size() == d_carriers.size() * polarizations * frame.length,
            "response: needs one value per bin of the frame");
    require_finite(d_response, "response");
    require_count(d_carriers.size(), 1, max_channels, "carriers");
    for (int64_t carrier : d_carriers)
        require(carrier != INT64_MIN, "carriers: one is at half the sample rate");
    const port waveform = field_port(polarizations);
    if (std::any_of(d_response.begin(), d_response.end(), [](sample h) { return h != 1.0f; }))
        d_fft = std::make_shared<fft_plans>(frame.length);
    for (sample& value : d_response)
        value /= static_cast<float>(frame.length);
    d_ports.inputs.assign(way == direction::combine ? d_carriers.size() : 1, waveform);
    d_ports.outputs.assign(way == direction::combine ? 1 : d_carriers.size(), waveform);
}

void channel_filter::run(const span& work) const {
    const size_t length = d_frame.length, overlap = d_frame.overlap, hop = d_margins.hop;
    const size_t pols = d_ports.inputs[0].vector_length;
    require(work.steps % hop == 0, "steps: not a whole number of frames");
    const auto field = allocate_samples(length), spare = allocate_samples(length);
    const auto total = allocate_samples(d_direction == direction::combine ? hop : 1);
    const auto filter = [&](size_t carrier, size_t pol) {
        if (!d_fft)
            return;
        d_fft->forward(field.get(), spare.get());
        const sample* response =
            d_response.data() + (carrier * pols + pol) * length % d_response.size();
        HWY_DYNAMIC_DISPATCH(apply_response)(response, spare.get(), length);
        d_fft->inverse(spare.get(), field.get());
    };
    const auto shift = HWY_DYNAMIC_DISPATCH(add_shifted);
    for (size_t done = 0; done < work.steps; done += hop)
        for (size_t pol = 0; pol < pols; ++pol) {
            const uint64_t first = work.first + done;
            const auto read = [&](size_t port, sample* to) {
                const sample* from = work.input<sample>(port) + done * pols - overlap * pols;
                copy_strided(from + pol, pols, to, 1, length);
            };
            const auto write = [&](const sample* from, size_t port) {
                copy_strided(from, 1, work.output<sample>(port) + done * pols + pol, pols, hop);
            };
            if (d_direction == direction::combine) {
                std::fill_n(total.get(), hop, 0);
                for (size_t c = 0; c < d_carriers.size(); ++c) {
                    read(c, field.get());
                    filter(c, pol);
                    shift(field.get() + overlap, hop, d_carriers[c], first, total.get());
                }
                write(total.get(), 0);
                continue;
            }
            for (size_t c = 0; c < d_carriers.size(); ++c) {
                if (!work.out[c])
                    continue;
                read(0, spare.get());
                std::fill_n(field.get(), length, 0);
                shift(spare.get(), length, -d_carriers[c], first - overlap, field.get());
                filter(c, pol);
                write(field.get() + overlap, c);
            }
        }
}

} // namespace gr::kerr::kernel
#endif
