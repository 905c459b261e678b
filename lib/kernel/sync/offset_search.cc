// SPDX-License-Identifier: GPL-3.0-or-later
// Maximum-likelihood frequency estimation: the peak of |sum y[k] conj(pilot[k]) exp(-i w k)|^2, by
// FFT. Rife and Boorstyn, IEEE Trans. Inf. Theory 20(5), 1974.

#include "offset_search.h"

#include "sums.h"

#include <algorithm>

namespace gr::kerr::kernel {
namespace {

constexpr double share_transformed = 1e-3; // of the places that hold only noise

/// At least 4 to the width of a peak.
size_t bins_for(size_t pilots) {
    size_t bins = 1;
    while (bins < 4 * pilots)
        bins *= 2;
    return bins;
}

} // namespace

offset_search::offset_search(const std::vector<sample>& pilots, double false_alarms)
    : d_pilots(pilots), d_steps(steps_of(pilots)), d_bins(bins_for(pilots.size())),
      d_transform(d_bins), d_energy(energy_in(pilots.data(), pilots.size())),
      d_step_energy(energy_in(d_steps.data(), d_steps.size())),
      d_step_threshold(match_threshold(share_transformed, d_steps.size())),
      d_threshold(match_threshold(false_alarms / d_bins, pilots.size())) {}

std::vector<sample> offset_search::steps_of(const std::vector<sample>& values) {
    std::vector<sample> steps(values.size() - 1);
    for (size_t k = 0; k < steps.size(); ++k) {
        // At the values' own scale, so that their energy fits a float too.
        const wide product = wide(values[k + 1]) * std::conj(wide(values[k]));
        const double power = std::norm(product);
        steps[k] = power > 0 ? sample(product / std::sqrt(std::sqrt(power))) : 0;
    }
    return steps;
}

bool offset_search::finds(const sample* values, const sample* steps) const {
    return match_of(steps, d_steps, d_step_energy) > d_step_threshold &&
           strongest(values).match > d_threshold;
}

offset_search::peak offset_search::strongest(const sample* values) const {
    const auto terms = allocate_samples(d_bins), spectrum = allocate_samples(d_bins);
    for (size_t k = 0; k < d_bins; ++k)
        terms[k] = k < d_pilots.size() ? values[k] * std::conj(d_pilots[k]) : 0;
    d_transform.forward(terms.get(), spectrum.get());
    const sample* top =
        std::max_element(spectrum.get(), spectrum.get() + d_bins, [](sample a, sample b) {
            return std::norm(wide(a)) < std::norm(wide(b));
        });
    const double energy = energy_in(values, d_pilots.size()) * d_energy;
    return {std::remainder(2 * M_PI * (top - spectrum.get()) / d_bins, 2 * M_PI),
            energy > 0 ? std::norm(wide(*top)) / energy : 0};
}

} // namespace gr::kerr::kernel
