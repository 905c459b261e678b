// SPDX-License-Identifier: GPL-3.0-or-later
// MAP detection with two polarisations, by bound and prune. A pair of symbols is known ever better,
// and goes on to the next stage only if it could still change the output:
//  1. Its likelihood is bounded from a ball that, swung along an arc, holds all its means.
//  2. It lies between that of its best hypothesis and n times that. A hypothesis's metric is a bias
//     plus Re z, with z linear in the correlators. The pair's quarter turns have Im z, -Re z and
//     -Im z in its place, so one product serves four.
//  3. It is summed.

#include "jones_detector.h"

#include "kernel/core/checks.h"
#include "kernel/simd/targets.h"

#include <array>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/detect/jones_detector.cc"
#include <hwy/foreach_target.h>

#include "detector_output-inl.h"
#include "kernel/simd/jones-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kerr::kernel::HWY_NAMESPACE {

/// The log-likelihoods of all pairs, with a period to a lane. Work is done if any lane needs it,
/// but only those that do take its result, so no lane depends on another.
class pair_weigher {
public:
    pair_weigher(const jones_detector::tables& tables, const map_detector::grouping& groups)
        : d_tables(tables), d_groups(groups), d_size(tables.alphabet),
          d_log_terms(std::log(float(d_size * tables.hypotheses))),
          d_scratch(hwy::AllocateAligned<float>((4 * tables.columns + 2 * tables.hypotheses +
                                                 8 * tables.orbits.size() + d_size * (d_size + 2)) *
                                                lanes)),
          d_columns(d_scratch.get()), d_products(d_columns + tables.columns * jones_floats),
          d_bounds(d_products + 2 * tables.hypotheses * lanes),
          d_peaks(d_bounds + 4 * tables.orbits.size() * lanes),
          d_floors(d_peaks + 4 * tables.orbits.size() * lanes),
          d_weights(d_floors + 2 * d_size * lanes), d_has_peaks(tables.orbits.size()) {}

    /// `sent` has X's symbols and then Y's, `lanes` of each. Only scores need it.
    void weigh(const sample* rows, size_t periods, const uint8_t* sent) {
        gather_columns(rows, d_tables.columns, periods, d_columns);
        std::fill(d_has_peaks.begin(), d_has_peaks.end(), false);
        for (size_t pair = 0; pair < d_size * d_size; ++pair)
            hn::Store(splat(impossible), f32, d_weights + pair * lanes);
        // A symbol has `size` pairs, so it cannot win unless one of them comes this near the best.
        const floats floor = best_of(bound()) - splat(std::log(float(d_size)));
        for (size_t i = 0; i < 2 * d_size; ++i)
            hn::Store(floor, f32, d_floors + i * lanes);
        admit();
        if (!find_floors(sent))
            return;
        admit();
        if (d_tables.hypotheses == 1 || !find_floors(sent))
            return;
        for (size_t orbit = 0; orbit < d_tables.orbits.size(); ++orbit)
            sum_if_needed(orbit);
    }

    HWY_INLINE floats weight(size_t pair) const { return hn::Load(f32, d_weights + pair * lanes); }

private:
    using member = jones_detector::member;

    HWY_INLINE complexes product(const jones_detector::term& term) const {
        const jones_vectors c = load_column(d_columns + term.column * jones_floats);
        return multiply_add(c.y, splat(term.y), multiply(c.x, splat(term.x)));
    }

    HWY_INLINE complexes product(size_t h) const {
        if (!d_tables.has_two_terms)
            return product(d_tables.terms[h]);
        const complexes a = product(d_tables.terms[2 * h]), b = product(d_tables.terms[2 * h + 1]);
        return {a.re + b.re, a.im + b.im};
    }

    /// The correlators are c_j = conj(gain_j) v + r_j. A hypothesis whose parts are u at the
    /// columns j then has the mean m = sum gain_j u of v, and its metric is at most |v|^2 - |v -
    /// m|^2 + |m|^2 - sum |u|^2 + 2 max (|r_j| / w_j) sum w_j |u|, over the variance. Returns the
    /// orbit of the nearest arc. No pair is possible on unusable input.
    HWY_INLINE floats bound() {
        const complexes zero = splat(sample());
        jones_vectors v{zero, zero};
        for (size_t j = 0; j < d_tables.columns; ++j) {
            const jones_vectors c = load_column(d_columns + j * jones_floats);
            const complexes gain = splat(d_tables.gains[j] * d_tables.inverse_gain_energy);
            v = {multiply_add(c.x, gain, v.x), multiply_add(c.y, gain, v.y)};
        }
        floats stray = hn::Zero(f32);
        for (size_t j = 0; j < d_tables.columns; ++j) {
            const jones_vectors c = load_column(d_columns + j * jones_floats);
            const complexes less = splat(-std::conj(d_tables.gains[j]));
            const floats rest =
                norm(multiply_add(v.x, less, c.x)) + norm(multiply_add(v.y, less, c.y));
            stray = hn::Max(stray, rest * splat(d_tables.stray_scales[j]));
        }
        const floats energy = norm(v.x) + norm(v.y), length = hn::Sqrt(energy);
        const auto usable = energy + stray < splat(d_tables.largest_energy); // a NaN reaches v
        const floats slack = hn::Sqrt(stray) * splat(2 * (1 + rounding));
        const floats precision = splat(d_tables.precision);
        floats least = hn::Inf(f32), nearest = hn::Zero(f32);
        for (size_t n = 0; n < d_tables.orbits.size(); ++n) {
            const jones_detector::orbit& o = d_tables.orbits[n];
            const complexes z = multiply_add(v.x, splat(2.0f * std::conj(o.centre_x)),
                                             multiply(v.y, splat(2.0f * std::conj(o.centre_y))));
            const floats parts[] = {z.re, z.im, hn::Neg(z.re), hn::Neg(z.im)};
            const floats size = hn::Sqrt(norm(z));
            const complexes swing = splat(o.swing);
            const floats both = energy + splat(std::norm(o.centre_x) + std::norm(o.centre_y));
            const floats off_shell = hn::Max(
                hn::Max(length - splat(o.longest), splat(o.shortest) - length), hn::Zero(f32));
            const floats top = hn::MulAdd(slack, splat(o.reach), energy) + splat(o.excess) +
                               (energy + splat(o.longest * o.longest - o.excess)) * splat(rounding);
            KERR_EACH_WAY (turn) {
                if (!o.members[turn].exists)
                    continue;
                const floats at_end =
                    hn::MulAdd(parts[turn], swing.re, hn::Abs(parts[turn ^ 1]) * swing.im);
                const floats along = hn::IfThenElse(parts[turn] >= size * swing.re, size, at_end);
                const floats squared = hn::Max(both - along, hn::Zero(f32)); // from the arc
                const floats gap = hn::Max(hn::Sqrt(squared) - splat(o.radius), off_shell);
                const floats limit = hn::MulAdd(hn::NegMulAdd(gap, gap, top), precision,
                                                splat(o.members[turn].log_prior + o.log_prior_sum));
                hn::Store(hn::IfThenElse(usable, limit, splat(impossible)), f32,
                          d_bounds + (4 * n + turn) * lanes);
                const auto is_nearer = squared < least;
                nearest = hn::IfThenElse(is_nearer, splat(float(n)), nearest);
                least = hn::IfThenElse(is_nearer, squared, least);
            }
        }
        return nearest;
    }

    /// The largest metric of each of an orbit's pairs.
    HWY_NOINLINE void find_peaks(size_t orbit) {
        d_has_peaks[orbit] = true;
        floats peak[4];
        KERR_EACH_WAY (turn)
            peak[turn] = splat(impossible);
        for (size_t h = orbit * d_tables.hypotheses, end = h + d_tables.hypotheses; h < end; ++h) {
            const complexes z = product(h);
            const floats bias = splat(d_tables.biases[h]);
            peak[0] = hn::Max(peak[0], bias + z.re), peak[1] = hn::Max(peak[1], bias + z.im);
            peak[2] = hn::Max(peak[2], bias - z.re), peak[3] = hn::Max(peak[3], bias - z.im);
        }
        KERR_EACH_WAY (turn)
            hn::Store(peak[turn] + splat(d_tables.orbits[orbit].members[turn].log_prior), f32,
                      d_peaks + (4 * orbit + turn) * lanes);
    }

    /// The largest metric of each lane's own orbit.
    HWY_INLINE floats best_of(const floats& orbits) {
        HWY_ALIGN float each[lanes];
        hn::Store(orbits, f32, each);
        for (size_t s = 0; s < lanes; ++s) {
            const size_t orbit = each[s];
            if (!d_has_peaks[orbit])
                find_peaks(orbit);
            each[s] = impossible;
            for (size_t turn = 0; turn < 4; ++turn)
                if (d_tables.orbits[orbit].members[turn].exists)
                    each[s] = std::max(each[s], d_peaks[(4 * orbit + turn) * lanes + s]);
        }
        return hn::Load(f32, each);
    }

    HWY_INLINE auto matters(const member& pair, const floats& value) const {
        const floats floor = hn::Min(hn::Load(f32, d_floors + pair.x * lanes),
                                     hn::Load(f32, d_floors + (d_size + pair.y) * lanes));
        return hn::And(value >= floor, value > splat(impossible));
    }

    /// The pairs whose bounds reach their floors get their peaks as weights.
    HWY_NOINLINE void admit() {
        for (size_t slot = 0; slot < 4 * d_tables.orbits.size(); ++slot) {
            const member& pair = d_tables.orbits[slot / 4].members[slot % 4];
            if (!pair.exists)
                continue;
            const auto is_open = matters(pair, hn::Load(f32, d_bounds + slot * lanes));
            if (hn::AllFalse(f32, is_open))
                continue;
            if (!d_has_peaks[slot / 4])
                find_peaks(slot / 4);
            const size_t at = pair.x * d_size + pair.y;
            hn::Store(hn::IfThenElse(is_open, hn::Load(f32, d_peaks + slot * lanes), weight(at)),
                      f32, d_weights + at * lanes);
        }
    }

    /// For each symbol of X and of Y, the weight below which its pairs are of no account. False if
    /// all decisions are settled.
    HWY_NOINLINE bool find_floors(const uint8_t* sent) {
        // All that is left out then weighs under exp(-12), or 6e-6, of what it would be added to.
        // That is the rounding of a metric of 100, as at an SNR of 17 dB.
        const floats depth = splat(d_log_terms + 12);
        bool is_open = d_groups.output != detector_output::symbols;
        for (size_t p = 0; p < 2; ++p) {
            float* const peaks = d_floors + p * d_size * lanes;
            floats best = splat(impossible), second = best;
            for (size_t i = 0; i < d_size; ++i) {
                floats peak = splat(impossible);
                for (size_t j = 0; j < d_size; ++j)
                    peak = hn::Max(peak, weight(p ? j * d_size + i : i * d_size + j));
                hn::Store(peak, f32, peaks + i * lanes);
                second = hn::Max(second, hn::Min(best, peak));
                best = hn::Max(best, peak);
            }
            if (d_groups.output == detector_output::llrs) {
                lower_to_bits(peaks, depth);
            } else if (d_groups.output == detector_output::scored) {
                HWY_ALIGN float of_sent[lanes];
                for (size_t s = 0; s < lanes; ++s)
                    of_sent[s] =
                        peaks[std::min<size_t>(sent[p * lanes + s], d_size - 1) * lanes + s];
                const floats lowest = best + splat(negligible) - splat(d_log_terms);
                const floats floor = hn::Max(hn::Load(f32, of_sent), lowest) - depth;
                for (size_t i = 0; i < d_size; ++i)
                    hn::Store(floor, f32, peaks + i * lanes);
            } else { // a lead of ln n settles the matter
                const floats reach = best - splat(d_log_terms);
                const auto unsettled = hn::And(second >= reach, best > splat(impossible));
                is_open |= !hn::AllFalse(f32, unsettled);
                for (size_t i = 0; i < d_size; ++i) {
                    const auto vies = hn::And(unsettled, hn::Load(f32, peaks + i * lanes) >= reach);
                    hn::Store(hn::IfThenElse(vies, best - depth, hn::Inf(f32)), f32,
                              peaks + i * lanes);
                }
            }
        }
        return is_open;
    }

    /// A symbol counts in one sum for each of its bits, and the weakest of those sets its floor.
    HWY_INLINE void lower_to_bits(float* peaks, const floats& depth) const {
        floats of_bit[8][2];
        for (size_t b = 0; b < d_groups.bits; ++b) {
            of_bit[b][0] = of_bit[b][1] = splat(impossible);
            for (size_t i = 0; i < d_size; ++i)
                of_bit[b][i >> b & 1] =
                    hn::Max(of_bit[b][i >> b & 1], hn::Load(f32, peaks + i * lanes));
        }
        for (size_t i = 0; i < d_size; ++i) {
            floats least = hn::Inf(f32);
            for (size_t b = 0; b < d_groups.bits; ++b)
                least = hn::Min(least, of_bit[b][i >> b & 1]);
            hn::Store(least - depth, f32, peaks + i * lanes);
        }
    }

    HWY_INLINE void sum_if_needed(size_t orbit) {
        const size_t count = d_tables.hypotheses, first = orbit * count;
        bool has_products = false;
        for (size_t turn = 0; turn < 4 && d_has_peaks[orbit]; ++turn) {
            const member& pair = d_tables.orbits[orbit].members[turn];
            const size_t at = pair.x * d_size + pair.y;
            const floats peak = weight(at);
            const auto is_needed = matters(pair, peak);
            if (!pair.exists || hn::AllFalse(f32, is_needed))
                continue;
            for (size_t n = 0; n < count && !has_products; ++n) {
                const complexes z = product(first + n);
                hn::Store(z.re, f32, d_products + n * lanes);
                hn::Store(z.im, f32, d_products + (count + n) * lanes);
            }
            has_products = true;
            const float* parts = d_products + turn % 2 * count * lanes;
            const floats sign = splat(turn < 2 ? 1.0f : -1.0f);
            const floats origin = peak - splat(pair.log_prior);
            floats sum = hn::Zero(f32);
            for (size_t n = 0; n < count; ++n) {
                const floats metric = hn::MulAdd(hn::Load(f32, parts + n * lanes), sign,
                                                 splat(d_tables.biases[first + n]));
                sum += exponential(hn::Min(metric - origin, hn::Zero(f32)));
            }
            const floats gain = hn::Log(f32, hn::Max(sum, splat(1.0f)));
            hn::Store(peak + hn::IfThenElseZero(is_needed, gain), f32, d_weights + at * lanes);
        }
    }

    static constexpr float rounding = 1e-5f; // the bounds allow for it

    const jones_detector::tables& d_tables;
    const map_detector::grouping& d_groups;
    const size_t d_size;     // of the alphabet
    const float d_log_terms; // of the hypotheses behind one symbol
    const hwy::AlignedFreeUniquePtr<float[]> d_scratch;
    float *const d_columns, *const d_products;
    float *const d_bounds, *const d_peaks; // per orbit and turn
    float* const d_floors;                 // per symbol of X, and then of Y
    float* const d_weights;                // per pair
    std::vector<uint8_t> d_has_peaks;
};

void detect_pairs(const jones_detector::tables& tables, const map_detector::grouping& groups,
                  const span& work) {
    const bool is_scored = groups.output == detector_output::scored;
    const size_t size = tables.alphabet, outputs = 1 + is_scored;
    const size_t bytes[] = {groups.output == detector_output::llrs ? groups.bits * sizeof(float)
                                                                   : 1,
                            2 * sizeof(float)};
    // The writer takes one polarisation at a time, and its items are then dealt out in turn.
    uint8_t sent[2 * lanes] = {};
    float written[2][8 * lanes];
    const void* in[2] = {};
    void* const out[] = {written[0], is_scored && work.out[1] ? written[1] : nullptr};
    const span one_vector{0, lanes, in, out};
    output_writer writer(groups, one_vector);
    pair_weigher pairs(tables, groups);
    for (size_t k = 0; k < work.steps; k += lanes) {
        const size_t left = std::min(lanes, work.steps - k);
        for (size_t n = 0; n < 2 * lanes && is_scored; ++n)
            sent[n] = work.input<uint8_t>(1)[2 * (k + std::min(n % lanes, left - 1)) + n / lanes];
        pairs.weigh(work.input<sample>(0) + 2 * k * tables.columns, left, sent);
        for (size_t p = 0; p < 2; ++p) {
            in[1] = sent + p * lanes;
            size_t row = 0, within = 0; // it asks in order
            writer.write(0, [&](size_t h) HWY_ATTR {
                if (within == size)
                    ++row, within = 0;
                const size_t transposed = within++ * size + row;
                return pairs.weight(p ? transposed : h);
            });
            for (size_t port = 0; port < outputs; ++port)
                for (size_t s = 0; s < left && out[port]; ++s)
                    std::memcpy(work.output<char>(port) + (2 * (k + s) + p) * bytes[port],
                                static_cast<char*>(out[port]) + s * bytes[port], bytes[port]);
        }
    }
}

} // namespace gr::kerr::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kerr::kernel {

HWY_EXPORT(detect_pairs);

/// To the writer, a symbol's hypotheses are the other polarisation's symbols.
static std::vector<uint32_t> first_of_each_pair(size_t alphabet) {
    require_count(alphabet, 2, max_points, "alphabet");
    std::vector<uint32_t> symbols(alphabet * alphabet);
    for (size_t pair = 0; pair < symbols.size(); ++pair)
        symbols[pair] = pair / alphabet;
    return symbols;
}

/// `means` has X's and Y's for each of an orbit's hypotheses. They differ mostly by a common phase,
/// so each is first turned to the middle of those.
static void enclose(jones_detector::orbit& orbit, std::vector<std::array<sample, 2>> means) {
    const auto [typical_x, typical_y] = means[means.size() / 2];
    std::vector<float> phases;
    for (const auto& [x, y] : means)
        phases.push_back(std::arg(std::conj(typical_x) * x + std::conj(typical_y) * y));
    const auto [least, most] = std::minmax_element(phases.begin(), phases.end());
    orbit.swing = std::polar(1.0f, (*most - *least) / 2);
    for (size_t h = 0; h < means.size(); ++h)
        for (sample& part : means[h])
            part *= std::polar(1.0f, (*most + *least) / 2 - phases[h]);
    sample centre[2];
    for (size_t p = 0; p < 2; ++p) { // the middle of their box
        sample low = means[0][p], high = low;
        for (const auto& mean : means) {
            low = {std::min(low.real(), mean[p].real()), std::min(low.imag(), mean[p].imag())};
            high = {std::max(high.real(), mean[p].real()), std::max(high.imag(), mean[p].imag())};
        }
        centre[p] = (low + high) / 2.0f;
    }
    orbit.centre_x = centre[0], orbit.centre_y = centre[1];
    for (const auto& [x, y] : means) {
        const float length = std::sqrt(std::norm(x) + std::norm(y));
        const float offset = std::sqrt(std::norm(x - centre[0]) + std::norm(y - centre[1]));
        orbit.radius = std::max(orbit.radius, offset);
        orbit.shortest = std::min(orbit.shortest, length);
        orbit.longest = std::max(orbit.longest, length);
    }
}

jones_detector::jones_detector(std::vector<sample> gains, size_t alphabet,
                               const std::vector<uint32_t>& pairs,
                               const std::vector<float>& pair_log_priors,
                               const std::vector<uint32_t>& columns,
                               const std::vector<sample>& means,
                               const std::vector<float>& log_priors, double noise_variance,
                               detector_output output)
    : map_detector(gains.size(), alphabet, first_of_each_pair(alphabet), output) {
    const size_t orbits = pairs.size() / 4, count = log_priors.size();
    require_count(count, 1, max_hypotheses, "hypotheses");
    require(orbits > 0 && pairs.size() == 4 * orbits && pair_log_priors.size() == 4 * orbits,
            "pairs, pair_log_priors: need four entries per orbit");
    require(*std::max_element(pairs.begin(), pairs.end()) <= alphabet * alphabet,
            "pairs: one is beyond the alphabet");
    require(count % orbits == 0, "log_priors: need as many for each orbit");
    require((columns.size() == count || columns.size() == 2 * count) &&
                means.size() == 2 * columns.size(),
            "columns, means: need one or two terms per hypothesis");
    const float precision = 1 / noise_variance;
    require(precision > 0 && is_finite(precision), "noise_variance: must be positive and finite");
    require_finite(means, "means");
    require_finite(log_priors, "log_priors");
    require_finite(pair_log_priors, "pair_log_priors");

    require_finite(gains, "gains");
    require(*std::max_element(columns.begin(), columns.end()) < gains.size(),
            "columns: one is past the last correlator");

    const size_t terms = columns.size() / count, each = count / orbits;
    float gain_energy = 1e-12f; // none at all leaves v = 0, which is still a bound
    for (sample gain : gains)
        gain_energy += std::norm(gain);
    const float largest_energy = std::min(1e24 * noise_variance, 1e30); // metrics stay possible
    d_tables = {gains.size(),    alphabet, each, terms == 2, precision, largest_energy,
                1 / gain_energy, gains,    {},   {},         {},        log_priors};
    // Any positive w gives a bound. The best is the size that r has: that of the part of a template
    // which its gain leaves out, and a little more, as v is only a fit.
    std::vector<float> w;
    for (sample gain : gains)
        w.push_back(std::sqrt(std::max(1 - std::norm(gain), 1e-6f)));
    const float more = 0.2f * *std::max_element(w.begin(), w.end());
    for (float& size : w) {
        size += more;
        d_tables.stray_scales.push_back(1 / (size * size));
    }
    for (size_t n = 0; n < orbits; ++n) {
        orbit& made = d_tables.orbits.emplace_back();
        for (size_t turn = 0; turn < 4; ++turn)
            if (const size_t pair = pairs[4 * n + turn]; pair < alphabet * alphabet)
                made.members[turn] = {true, uint8_t(pair / alphabet), uint8_t(pair % alphabet),
                                      pair_log_priors[4 * n + turn]};
        std::vector<std::array<sample, 2>> summed(each);
        double prior_sum = 0;
        for (size_t h = n * each; h < (n + 1) * each; ++h) {
            auto& [sum_x, sum_y] = summed[h % each];
            float energy = 0, reach = 0;
            for (size_t t = h * terms; t < (h + 1) * terms; ++t) {
                const sample x = means[2 * t], y = means[2 * t + 1];
                d_tables.terms.push_back(
                    {2 * precision * std::conj(x), 2 * precision * std::conj(y), columns[t]});
                sum_x += gains[columns[t]] * x, sum_y += gains[columns[t]] * y;
                energy += std::norm(x) + std::norm(y);
                reach += w[columns[t]] * std::sqrt(std::norm(x) + std::norm(y));
            }
            d_tables.biases[h] -= precision * energy;
            made.excess = std::max(made.excess, std::norm(sum_x) + std::norm(sum_y) - energy);
            made.reach = std::max(made.reach, reach);
            prior_sum += std::exp(double(log_priors[h]));
        }
        made.log_prior_sum = std::log(prior_sum) + 1e-3; // with room for rounding
        enclose(made, summed);
    }
    for (std::vector<port>* side : {&d_ports.inputs, &d_ports.outputs})
        for (port& each : *side)
            each.items_per_step *= 2;
}

void jones_detector::run(const span& work) const {
    HWY_DYNAMIC_DISPATCH(detect_pairs)(d_tables, d_grouping, work);
}

} // namespace gr::kerr::kernel
#endif
