// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracker.h"

#include "kernel/core/checks.h"

#include <utility>

namespace gr::kerr::kernel {
namespace {

constexpr size_t batch = tap_bank::batch;
constexpr float other_filters_share = 0.25f; // of the step: IQ faults hardly move
constexpr size_t pilots_at_once = 8192;
// Of a block's error. Over 256 periods, the gain's loop adds 0.1 % to the noise.
constexpr float slow_gain = tracker::block / 256.0f;
constexpr double most_drift = 0.01;

// std::complex's own product checks for infinities, which takes longer than the arithmetic.
sample times(sample a, sample b) {
    return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

float dot(sample a, sample b) {
    return a.real() * b.real() + a.imag() * b.imag();
}

/// For up to half a radian.
sample small_turn(float rad) {
    const float square = rad * rad;
    return {1 - square * (0.5f - square * (1.0f / 24)),
            rad * (1 - square * (1.0f / 6 - square * (1.0f / 120)))};
}

const equalizer::lock& checked(const equalizer::tables& plan, const equalizer::lock& found) {
    const size_t pols = plan.clock.polarizations;
    require(found.weights.size() == pols * tap_bank::filters * plan.taps * pols &&
                found.biases.size() == pols && found.phases_rad.size() == pols &&
                found.conjugates.size() == pols && found.input_power > 0 && found.position >= 0 &&
                std::abs(found.step - 1) <= most_drift && std::abs(found.rad_per_period) <= 0.5 &&
                found.phase_gain > 0 && found.phase_gain <= 1 && std::abs(found.ramp_rad) < 1,
            "acquire: gave a lock that does not fit");
    return found;
}

} // namespace

float tuned_loop::step(float error) {
    d_steps = std::min(d_steps + 1, 128.0f);
    d_variance += (error * error - d_variance) / d_steps;
    const float evidence = error * d_recent * std::sqrt(d_gain) / (d_variance + 1e-12f);
    d_recent += error - d_gain * d_recent;
    d_gain =
        std::clamp(d_gain * (1 + 0.02f * std::clamp(evidence, -5.0f, 5.0f)), 0.02f, d_most_gain);
    return d_gain * error;
}

tracker::tracker(const equalizer::tables& plan, equalizer::lock found, size_t branches,
                 int64_t period)
    : d_lock(checked(plan, found)), d_pols(plan.clock.polarizations),
      d_taps(plan.taps, d_pols, block, branches > 1, d_lock.weights),
      d_grid(plan.symbols->grid(d_lock.noise_variance)), d_period(period), d_first_period(period),
      d_lead(-double(plan.taps / 2)), d_read(d_lock.position + d_lead * d_lock.step),
      d_step(d_lock.step), d_first_centre(d_taps.centre()), d_common(d_lock.phase_gain, 1),
      d_rad_per_period(d_lock.rad_per_period), d_phase_rad(d_lock.phases_rad[0]),
      d_reported{period, d_phase_rad, d_lock.position},
      d_noise{float(d_lock.noise_variance), 8, 512} {
    for (size_t p = 0; p < d_pols; ++p)
        d_each.push_back({sample(std::polar(1.0, -d_lock.phases_rad[p])),
                          d_lock.biases[p],
                          d_lock.conjugates[p] ? -1.0f : 1.0f,
                          1,
                          0,
                          0,
                          0,
                          {1, 16, 16},
                          0,
                          0,
                          lock_watch(plan.symbols->folds, period)});
    for (size_t b = 0; b < branches; ++b)
        d_samples[b].resize(d_taps.span * d_pols);
}

/// Makes the last `count` of the samples that the taps span.
void tracker::resample(const equalizer::tables& plan, const std::vector<sample_history>& filtered,
                       size_t count) {
    const int64_t whole = std::floor(d_read);
    for (size_t b = 0; b < filtered.size(); ++b) {
        auto& samples = d_samples[b];
        std::copy(samples.begin() + count * d_pols, samples.end(), samples.begin());
        plan.clock.run(filtered[b].at(whole), d_read - whole, d_step, count,
                       samples.data() + samples.size() - count * d_pols);
        d_taps.load(b, samples.data());
    }
    d_read += count * d_step;
    d_lead += double(count) - 2 * block;
}

void tracker::run(const equalizer::tables& plan, const std::vector<sample_history>& filtered,
                  sample* out) {
    resample(plan, filtered, d_period == d_first_period ? d_taps.span : 2 * block);
    const size_t to_pilot = -d_period & (block - 1);
    const int16_t* pilots = pilots_at(d_period + to_pilot);
    sums totals[2];
    for (size_t first = 0; first < block; first += batch)
        run_batch(plan, first, to_pilot - first < batch ? pilots : nullptr, totals,
                  out + first * d_pols);
    d_period += block;
    adapt(plan, totals, out);
}

/// For lasers so wide that the phase moves too far within a batch. It turns each period's values by
/// what the earlier ones showed, and returns the radians by which the phase has moved.
float tracker::follow_each_symbol(tap_bank::values& values, sample* turns) const {
    float rad = 0;
    for (size_t k = 0; k < batch; ++k) {
        turns[k] = small_turn(-rad);
        const sample advance(std::polar(1.0f, -d_rad_per_period * k));
        float error = 0;
        for (size_t p = 0; p < d_pols; ++p) {
            const polarization& pol = d_each[p];
            const sample carrier = times(pol.carrier * pol.gain, advance);
            for (sample& value : values[k][p])
                value = times(value, turns[k]);
            sample y = times(values[k][p][0], carrier) + pol.bias;
            if (d_taps.has_tx_image)
                y += std::conj(times(values[k][p][1], carrier));
            y = sample(y.real(), pol.sign * y.imag()) * (1 + d_grid->variance);
            const sample x = d_grid->at(y).mean;
            error += dot(y, y) < 16 ? pol.sign * times(y, std::conj(x)).imag() / d_pols : 0;
        }
        rad = std::clamp(rad + float(d_lock.symbol_phase_gain) * error, -0.5f, 0.5f);
    }
    return rad;
}

// The carrier goes on at its frequency through a batch, so no period waits for the one before.
void tracker::run_batch(const equalizer::tables& plan, size_t first, const int16_t* pilots,
                        sums* totals, sample* out) {
    tap_bank::values values, errors;
    d_taps.run(first, values);
    sample turns[batch];
    const bool is_fast = d_lock.symbol_phase_gain > 0;
    const float moved = is_fast ? follow_each_symbol(values, turns) : 0;
    const decision_grid& grid = *d_grid;
    const float scale = 1 + grid.variance; // a least-squares output falls short by its own error
    const sample advance = small_turn(-d_rad_per_period);
    const size_t to_pilot = -d_period & (batch - 1);
    float phase_errors[2] = {};
    for (size_t p = 0; p < d_pols; ++p) {
        polarization& pol = d_each[p];
        sums sum = totals[p];
        sample carrier = pol.carrier * pol.gain, earlier = pol.earlier_symbol,
               earlier_miss = pol.earlier_miss;
        const float sign = pol.sign, back = 1 / (pol.gain * pol.gain);
        float phase_error = 0;
        int slip = 0;
        for (size_t k = 0; k < batch; ++k, carrier = times(carrier, advance)) {
            sample y = times(values[k][p][0], carrier) + pol.bias;
            if (d_taps.has_tx_image)
                y += std::conj(times(values[k][p][1], carrier));
            y.imag(sign * y.imag());
            const sample point = out[k * d_pols + p] = y * scale;
            decision_grid::cell cell = grid.at(point);
            const float energy = dot(point, point);
            if (pilots && k == to_pilot && size_t(pilots[p]) < plan.symbols->points.size()) {
                const sample sent = plan.symbols->points[pilots[p]];
                slip = pol.watch.add_pilot(*plan.symbols, grid.wide_variance, point, sent,
                                           d_period + first + k);
                if (dot(point - sent, point - sent) < 12 * grid.wide_variance)
                    cell = {sent, 0, cell.evidence_nats};
                d_pilot_noise.add(
                    std::min(12 * grid.wide_variance, dot(point - sent, point - sent)));
            }
            // A spike, or a NaN, must not throw the taps or the loops.
            const bool is_sane = energy < 16 * scale;
            const sample miss = is_sane ? point - cell.mean : 0,
                         error = is_sane ? cell.mean - y : 0;
            sum.timing +=
                dot(earlier_miss, cell.mean) - dot(miss, earlier); // Mueller and Mueller's
            sum.gain += is_sane ? dot(error, y) : 0;
            sum.noise += dot(miss, miss) + cell.variance;
            sum.ambiguity += cell.variance;
            sum.energy += is_sane ? energy : 16 * scale;
            sum.evidence_nats += cell.evidence_nats;
            sum.miss += miss;
            phase_error += miss.imag() * cell.mean.real() - miss.real() * cell.mean.imag();
            earlier = cell.mean;
            earlier_miss = miss;
            const sample unturned(error.real() * back, sign * error.imag() * back);
            errors[k][p][0] = times(unturned, std::conj(carrier));
            errors[k][p][1] = std::conj(times(unturned, carrier));
        }
        totals[p] = sum;
        pol.earlier_symbol = earlier;
        pol.earlier_miss = earlier_miss;
        pol.carrier = carrier * (1 / pol.gain);
        phase_errors[p] = sign * phase_error / batch;
        if (slip) {
            const auto turn =
                sample(std::polar(1.0, -sign * 2 * M_PI * slip / plan.symbols->folds));
            pol.carrier = times(pol.carrier, turn);
            ++d_slips;
        }
    }
    for (size_t k = 0; k < batch && is_fast; ++k)
        for (size_t p = 0; p < d_pols; ++p)
            for (sample& error : errors[k][p])
                error = times(error, std::conj(turns[k]));
    const float rate =
        2 * d_step_share * plan.misadjustment / (plan.taps * d_pols * d_lock.input_power);
    d_taps.descend(first, errors, rate, other_filters_share);

    const float mean_error = (phase_errors[0] + phase_errors[d_pols - 1]) / 2;
    const float common = is_fast ? moved : std::clamp(d_common.step(mean_error), -0.4f, 0.4f);
    const float apart =
        d_pols == 2 ? std::clamp(d_differential.step(phase_errors[0] - mean_error), -0.1f, 0.1f)
                    : 0;
    d_phase_rad += batch * d_rad_per_period + common + apart;
    const float frequency_gain = std::min(d_common.gain(), 0.3f) / (16 * batch);
    // Each integrator has a quarter of the bandwidth of the one before, or less, so none rings.
    if (d_lock.ramp_rad != 0)
        d_rad_per_period_step += frequency_gain * frequency_gain * (batch / 4.0f) * common;
    d_rad_per_period =
        std::clamp(d_rad_per_period + frequency_gain * common + d_rad_per_period_step, -0.5f, 0.5f);
    for (size_t p = 0; p < d_pols; ++p) {
        polarization& pol = d_each[p];
        const float correction = common + (p ? -apart : apart);
        pol.carrier = times(pol.carrier, small_turn(-correction));
        pol.carrier *= 1.5f - 0.5f * dot(pol.carrier, pol.carrier);
        pol.excursion += correction - pol.excursion * (batch / 256.0f);
    }
}

const int16_t* tracker::pilots_at(int64_t period) {
    if (!d_lock.pilots)
        return nullptr;
    size_t index = (period - d_first_pilot) / block * d_pols;
    if (index >= d_pilots.size()) {
        d_pilots = d_lock.pilots(d_first_pilot = period, pilots_at_once);
        require(d_pilots.size() == pilots_at_once * d_pols, "pilots: gave the wrong number");
        index = 0;
    }
    return d_pilots[index] >= 0 ? &d_pilots[index] : nullptr;
}

void tracker::adapt(const equalizer::tables& plan, const sums* totals, const sample* points) {
    const float scale = 1 + d_grid->variance, count = block * d_pols;
    float timing = 0, noise = 0, ambiguity = 0;
    bool is_lost = std::abs(d_rad_per_period - d_lock.rad_per_period) > plan.most_rad_per_period;
    for (size_t p = 0; p < d_pols; ++p) {
        polarization& pol = d_each[p];
        const sums& sum = totals[p];
        timing += sum.timing / count;
        noise += sum.noise / count;
        ambiguity += sum.ambiguity / count;
        pol.bias -= sample(sum.miss.real(), pol.sign * sum.miss.imag()) * 1e-4f;
        pol.gain *= 1 + slow_gain * std::clamp(sum.gain / block, -0.5f, 0.5f);
        // After a step in level the decisions agree with the wrong points, and lead nowhere. The
        // mean of 1,000 energies is within 0.03, so this is five deviations.
        pol.level.add(sum.energy / (block * scale));
        if (std::abs(pol.level.value - 1) > 0.16f) {
            pol.gain /= std::sqrt(std::max(pol.level.value, 0.25f));
            pol.level.value = 1;
        }
        pol.evidence_nats += sum.evidence_nats;
        pol.watch.add_points(sum.evidence_nats, sum.energy / scale, block, d_period);
        if (const auto since = pol.watch.lost_since())
            d_lost_since = std::min(*since, d_lost_since.value_or(INT64_MAX));
        is_lost |= !(pol.gain > 1e-3f && pol.gain < 1e3f);
        // Blind, a slip shows only as the loop running a long way in a short time, with the points
        // astray meanwhile.
        pol.astray_nats = std::max(pol.astray_nats * 0.875f, pol.watch.phase_nats());
        if (std::abs(pol.excursion) > 0.6 * 2 * M_PI / plan.symbols->folds) {
            d_slips += !d_lock.pilots && pol.astray_nats > 3;
            pol.excursion = 0;
        }
    }
    if (d_pols == 2 && !d_lock.pilots) { // both may settle on one polarisation
        d_likeness += (times(points[0], std::conj(points[1])) - d_likeness) * (1.0f / 128);
        is_lost |= !(dot(d_likeness, d_likeness) < 0.3f * scale * scale);
    }
    if (is_lost && !d_lost_since)
        d_lost_since = d_period;

    // The taps can delay the signal too, so the clock is asked to keep them where they began.
    const int64_t blocks = (d_period - d_first_period) / block;
    if (blocks % 32 == 0) {
        d_centre_shift = d_taps.centre() - d_first_centre;
        // Taps that follow a change keep moving one way. Those that only jitter need a smaller
        // step.
        d_step_share =
            std::clamp(d_step_share * std::exp(2 * d_taps.persistence() - 0.15f), 0.15f, 1.0f);
    }
    const double late_samples =
        d_timing.step(std::clamp(timing - 0.005f * d_centre_shift, -0.5f, 0.5f));
    d_read -= late_samples;
    d_step -= std::min(d_timing.gain(), 0.125f) / 16 * late_samples / (2 * block);
    d_step = std::clamp(d_step, 1 - most_drift, 1 + most_drift);

    d_noise.add(noise);
    d_total_noise += std::exchange(d_unsure_noise[blocks % d_unsure_noise.size()], noise);
    d_ambiguity.add(ambiguity);
    if (blocks % 64 == 0 && std::abs(std::log(d_noise.value / d_grid->variance)) > 0.06f)
        d_grid = plan.symbols->grid(d_noise.value);
}

equalizer::tracked tracker::figures() {
    const double periods = d_period - d_reported.period;
    const bool has_run = periods >= 4096; // over fewer, the loops' own rates are steadier
    const double rad = has_run ? (d_phase_rad - d_reported.phase_rad) / periods : d_rad_per_period;
    const double step = has_run ? (position() - d_reported.position) / (2 * periods) : d_step;
    if (periods >= 32768)
        d_reported = {d_period, d_phase_rad, position()};
    // Where decisions are in doubt, the pilots know the noise better.
    const bool trusts_pilots =
        d_ambiguity.value > 0.5f * d_noise.value && d_pilot_noise.count >= 256;
    const double recent = (trusts_pilots ? d_pilot_noise : d_noise).value + 1e-12;
    const double blocks =
        std::max(0.0, double((d_period - d_first_period) / block) - d_unsure_noise.size());
    const double overall = (d_total_noise + d_lock.noise_variance) / (blocks + 1);
    const double ramp_rad = (d_lock.is_front_conjugate ? -2 : 2) * d_lock.ramp_rad * position();
    return {(rad + ramp_rad) / (2 * M_PI), d_phase_rad, 1e6 * (step - 1), -10 * std::log10(recent),
            -10 * std::log10(overall)};
}

std::vector<double> tracker::evidence_nats() const {
    std::vector<double> nats;
    for (const polarization& pol : d_each)
        nats.push_back(pol.evidence_nats);
    return nats;
}

} // namespace gr::kerr::kernel
