// SPDX-License-Identifier: GPL-3.0-or-later
// Data-aided carrier estimation, by a least-squares line through the pilots' phases (Tretter, IEEE
// Trans. Inf. Theory 31(6), 1985), and expectation-maximisation over their unknown XPM.

#include "carrier.h"

#include <algorithm>
#include <cmath>

namespace gr::kerr::kernel {

wide coherent_sum(const std::vector<wide>& terms, double rad_per_term) {
    const wide turn = std::polar(1.0, -rad_per_term);
    wide phasor = std::polar(1.0, rad_per_term * (terms.size() - 1) / 2), sum = 0;
    for (wide term : terms) {
        sum += term * phasor;
        phasor *= turn;
    }
    return sum;
}

// Refined from a guess that the two halves give.
double frequency_of(const std::vector<wide>& terms) {
    const size_t count = terms.size();
    wide halves[2] = {};
    for (size_t k = 0; k < count; ++k)
        halves[2 * k >= count] += terms[k];
    const double guess = std::arg(halves[1] * std::conj(halves[0])) / (count / 2.0);
    const wide mean = coherent_sum(terms, guess) / double(count);
    double moment = 0, spread = 0;
    for (size_t k = 0; k < count; ++k) {
        const double lag = k - (count - 1) / 2.0;
        moment += lag * (terms[k] * std::polar(1.0, -guess * lag) / mean).imag();
        spread += lag * lag;
    }
    return std::isfinite(moment) ? guess + moment / spread : guess;
}

wide carrier::at(size_t k, size_t count) const {
    return gain * std::polar(1.0, rad_per_symbol * (k - (count - 1) / 2.0));
}

carrier fit_carrier(const std::vector<wide>& terms) {
    const size_t count = terms.size();
    const double frequency = frequency_of(terms);
    carrier fit{coherent_sum(terms, frequency) / double(count), frequency, 0};
    for (size_t k = 0; k < count; ++k)
        fit.scatter += std::norm(terms[k] / fit.at(k, count) - 1.0) / count;
    return fit;
}

// Expectation-maximisation. It finds only a local maximum, so it starts twice: from the mean shape,
// which suits low powers, and from each pilot's strongest shape, which suits high ones.
carrier refine_carrier(const carrier& on_average, const std::vector<std::vector<wide>>& terms,
                       const std::vector<float>& probabilities, double relative_variance) {
    const size_t count = terms[0].size();
    const double variance = relative_variance * std::norm(on_average.gain);
    std::vector<wide> blended = terms[0];
    for (const auto& row : terms)
        for (size_t k = 0; k < count; ++k)
            if (std::norm(row[k]) > std::norm(blended[k]))
                blended[k] = row[k];

    std::vector<double> metrics(terms.size());
    const auto blend = [&](const carrier& guess) {
        double log_likelihood = -std::norm(guess.gain) * count / variance;
        for (size_t k = 0; k < count; ++k) {
            const wide expected = guess.at(k, count);
            for (size_t j = 0; j < terms.size(); ++j)
                metrics[j] = 2 * (terms[j][k] * std::conj(expected)).real() / variance;
            const double peak = *std::max_element(metrics.begin(), metrics.end());
            double total = 0;
            blended[k] = 0;
            for (size_t j = 0; j < terms.size(); ++j) {
                const double weight = probabilities[j] * std::exp(metrics[j] - peak);
                total += weight;
                blended[k] += weight * terms[j][k];
            }
            blended[k] /= total;
            log_likelihood += peak + std::log(total);
        }
        return log_likelihood;
    };

    carrier best = on_average;
    double most = -INFINITY;
    for (carrier guess : {on_average, fit_carrier(blended)}) {
        for (int round = 0; round < 4; ++round) {
            blend(guess);
            guess = fit_carrier(blended);
        }
        if (const double log_likelihood = blend(guess); log_likelihood > most) {
            most = log_likelihood;
            best = guess;
        }
    }
    return best;
}

} // namespace gr::kerr::kernel
