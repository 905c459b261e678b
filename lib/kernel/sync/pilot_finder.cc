// SPDX-License-Identifier: GPL-3.0-or-later
// Frame synchronisation by normalised correlation, |sum y conj(p)|^2 / (sum |y|^2 sum |p|^2), which
// is the generalised likelihood-ratio test for an unknown gain in unknown noise.

#include "pilot_finder.h"

#include "fractional_delay.h"
#include "sums.h"

#include <algorithm>

namespace gr::kerr::kernel {
namespace {

// Half goes to the expected tuning, and a quarter to all offsets with I and Q each way round.
constexpr double false_alarms_per_trial = 1e-14;
// What a tuning must gain over a plainer one, which it may resemble.
constexpr double alias_strength_ratio = 1.2, swap_log_likelihood = 10;

} // namespace

pilot_finder::pilot_finder(const pilot_shapes& shapes, const std::vector<sample>& pilots)
    : d_model(shapes, pilots), d_offsets(pilots, false_alarms_per_trial / 4), d_sps(shapes.sps),
      d_count(pilots.size()), d_pilot_energy(energy_in(pilots.data(), d_count)),
      d_threshold(match_threshold(false_alarms_per_trial / 2, d_count)) {
    // The Kerr effect chirps the pulse, which narrows its correlation peak.
    const sample* pulse = d_model.pulse().data();
    const auto similarity = [&](size_t lag) {
        return std::abs(correlate(pulse + lag, pulse, d_sps - lag));
    };
    while (d_peak_width < d_sps / 8 && similarity(d_peak_width + 1) > 0.88 * similarity(0))
        ++d_peak_width;
}

std::vector<sample> pilot_finder::filter(const sample_history& samples, int64_t first, size_t count,
                                         tuning band) const {
    const auto pulse = band.applied_to(d_model.pulse(), d_sps);
    std::vector<sample> filtered(count);
    for (size_t k = 0; k < count; ++k) {
        const sample value = correlate(samples.at(first + k * d_sps), pulse.data(), d_sps);
        filtered[k] = band.is_swapped ? std::conj(value) : value;
    }
    return filtered;
}

std::optional<pilot_fix> pilot_finder::acquire(const sample_history& samples, double from,
                                               double to) const {
    const size_t phases = trials_a_symbol();
    const int64_t first = std::floor(from);
    const size_t symbols = std::max(0.0, std::ceil((to - first) / d_sps));
    std::vector<std::vector<sample>> filtered, steps; // for each phase, unswapped and swapped
    for (size_t row = 0; row < 2 * phases; ++row) {
        const int64_t start = first + row / 2 * d_sps / phases;
        filtered.push_back(filter(samples, start, symbols + d_count, {0, row % 2 == 1}));
        steps.push_back(offset_search::steps_of(filtered.back()));
    }
    for (size_t k = 0; k < symbols; ++k)
        for (size_t row = 0; row < 2 * phases; ++row) {
            const sample* values = filtered[row].data() + k;
            const bool is_centred =
                row % 2 == 0 && match_of(values, d_model.pilots(), d_pilot_energy) > d_threshold;
            if (!is_centred && !d_offsets.finds(values, steps[row].data() + k))
                continue;
            const int64_t start = first + k * d_sps + row / 2 * d_sps / phases;
            if (auto fix = refine(samples, best_tuning(samples, start)))
                return fix;
        }
    return std::nullopt;
}

std::optional<pilot_fix> pilot_finder::search(const sample_history& samples, double from, double to,
                                              tuning band) const {
    const size_t phases = trials_a_symbol();
    const int64_t first = std::floor(from);
    const size_t symbols = std::max(0.0, std::ceil((to - first) / d_sps));
    const auto pilots = tuning{band.rad_per_symbol}.applied_to(d_model.pilots(), 1);
    std::vector<std::vector<sample>> filtered(phases);
    for (size_t p = 0; p < phases; ++p)
        filtered[p] = filter(samples, first + p * d_sps / phases, symbols + d_count, band);
    for (size_t k = 0; k < symbols; ++k)
        for (size_t p = 0; p < phases; ++p)
            if (match_of(filtered[p].data() + k, pilots, d_pilot_energy) > d_threshold)
                if (auto fix =
                        confirm(samples, double(first) + k * d_sps + p * d_sps / phases, band))
                    return fix;
    return std::nullopt;
}

std::optional<pilot_fix> pilot_finder::confirm(const sample_history& samples, double position,
                                               tuning band) const {
    return refine(samples, peak_near(samples, std::llround(position), band));
}

// The match is high even a good way off the pulse's centre, so the timing follows the magnitude of
// the correlation instead.
pilot_finder::peak pilot_finder::peak_near(const sample_history& samples, int64_t centre,
                                           tuning band) const {
    const auto pilots = tuning{band.rad_per_symbol}.applied_to(d_model.pilots(), 1);
    const int64_t hop = d_peak_width, reach = d_sps / hop * hop;
    peak best{centre, band, 0, 0};
    for (int64_t start = centre - reach; start <= centre + reach; start += hop) {
        const auto filtered = filter(samples, start, d_count, band);
        const double strength = std::abs(correlate(filtered.data(), pilots.data(), d_count));
        if (strength > best.strength)
            best = {start, band, strength, match_of(filtered.data(), pilots, d_pilot_energy)};
    }
    return best;
}

// Offsets a whole symbol rate apart differ only within the pulse. So do a signal and its mirror
// image, if the pilots lie on one line.
pilot_finder::peak pilot_finder::best_tuning(const sample_history& samples, int64_t centre) const {
    const auto best_offset = [&](bool is_swapped) {
        const auto filtered = filter(samples, centre, d_count, {0, is_swapped});
        const double offset = d_offsets.strongest(filtered.data()).rad_per_symbol;
        peak best = peak_near(samples, centre, {offset, is_swapped});
        const double to_beat = alias_strength_ratio * best.strength;
        for (double alias : {offset - 2 * M_PI, offset + 2 * M_PI}) {
            const peak other = peak_near(samples, centre, {alias, is_swapped});
            if (other.strength > std::max(to_beat, best.strength))
                best = other;
        }
        return best;
    };
    const peak plain = best_offset(false), swapped = best_offset(true);
    const double snr = d_count * swapped.match / std::max(1 - swapped.match, 1e-3);
    const double advantage = snr * (1 - std::pow(plain.strength / swapped.strength, 2));
    return advantage > swap_log_likelihood ? swapped : plain;
}

std::optional<pilot_fix> pilot_finder::refine(const sample_history& samples,
                                              const peak& rough) const {
    if (!(rough.match > d_threshold))
        return std::nullopt;
    const auto terms_at = [&](double start) {
        auto block = resampled(samples, start, 1, d_count * d_sps, rough.band.is_swapped);
        return d_model.strip_pilots(block, rough.band.rad_per_symbol, d_model.pulse())[0];
    };
    double position = rough.position;
    const double hop = d_peak_width, frequency = frequency_of(terms_at(position));
    std::vector<wide> terms;
    for (int round = 0; round < 2; ++round) {
        // A parabola through points whole samples apart, which see the same interpolation error.
        terms = terms_at(position);
        const double early = std::abs(coherent_sum(terms_at(position - hop), frequency));
        const double late = std::abs(coherent_sum(terms_at(position + hop), frequency));
        const double curvature = 2 * std::abs(coherent_sum(terms, frequency)) - early - late;
        if (curvature > 0)
            position += hop * std::clamp((late - early) / (2 * curvature), -1.0, 1.0);
    }
    const carrier found = fit_carrier(terms);
    if (!std::isnormal(std::abs(found.gain)))
        return std::nullopt;
    const tuning band{rough.band.rad_per_symbol + found.rad_per_symbol, rough.band.is_swapped};
    return pilot_fix{position, band, found.scatter, rough.match};
}

} // namespace gr::kerr::kernel
