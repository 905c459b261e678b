// SPDX-License-Identifier: GPL-3.0-or-later
// Direct detection by a PIN photodiode: i = R |E|^2, with shot noise and thermal noise.

#include "photodiode.h"

#include "kernel/core/checks.h"
#include "kernel/random/random.h"

namespace gr::kerr::kernel {

square_law::square_law(size_t polarizations, double amperes_per_watt, double variance_per_ampere,
                       double steady_variance, uint64_t seed)
    : d_amperes_per_watt(amperes_per_watt), d_variance_per_ampere(variance_per_ampere),
      d_steady_variance(steady_variance), d_seed(seed) {
    require_non_negative(amperes_per_watt, "amperes_per_watt");
    require_non_negative(variance_per_ampere, "variance_per_ampere");
    require_non_negative(steady_variance, "steady_variance");
    d_ports = {{field_port(polarizations)}, {{scalar::complex}}};
}

void square_law::run(const span& work) const {
    const size_t pols = d_ports.inputs[0].vector_length;
    const float* in = work.input<float>(0);
    sample* out = work.output<sample>(0);
    std::fill_n(out, work.steps, 0);
    const bool is_noisy = d_variance_per_ampere > 0 || d_steady_variance > 0;
    add_noise({d_seed, purpose::current_noise, 0}, work.first, work.steps, 2 * is_noisy, out);
    for (size_t n = 0; n < work.steps; ++n) {
        float power = 0;
        for (size_t part = 0; part < 2 * pols; ++part, ++in)
            power += *in * *in;
        const float current = d_amperes_per_watt * power;
        const float deviation =
            is_noisy ? std::sqrt(d_variance_per_ampere * current + d_steady_variance) : 0;
        out[n] = current + deviation * out[n].real();
    }
}

real_sum::real_sum() {
    d_ports = {{{scalar::complex}, {scalar::complex}}, {{scalar::real}}};
}

void real_sum::run(const span& work) const {
    const sample* in = work.input<sample>(0);
    std::transform(in, in + work.steps, work.input<sample>(1), work.output<float>(0),
                   [](sample a, sample b) { return a.real() + b.real(); });
}

} // namespace gr::kerr::kernel
