// SPDX-License-Identifier: GPL-3.0-or-later
#include "xpm_frame.h"

#include <cmath>
#include <numeric>
#include <tuple>

namespace gr::kerr::kernel::xpm {
namespace {

// In plain noise, a term's weights explain a chi-square of one or two degrees times the noise of a
// dimension. It is over this in 2 % of fits, so nearly all of those terms get no weight.
constexpr double chance_energy = 8;

size_t place_of(size_t period) {
    return period % rows * columns + period / rows;
}

/// Least squares with no weight below 0, by coordinate descent. XPM's spectrum is a positive mix of
/// low-passes, and needs none. A negative one could undo an earlier carrier loop, through which a
/// symbol's own decision has entered its neighbours, and so flatter the SNR.
per_scale solved(const normal_equations& sums, const per_scale& old, double noise) {
    std::array<double, scales> weights, targets = sums.slopes;
    for (size_t s = 0; s < scales; ++s) {
        weights[s] = old[s];
        for (size_t t = 0; t < scales; ++t)
            targets[s] += sums.gram[s][t] * old[t];
    }
    for (int sweep = 0; sweep < 64; ++sweep)
        for (size_t s = 0; s < scales; ++s) {
            double slope = targets[s];
            for (size_t t = 0; t < scales; ++t)
                slope -= sums.gram[s][t] * weights[t];
            // Below 1e-18 a scale holds only the recursions' floor.
            weights[s] =
                sums.gram[s][s] > 1e-18 ? std::max(weights[s] + slope / sums.gram[s][s], 0.0) : 0;
        }
    // A threshold in the manner of James and Stein's, which spares a term that explains much.
    const double explained =
        std::inner_product(weights.begin(), weights.end(), targets.begin(), 0.0);
    const double chance = chance_energy * noise;
    const double kept = explained > chance ? 1 - std::pow(chance / explained, 2) : 0;
    per_scale result;
    for (size_t s = 0; s < scales; ++s)
        result[s] = kept * weights[s];
    return result;
}

} // namespace

sample mean_point(const tables& plan) {
    const alphabet& symbols = *plan.symbols;
    return std::inner_product(symbols.priors.begin(), symbols.priors.end(), symbols.points.begin(),
                              sample());
}

void improve(fit& learnt, const evidence& seen) {
    if (seen.symbols == 0)
        return;
    const double noise = (seen.error_energies.back() - seen.doubt) / seen.symbols / 2;
    for (size_t index = 0; index < learnt.weights.size(); ++index)
        for (size_t kind = 0; kind < 2; ++kind) {
            per_scale& weights = learnt.weights[index][kind];
            const per_scale best = solved(seen.equations[index][kind], weights, noise);
            for (size_t s = 0; s < scales; ++s) // without the cut, they would halve into denormals
                weights[s] = weights[s] + best[s] > 1e-6f ? (weights[s] + best[s]) / 2 : 0;
        }
    for (size_t k = 0; k < learnt.variances.size(); ++k)
        learnt.variances[k] = std::max(seen.error_energies[k] / seen.symbols, 1e-6);
}

void frame::load(const tables& plan, const sample* points) {
    d_pols = plan.polarizations;
    d_mean_point = mean_point(plan);
    float peak = 1;
    for (const sample point : plan.symbols->points)
        peak = std::max(peak, std::norm(point));
    const float spike = 16 * peak; // four times as far out as any point
    const auto energy = [](sample z) { return z.real() * z.real() + z.imag() * z.imag(); };
    double total = 0;
    d_live_periods = 0;
    for (size_t row = 0; row < rows; ++row) {
        float sum = 0;
        for (size_t column = 0; column < columns; ++column) {
            const sample* period = points + (column * rows + row) * d_pols;
            const float x = energy(period[0]), y = energy(period[d_pols - 1]);
            const bool is_live = std::min(x, y) > 0 && std::max(x, y) < spike;
            const size_t i = row * columns + column;
            for (size_t p = 0; p < d_pols; ++p) {
                d_input[2 * p].data()[i] = is_live ? period[p].real() : 0;
                d_input[2 * p + 1].data()[i] = is_live ? period[p].imag() : 0;
            }
            d_is_live.data()[i] = is_live;
            d_live_periods += is_live;
            sum += is_live ? x + y : 0;
        }
        total += sum / 2;
    }
    d_mean_energy = total / std::max<size_t>(d_live_periods, 1);
}

std::pair<double, double> frame::decide(const tables& plan, const jones_planes& points,
                                        double variance, jones_planes& means) const {
    // A grid takes 10 ms to make, and one whose variance is 13 % off serves as well.
    const auto grid = plan.symbols->grid(std::exp(std::round(4 * std::log(variance)) / 4));
    double total = 0;
    for (size_t p = 0; p < d_pols; ++p) {
        float summed = 0;
        for (size_t i = 0; i < frame_periods; i += columns) {
            const float *re = points[2 * p].data() + i, *im = points[2 * p + 1].data() + i;
            const decision_grid::cell* cells[columns]; // all first, so that their loads overlap
            for (size_t k = 0; k < columns; ++k)
                cells[k] = &grid->at({re[k], im[k]});
            for (size_t k = 0; k < columns; ++k) {
                const auto [mean, doubt, evidence_nats] = *cells[k];
                summed += doubt * d_is_live.data()[i + k];
                means[2 * p].data()[i + k] = mean.real();
                means[2 * p + 1].data()[i + k] = mean.imag();
            }
        }
        total += summed;
    }
    return {total, total / grid->variance / std::max<size_t>(d_live_periods * d_pols, 1)};
}

/// Returns v, and for a term of neighbours correlates the error with it.
const jones_planes& frame::correlated(const tables& plan, size_t index) {
    const term& own = plan.terms[index];
    if (own.lag == 0)
        return d_input;
    combine_neighbours(d_means, d_pols, own.lag, own.is_odd, d_mean_point, d_basis);
    correlate(d_basis, d_error, d_pols, own.tracks, d_correlations[2]);
    return d_basis;
}

/// In the first pass a symbol's error turns its neighbours, and so moves their soft decisions. The
/// own taps take that echo out of the second, as the Onsager term does in message passing.
smoother frame::filter(const tables& plan, const fit& learnt, size_t index, size_t track,
                       const per_scale& weights) const {
    smoother made{plan.decays, {}, {}};
    const double echo = 2 * d_slope * d_mean_energy * d_pols; // from both sides
    for (size_t t = 0; t < scales; ++t) {
        made.taps[t] = weights[t] * (1 - plan.decays[t]);
        for (size_t s = 0; s < scales && index == 1; ++s)
            made.own_taps[t] += echo * made.taps[t] * learnt.weights[0][track > 0][s] *
                                (1 - plan.decays[s]) / (1 - plan.decays[s] * plan.decays[t]);
    }
    return made;
}

void frame::cancel(const tables& plan, const fit& learnt) {
    for (size_t index = 0; index < plan.terms.size(); ++index) {
        const size_t tracks = plan.terms[index].tracks;
        if (index < 2) {
            const jones_planes& points = index ? d_first_pass : d_input;
            std::tie(d_doubt, d_slope) = decide(plan, points, learnt.variances[index], d_means);
            masked_difference(points, d_means, d_is_live, d_pols, d_error);
            correlate(d_input, d_error, d_pols, tracks, d_correlations[index]);
        }
        // The second pass sees what the first has left, plus the first's angles at the mean energy.
        // So a large angle does not leak into the others, nor ripple with the symbols' energy.
        for (size_t k = 0; k < tracks && index == 1; ++k)
            add_masked(d_angles_rad[k], d_mean_energy * d_pols, d_is_live, d_correlations[1][k]);
        const jones_planes& v = correlated(plan, index);
        for (size_t k = 0; k < tracks; ++k)
            smooth(d_correlations[std::min<size_t>(index, 2)][k], d_correlations[0][k],
                   filter(plan, learnt, index, k, learnt.weights[index][k > 0]), d_angles_rad[k]);
        take_away(index < 2 ? d_input : d_output, v, d_angles_rad, d_pols, tracks,
                  index ? d_output : d_first_pass);
    }
}

void frame::compare_with_sent(const tables& plan, const fit& learnt, const int16_t* sent,
                              evidence& seen) {
    const std::vector<sample>& points = plan.symbols->points;
    for (size_t period = 0; period < frame_periods; ++period, sent += d_pols) {
        const size_t i = place_of(period);
        const bool is_known = std::min(sent[0], sent[d_pols - 1]) >= 0 && d_is_live.data()[i] > 0;
        for (size_t p = 0; p < d_pols; ++p) {
            const sample point = is_known ? points[sent[p]] : 0;
            d_target[2 * p].data()[i] = point.real();
            d_target[2 * p + 1].data()[i] = point.imag();
        }
        d_is_known.data()[i] = is_known;
        seen.symbols += is_known * d_pols;
    }
    compare(plan, learnt, d_target, d_is_known, seen);
}

// With posterior means for the sent points, a step of least squares is one of EM. Each pass has
// its own. The second builds on the first's angles, so if the first chased the second's decisions,
// the two would run away together wherever decisions are weak, as those of 256-QAM are.
void frame::compare_with_decisions(const tables& plan, const fit& learnt, evidence& seen) {
    const double doubt = decide(plan, d_output, learnt.variances[2], d_target).first;
    seen.error_energies[0] += d_doubt;
    seen.error_energies[1] += d_doubt;
    seen.error_energies[2] += doubt;
    seen.doubt += doubt;
    seen.symbols += d_live_periods * d_pols;
    compare(plan, learnt, d_means, d_is_live, seen);
}

void frame::compare(const tables& plan, const fit& learnt, const jones_planes& first_target,
                    const plane& mask, evidence& seen) {
    per_scale ones;
    ones.fill(1);
    seen.equations.resize(plan.terms.size());
    seen.error_energies[0] += masked_difference(d_input, first_target, mask, d_pols, d_residual);
    for (size_t index = 0; index < plan.terms.size(); ++index) {
        const size_t tracks = plan.terms[index].tracks;
        if (index < 2)
            seen.error_energies[index + 1] +=
                masked_difference(index ? d_output : d_first_pass, index ? d_target : first_target,
                                  mask, d_pols, d_residual);
        const jones_planes& v = correlated(plan, index);
        correlate(v, d_residual, d_pols, tracks, d_angles_rad);
        masked_energy(v, mask, d_pols, d_energy);
        for (size_t k = 0; k < tracks; ++k)
            add_equations(d_correlations[std::min<size_t>(index, 2)][k], d_correlations[0][k],
                          filter(plan, learnt, index, k, ones), d_angles_rad[k], d_energy,
                          d_scratch, seen.equations[index][k > 0]);
    }
}

void frame::store(const sample* points, size_t first, size_t count, sample* out) const {
    for (size_t period = first; period < first + count; ++period) {
        const size_t i = place_of(period);
        for (size_t p = 0; p < d_pols; ++p)
            *out++ = d_is_live.data()[i] > 0
                         ? sample(d_output[2 * p].data()[i], d_output[2 * p + 1].data()[i])
                         : points[period * d_pols + p];
    }
}

} // namespace gr::kerr::kernel::xpm
