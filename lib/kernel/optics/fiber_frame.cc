// SPDX-License-Identifier: GPL-3.0-or-later
// The symmetric split-step Fourier method (SSFM) on one frame. See propagator.cc.

#include "fiber_frame.h"

#include "dithered_field.h"

#include <algorithm>
#include <functional>
#include <utility>

namespace gr::kerr::kernel {
namespace {

// Between runs of this many steps the field is measured and dithered, which costs two steps.
constexpr size_t steps_per_run = 32;
// A compressing pulse needs closer watching: a fourth-order soliton then takes half the steps.
constexpr size_t steps_per_sharp_run = 8;
constexpr double sharp_pace = 0.9;
// Steps shorten as a pulse sharpens, by this power of the mean Kerr phase. Solitons of the third
// and fourth orders do best from 0.6 to 1, where they need half the steps.
constexpr double sharpening = 0.7, least_pace = 1.0 / 8, most_pace = 1.5;

constexpr size_t block_samples = 256;
// A frame's kept part may be dark beside its overlap, whose rounding and ringing then reach it.
constexpr double least_kept_share = 1e-4;
// Blocks from 15 to 40 dB under the strongest are a weak burst, if they fill an eighth of a frame.
constexpr double weak_below = 0.03, dark_below = 1e-4, least_weak_share = 0.125;

void turn(std::vector<sample>& field, sample phasor) {
    if (phasor != 1.0f)
        for (sample& value : field)
            value *= phasor;
}

} // namespace

fiber_frame::fiber_frame(const adaptive_fiber::tables& tables, const propagator& engine,
                         std::vector<sample> input, size_t first_kept, size_t kept,
                         shared_tasks& shared)
    : plan(tables), tasks(shared), d_engine(engine), d_input(std::move(input)),
      d_first_kept(first_kept), d_kept(kept),
      d_power(moments_of(d_input.data(), engine.length, plan.polarizations)),
      d_kerr_rad_w(plan.kerr_rad_w * step_spacing(plan.loss_nepers, 0).between(0, 1).effective) {}

double fiber_frame::mean_kerr_rad() const {
    // The peak stands in where the power's square is beyond a float's range.
    const bool is_in_range = std::isnormal(d_power.sum_of_squares);
    return is_in_range ? d_kerr_rad_w * d_power.sum_of_squares / d_power.sum : peak_kerr_rad();
}

fiber_step fiber_frame::step(double length, double effective) const {
    return {
        plan.quadratic_rad * length, plan.kerr_rad_w * effective, {}, {plan.cubic_rad * length}};
}

void fiber_frame::write_tap(const sample* field, size_t tap, sample* taps) const {
    const size_t pols = plan.polarizations, stride = plan.taps.size() * pols;
    const float amplitude = std::exp(-plan.loss_nepers * plan.taps[tap] / 2);
    for (size_t n = 0; n < d_kept; ++n)
        for (size_t p = 0; p < pols; ++p)
            taps[n * stride + tap * pols + p] = field[(d_first_kept + n) * pols + p] * amplitude;
}

// A tap branches off with a short step of its own, so that taps do not change the output.
fiber_frame::solution fiber_frame::solve(const trial& how) const {
    solution result{d_input};
    turn(result.field, how.phasor);
    dithered_field field(d_engine, std::move(result.field));
    const auto scratch = d_engine.make_scratch();
    const step_spacing spacing(plan.loss_nepers, plan.decay + how.warp);
    double share = 0, start = 0, reached = 0, pace = 1;
    size_t tap = how.taps ? 0 : plan.taps.size();
    while (share < 1) {
        tasks.check();
        const size_t left = std::max(1.0, std::ceil((1 - share) * how.steps / pace - 1e-6));
        const double stride = (1 - share) / left;
        std::vector<fiber_step> steps;
        outer_bands seen, *unseen = &seen;
        const auto run_steps = [&] {
            if (!steps.empty())
                field.run(std::exchange(steps, {}), scratch.get(), std::exchange(unseen, nullptr));
        };
        const size_t run = pace < sharp_pace ? steps_per_sharp_run : steps_per_run;
        for (size_t k = 1; k <= std::min(left, run); ++k) {
            share = k == left ? 1 : share + stride;
            const double stop = k == left ? 1 : spacing.place(share);
            for (; tap < plan.taps.size() && plan.taps[tap] < stop; ++tap) {
                run_steps();
                const auto part = spacing.between(start, plan.taps[tap]);
                const auto branch =
                    dithered_field(field).finish({step(part.centroid - reached, part.effective),
                                                  step(plan.taps[tap] - part.centroid, 0)},
                                                 scratch.get());
                write_tap(branch.data(), tap, how.taps);
            }
            const auto whole = spacing.between(start, stop);
            steps.push_back(step(whole.centroid - reached, whole.effective));
            steps.back().shape.delay_samples = result.steps++ == 0 ? how.delay_samples : 0;
            start = stop;
            reached = whole.centroid;
        }
        run_steps();
        note(seen, result);
        if (result.steps <= steps_per_run)
            result.at_input = result.most;
        if (share == 1)
            break;
        const power_moments now =
            moments_of(field.samples().data(), d_engine.length, plan.polarizations);
        field.dither(std::isnormal(now.sum) ? std::sqrt(d_power.sum / now.sum) : 1);
        if (const double calm = d_power.sum_of_squares / now.sum_of_squares;
            how.follows_field && std::isnormal(calm))
            pace = std::clamp(std::pow(calm, sharpening), least_pace, most_pace);
    }

    fiber_step last = step(1 - reached, 0);
    last.shape.delay_samples = -how.delay_samples;
    outer_bands seen;
    result.field = std::move(field).finish({last}, scratch.get(), &seen);
    note(seen, result);
    turn(result.field, std::conj(how.phasor));
    for (; tap < plan.taps.size(); ++tap)
        write_tap(result.field.data(), tap, how.taps);
    return result;
}

void fiber_frame::note(const outer_bands& seen, solution& result) const {
    for (size_t band = 0; band < outer_bands::count && !is_dark(); ++band)
        result.most.beyond[band] =
            std::max(result.most.beyond[band], seen.beyond[band] * d_engine.length / d_power.sum);
}

double fiber_frame::error_between(const solution& a, const solution& b) const {
    const size_t at = d_first_kept * plan.polarizations, count = d_kept * plan.polarizations;
    return energy_between(&a.field[at], &b.field[at], count) /
           std::max(energy_of(&a.field[at], count), least_kept_share * d_power.sum);
}

double fiber_frame::weak_error_between(const solution& a, const solution& b) const {
    const size_t count = block_samples * plan.polarizations,
                 first = d_first_kept * plan.polarizations;
    std::vector<double> energies(d_kept / block_samples);
    double strongest = least_kept_share * d_power.sum;
    for (size_t k = 0; k < energies.size(); ++k)
        strongest =
            std::max(strongest, energies[k] = energy_of(&a.field[first + k * count], count));
    double errors = 0, blocks = 0;
    for (size_t k = 0, at = first; k < energies.size(); ++k, at += count)
        // What has spread into darkness is a strong burst's fringe.
        if (dark_below * strongest < energies[k] && energies[k] < weak_below * strongest &&
            dark_below * strongest < energy_of(&d_input[at], count)) {
            errors += energy_between(&a.field[at], &b.field[at], count) / energies[k];
            ++blocks;
        }
    return blocks > least_weak_share * energies.size() ? errors / blocks : 0;
}

std::vector<sample> fiber_frame::excerpt(size_t samples, size_t faded) const {
    const size_t pols = plan.polarizations;
    const auto is_weaker = [](sample a, sample b) { return std::norm(a) < std::norm(b); };
    const size_t peak =
        (std::max_element(d_input.begin(), d_input.end(), is_weaker) - d_input.begin()) / pols;
    const size_t first = std::clamp(peak, samples / 2, length() - samples / 2) - samples / 2;
    std::vector<sample> part(d_input.begin() + first * pols,
                             d_input.begin() + (first + samples) * pols);
    fade_ends(part, pols, faded);
    return part;
}

// One step's error, against seven uneven ones, times the steps. Where that error is a few lines,
// its sum is as a few Gaussian numbers, and 0.5 % of those are 7 dB above their mean.
double fiber_frame::scattered_error(size_t steps) const {
    const step_spacing spacing(plan.loss_nepers, plan.decay);
    const double length = spacing.place(0.5 + 0.5 / steps) - spacing.place(0.5 - 0.5 / steps);
    const double effective = d_kerr_rad_w / plan.kerr_rad_w / steps;
    const auto scratch = d_engine.make_scratch();
    const auto cut_into = [&](int parts) {
        const step_spacing uneven(0, 0.5);
        std::vector<fiber_step> list;
        double reached = 0;
        for (double k = 0; k < parts; ++k) {
            const auto part =
                uneven.between(uneven.place(k / parts), uneven.place((k + 1) / parts));
            list.push_back(step(length * (part.centroid - reached), effective * part.effective));
            reached = part.centroid;
        }
        list.push_back(step(length * (1 - reached), 0));
        return dithered_field(d_engine, d_input).finish(list, scratch.get());
    };
    std::vector<sample> error = cut_into(1);
    std::transform(error.begin(), error.end(), cut_into(7).begin(), error.begin(), std::minus());
    const double energy = energy_of(error.data(), error.size());
    if (!std::isnormal(energy))
        return 0;
    // The squared autocorrelation at long lags is about 1 over the number of lines.
    double likeness = 0;
    constexpr size_t lags[] = {41, 67, 101, 149, 211, 277};
    for (const size_t lag : lags) {
        std::complex<double> sum = 0;
        for (size_t n = lag * plan.polarizations; n < error.size(); n += 3)
            sum += error[n] * std::conj(error[n - lag * plan.polarizations]);
        likeness += std::norm(3.0 * sum / energy) / std::size(lags);
    }
    return steps * energy / d_power.sum * (1 + 6 * std::sqrt(likeness));
}

void fiber_frame::write(const solution& result, sample* out) const {
    scale(&result.field[d_first_kept * plan.polarizations], d_kept * plan.polarizations,
          std::exp(-plan.loss_nepers / 2), out);
}

} // namespace gr::kerr::kernel
