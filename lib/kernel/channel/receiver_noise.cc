// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver_noise.h"

#include "kernel/core/checks.h"
#include "kernel/optics/energy.h"
#include "kernel/random/random.h"

namespace gr::kerr::kernel {

with_noise::with_noise(map::sptr inner, bool on_inputs, double variance, uint64_t seed,
                       double amplitude)
    : d_inner(std::move(inner)), d_on_inputs(on_inputs), d_variance(variance),
      d_amplitude(amplitude), d_seed(seed) {
    require(d_inner != nullptr, "inner: is null");
    require_non_negative(variance, "variance");
    require_non_negative(amplitude, "amplitude");
    d_ports = d_inner->ports();
    d_margins = d_inner->margins();
    for (const port& p : on_inputs ? d_ports.inputs : d_ports.outputs)
        require(p.type == scalar::complex && p.items_per_step == 1,
                "inner: must take and give waveforms, a sample a step");
}

void with_noise::add(uint32_t port, size_t polarizations, int64_t first, size_t count,
                     sample* to) const {
    add_noise({d_seed, purpose::receiver_noise, port}, first * polarizations, count * polarizations,
              d_variance, to);
}

void with_noise::run(const span& work) const {
    span inside = work;
    std::vector<std::vector<sample>> noisy;
    std::vector<const void*> in;
    if (d_on_inputs && d_variance > 0) {
        const size_t before = d_margins.before, count = before + work.steps + d_margins.after;
        for (uint32_t p = 0; p < d_ports.inputs.size(); ++p) {
            const size_t pols = d_ports.inputs[p].vector_length;
            const sample* clean = work.input<sample>(p) - before * pols;
            sample* copy = noisy.emplace_back(clean, clean + count * pols).data();
            add(p, pols, work.first - before, count, copy);
            in.push_back(copy + before * pols);
        }
        inside.in = in.data();
    }
    d_inner->run(inside);
    for (uint32_t p = 0; p < d_ports.outputs.size() && d_amplitude != 1; ++p)
        if (sample* out = work.output<sample>(p))
            scale(out, work.steps * d_ports.outputs[p].vector_length, d_amplitude, out);
    for (uint32_t p = 0; p < d_ports.outputs.size() && !d_on_inputs; ++p)
        if (sample* out = work.output<sample>(p))
            add(p, d_ports.outputs[p].vector_length, work.first, work.steps, out);
}

flat_gain::flat_gain(size_t polarizations, double amplitude) : d_amplitude(amplitude) {
    require_non_negative(amplitude, "amplitude");
    d_ports = {{field_port(polarizations)}, {field_port(polarizations)}};
}

void flat_gain::run(const span& work) const {
    scale(work.input<sample>(0), work.steps * d_ports.inputs[0].vector_length, d_amplitude,
          work.output<sample>(0));
}

} // namespace gr::kerr::kernel
