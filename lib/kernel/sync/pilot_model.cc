// SPDX-License-Identifier: GPL-3.0-or-later
#include "pilot_model.h"

#include "sums.h"

#include <algorithm>

namespace gr::kerr::kernel {

pilot_model::pilot_model(const pilot_shapes& shapes, const std::vector<sample>& pilots)
    : d_shapes(shapes), d_pulse(shapes.sps), d_pilots(pilots),
      d_mean_pilot_energy(energy_in(pilots.data(), pilots.size()) / pilots.size()),
      d_term_variance(shapes.noise_variance /
                      (energy_in(shapes.samples.data(), shapes.sps) * d_mean_pilot_energy)) {
    for (size_t n = 0; n < shapes.samples.size(); ++n)
        d_pulse[n % shapes.sps] += shapes.samples[n] * shapes.probabilities[n / shapes.sps];
}

std::vector<std::vector<wide>> pilot_model::strip_pilots(const std::vector<sample>& block,
                                                         double rad_per_symbol,
                                                         const std::vector<sample>& shapes) const {
    const size_t sps = d_shapes.sps, count = d_pilots.size();
    const double energy = energy_in(shapes.data(), sps) * d_mean_pilot_energy;
    const wide turn = std::polar(1.0, -rad_per_symbol);
    std::vector<std::vector<wide>> terms(shapes.size() / sps, std::vector<wide>(count));
    std::vector<sample> shape(sps);
    for (size_t j = 0; j < terms.size(); ++j) {
        for (size_t n = 0; n < sps; ++n)
            shape[n] = shapes[j * sps + n] *
                       sample(std::polar(1.0, rad_per_symbol * ((n + 0.5) / sps - 0.5)));
        wide phasor = std::polar(1.0, rad_per_symbol * (count - 1) / 2) / energy;
        for (size_t k = 0; k < count; ++k, phasor *= turn)
            terms[j][k] = wide(correlate(&block[k * sps], shape.data(), sps)) * phasor *
                          std::conj(wide(d_pilots[k]));
    }
    return terms;
}

carrier pilot_model::find_carrier(const std::vector<sample>& block, double rad_per_symbol) const {
    carrier found = fit_carrier(strip_pilots(block, rad_per_symbol, d_pulse)[0]);
    if (d_shapes.probabilities.size() > 1)
        found = refine_carrier(found, strip_pilots(block, rad_per_symbol, d_shapes.samples),
                               d_shapes.probabilities, d_term_variance);
    found.rad_per_symbol += rad_per_symbol;
    return found;
}

std::vector<sample> pilot_model::waveform(const std::vector<sample>& block,
                                          const carrier& wave) const {
    const size_t sps = d_shapes.sps;
    const auto terms = strip_pilots(block, wave.rad_per_symbol, d_shapes.samples);
    const wide scale = 2.0 / (wave.gain * d_term_variance);
    std::vector<sample> sent(block.size());
    std::vector<double> weights(terms.size());
    for (size_t k = 0; k < d_pilots.size(); ++k) {
        for (size_t j = 0; j < terms.size(); ++j)
            weights[j] = (terms[j][k] * scale).real();
        const double peak = *std::max_element(weights.begin(), weights.end());
        double total = 0;
        for (size_t j = 0; j < terms.size(); ++j)
            total += weights[j] = d_shapes.probabilities[j] * std::exp(weights[j] - peak);
        for (size_t j = 0; j < terms.size(); ++j) {
            const sample amplitude = d_pilots[k] * float(weights[j] / total);
            for (size_t n = 0; n < sps; ++n)
                sent[k * sps + n] += amplitude * d_shapes.samples[j * sps + n];
        }
    }
    return sent;
}

} // namespace gr::kerr::kernel
