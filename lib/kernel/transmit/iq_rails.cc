// SPDX-License-Identifier: GPL-3.0-or-later
// What a transceiver does to I and Q apart: a DAC's or an ADC's mid-rise quantiser, and imbalance.

#include "iq_rails.h"

#include "kernel/core/checks.h"

namespace gr::kerr::kernel {

quantizer::quantizer(size_t levels, double full_scale)
    : d_cell(2 * full_scale / levels), d_half_levels(levels / 2) {
    require_count(levels, 2, 1 << 24, "levels");
    require(levels % 2 == 0, "levels: must be even");
    require(is_finite(full_scale) && full_scale > 1e-100, "full_scale: must be above 0");
    d_ports = {{field_port(1)}, {field_port(1)}};
}

void quantizer::run(const span& work) const {
    const float* in = work.input<float>(0);
    float* out = work.output<float>(0);
    const double cells_per_unit = 1 / d_cell, top = d_half_levels - 1;
    for (size_t n = 0; n < 2 * work.steps; ++n) {
        const double cells = std::abs(in[n]) * cells_per_unit;
        const float level = (static_cast<int32_t>(cells < top ? cells : top) + 0.5) * d_cell;
        out[n] = cells > 0 ? std::copysign(level, in[n]) : in[n]; // which keeps a NaN too
    }
}

iq_mixer::iq_mixer(size_t polarizations, sample of_real, sample of_imag)
    : d_of_real(of_real), d_of_imag(of_imag) {
    require(is_finite(of_real) && is_finite(of_imag), "weights: hold a NaN or an infinity");
    const port waveform = field_port(polarizations);
    d_ports = {{waveform, waveform}, {waveform}};
}

void iq_mixer::run(const span& work) const {
    const sample *a = work.input<sample>(0), *b = work.input<sample>(1);
    sample* out = work.output<sample>(0);
    for (size_t n = 0; n < work.steps * d_ports.inputs[0].vector_length; ++n)
        out[n] = a[n].real() + d_of_real * b[n].real() + d_of_imag * b[n].imag();
}

} // namespace gr::kerr::kernel
