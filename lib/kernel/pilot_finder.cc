// SPDX-License-Identifier: GPL-3.0-or-later
#include "pilot_finder.h"

#include "checks.h"

#include <volk/volk.h>

namespace gr::kerr::kernel {
namespace {

using wide = std::complex<double>;

constexpr double false_alarms_per_trial = 1e-14;
constexpr float largest_sample = 1e15f; // so that energies fit a float

sample correlate(const sample* signal, const sample* pattern, size_t count) {
    sample sum;
    volk_32fc_x2_conjugate_dot_prod_32fc(&sum, signal, pattern, count);
    return sum;
}

/// The sum, with a frequency removed about the centre.
wide coherent_sum(const std::vector<wide>& terms, double rad_per_term) {
    const wide turn = std::polar(1.0, -rad_per_term);
    wide phasor = std::polar(1.0, rad_per_term * (terms.size() - 1) / 2), sum = 0;
    for (wide term : terms) {
        sum += term * phasor;
        phasor *= turn;
    }
    return sum;
}

/// The least-squares slope of the phase, refined from a guess that the two halves give.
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

} // namespace

sample_history::sample_history(size_t zeros_before)
    : d_samples(zeros_before), d_start(-static_cast<int64_t>(zeros_before)) {}

void sample_history::append(const sample* samples, size_t count) {
    const auto added = d_samples.insert(d_samples.end(), samples, samples + count);
    const auto is_bad = [](sample z) {
        return !(std::abs(z.real()) + std::abs(z.imag()) < largest_sample);
    };
    std::replace_if(added, d_samples.end(), is_bad, 0);
}

void sample_history::forget_before(double position) {
    const int64_t stale = std::min<int64_t>(std::floor(position), end()) - d_start;
    if (2 * stale <= static_cast<int64_t>(d_samples.size()))
        return;
    d_samples.erase(d_samples.begin(), d_samples.begin() + stale);
    d_start += stale;
}

void sample_history::resample(double first, double step, size_t count, sample* out) const {
    const int64_t origin = std::floor(first);
    const sample* taps_start = at(origin - 3); // the interpolator's point lies past its 4th input
    for (size_t n = 0; n < count; ++n) {
        const double offset = first - origin + n * step;
        const auto whole = static_cast<int64_t>(offset);
        out[n] = d_interpolator.interpolate(taps_start + whole, offset - whole);
    }
}

pilot_finder::pilot_finder(const std::vector<sample>& pulse, const std::vector<sample>& pilots)
    : d_pulse(pulse), d_pilots(pilots), d_sps(pulse.size()),
      d_threshold(1 - std::pow(false_alarms_per_trial, 1.0 / (pilots.size() - 1))) {
    for (sample value : pulse)
        d_pulse_energy += std::norm(wide(value));
    for (sample value : pilots)
        d_pilot_energy += std::norm(wide(value));
}

std::vector<sample> pilot_finder::filter(const sample_history& samples, int64_t first, size_t hop,
                                         size_t count) const {
    std::vector<sample> filtered(count);
    for (size_t k = 0; k < count; ++k)
        filtered[k] = correlate(samples.at(first + k * hop), d_pulse.data(), d_sps);
    return filtered;
}

double pilot_finder::match(const sample* filtered) const {
    const double energy = correlate(filtered, filtered, d_pilots.size()).real() * d_pilot_energy;
    const wide sum = correlate(filtered, d_pilots.data(), d_pilots.size());
    return energy > 0 && std::isfinite(energy) ? std::norm(sum) / energy : 0;
}

std::vector<wide> pilot_finder::strip_pilots(const sample_history& samples, double position) const {
    std::vector<sample> symbol(d_sps);
    std::vector<wide> terms;
    for (size_t k = 0; k < d_pilots.size(); ++k) {
        samples.resample(position + k * d_sps, 1, d_sps, symbol.data());
        terms.push_back(wide(correlate(symbol.data(), d_pulse.data(), d_sps)) *
                        std::conj(wide(d_pilots[k])));
    }
    return terms;
}

std::optional<pilot_fix> pilot_finder::search(const sample_history& samples, double from,
                                              double to) const {
    constexpr size_t phases = 4; // trial timings a symbol
    const int64_t first = std::floor(from);
    const size_t symbols = std::max(0.0, std::ceil((to - first) / d_sps));
    std::vector<sample> filtered[phases];
    for (size_t p = 0; p < phases; ++p)
        filtered[p] = filter(samples, first + p * d_sps / phases, d_sps, symbols + d_pilots.size());
    for (size_t k = 0; k < symbols; ++k)
        for (size_t p = 0; p < phases; ++p)
            if (match(filtered[p].data() + k) > d_threshold)
                if (auto fix = confirm(samples, double(first) + k * d_sps + p * d_sps / phases))
                    return fix;
    return std::nullopt;
}

// The match is high even a good way off the pulse's centre, so the timing climbs the magnitude of
// the correlation instead: on whole samples first, then by parabolas through ever closer points.
std::optional<pilot_fix> pilot_finder::confirm(const sample_history& samples,
                                               double position) const {
    const int64_t hop = std::max<int64_t>(d_sps / 8, 1), reach = d_sps / hop;
    const int64_t centre = std::llround(position);
    const auto strength_at = [&](int64_t start) {
        const auto filtered = filter(samples, start, d_sps, d_pilots.size());
        return std::abs(correlate(filtered.data(), d_pilots.data(), d_pilots.size()));
    };
    int64_t peak = centre;
    float strongest = strength_at(centre);
    for (int64_t direction : {-1, 1})
        for (int64_t k = 1; k <= reach; ++k) {
            const float strength = strength_at(centre + direction * k * hop);
            if (!(strength > strongest))
                break;
            strongest = strength;
            peak = centre + direction * k * hop;
        }
    const double quality = match(filter(samples, peak, d_sps, d_pilots.size()).data());
    if (!(quality > d_threshold))
        return std::nullopt;

    position = peak;
    const double frequency = frequency_of(strip_pilots(samples, position));
    const auto sum_at = [&](double start) {
        return coherent_sum(strip_pilots(samples, start), frequency);
    };
    for (int round = 0; round < 2; ++round) {
        // Whole samples apart, so that all three see the same interpolation error.
        const double early = std::abs(sum_at(position - hop)),
                     late = std::abs(sum_at(position + hop));
        const double curvature = 2 * std::abs(sum_at(position)) - early - late;
        if (curvature > 0)
            position += hop * std::clamp((late - early) / (2 * curvature), -1.0, 1.0);
    }
    const wide gain = sum_at(position) / (d_pulse_energy * d_pilot_energy);
    if (!std::isnormal(std::abs(gain)))
        return std::nullopt;
    return pilot_fix{position, gain, frequency, quality};
}

} // namespace gr::kerr::kernel
