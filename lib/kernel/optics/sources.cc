// SPDX-License-Identifier: GPL-3.0-or-later
// A CW laser's relative intensity noise (RIN), and a mode-locked laser's pulses.

#include "sources.h"

#include "kernel/core/checks.h"
#include "kernel/random/random.h"

namespace gr::kerr::kernel {

steady_light::steady_light(size_t polarizations, sample amplitude, double relative_variance,
                           uint64_t seed)
    : d_amplitude(amplitude), d_relative_variance(relative_variance), d_seed(seed) {
    require(is_finite(amplitude), "amplitude: is a NaN or an infinity");
    require_non_negative(relative_variance, "relative_variance");
    d_ports.outputs = {field_port(polarizations)};
}

void steady_light::run(const span& work) const {
    const size_t pols = d_ports.outputs[0].vector_length, count = work.steps * pols;
    sample* out = work.output<sample>(0);
    std::fill_n(out, count, 0);
    add_noise({d_seed, purpose::intensity_noise, 0}, work.first * pols, count,
              2 * d_relative_variance, out);
    for (size_t n = 0; n < count; n += pols) {
        const float power = std::max(0.0f, 1 + out[n].real());
        out[n + pols - 1] = 0;
        out[n] = d_amplitude * std::sqrt(power);
    }
}

pulse_train::pulse_train(size_t polarizations, std::vector<sample> half_pulse,
                         double entries_per_period, uint64_t increment)
    : d_half_pulse(std::move(half_pulse)), d_entries_per_period(entries_per_period),
      d_increment(increment) {
    require_count(d_half_pulse.size(), 2, max_table, "half_pulse");
    require_finite(d_half_pulse, "half_pulse");
    require_non_negative(entries_per_period, "entries_per_period");
    d_ports.outputs = {field_port(polarizations)};
}

void pulse_train::run(const span& work) const {
    const size_t pols = d_ports.outputs[0].vector_length;
    const double scale = d_entries_per_period * 0x1p-64, end = d_half_pulse.size() - 1;
    sample* out = work.output<sample>(0);
    std::fill_n(out, work.steps * pols, 0);
    uint64_t from_centre = uint64_t(work.first) * d_increment + (uint64_t(1) << 63);
    for (size_t n = 0; n < work.steps; ++n, from_centre += d_increment)
        if (const double place = std::abs(int64_t(from_centre) * scale); place < end) {
            const int64_t entry = place;
            const sample below = d_half_pulse[entry], above = d_half_pulse[entry + 1];
            out[n * pols] = below + (above - below) * float(place - entry);
        }
}

} // namespace gr::kerr::kernel
