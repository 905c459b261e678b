// SPDX-License-Identifier: GPL-3.0-or-later
// The symmetric split-step Fourier method (SSFM) on one frame. See propagator.cc.

#include "fiber_frame.h"

#include <numeric>
#include <utility>

namespace gr::kerr::kernel {
namespace {

// Each step's rounding loses about 1e-7 of the energy, always the same way, and a soliton's phase
// magnifies that. After this many the energy is put back, and the spectrum is looked at.
constexpr size_t steps_per_run = 32;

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
    solution result{d_input, {}, {}};
    std::vector<sample>&field = result.field, branch;
    const auto scratch = d_engine.make_scratch();
    std::vector<fiber_step> waiting;
    size_t steps_run = 0;
    const auto run_waiting = [&] {
        if (waiting.empty())
            return;
        tasks.check();
        const bool looks = steps_run % steps_per_run == 0 || steps_run == how.steps;
        outer_bands seen;
        d_engine.run(field.data(), waiting.data(), waiting.size(), scratch.get(),
                     looks ? &seen : nullptr);
        for (size_t band = 0; band < outer_bands::count && !is_dark(); ++band) {
            seen.beyond[band] *= d_engine.length / d_power.sum;
            result.most.beyond[band] = std::max(result.most.beyond[band], seen.beyond[band]);
        }
        if (steps_run == 0)
            result.at_input = seen;
        steps_run += waiting.size();
        waiting.clear();
    };

    const step_spacing spacing(plan.loss_nepers, plan.decay + how.warp);
    turn(field, how.phasor);
    double start = 0, reached = 0;
    size_t tap = how.taps ? 0 : plan.taps.size();
    for (size_t k = 0; k < how.steps; ++k) {
        const double stop = k + 1 < how.steps ? spacing.place(double(k + 1) / how.steps) : 1;
        for (; tap < plan.taps.size() && plan.taps[tap] < stop; ++tap) {
            run_waiting();
            const auto part = spacing.between(start, plan.taps[tap]);
            const fiber_step steps[] = {step(part.centroid - reached, part.effective),
                                        step(plan.taps[tap] - part.centroid, 0)};
            branch = field;
            d_engine.run(branch.data(), steps, 2, scratch.get());
            write_tap(branch.data(), tap, how.taps);
        }
        const auto whole = spacing.between(start, stop);
        waiting.push_back(step(whole.centroid - reached, whole.effective));
        waiting.back().shape.delay_samples = k == 0 ? how.delay_samples : 0;
        start = stop;
        reached = whole.centroid;
        if ((k + 1) % steps_per_run == 0) {
            run_waiting();
            if (const double energy = energy_of(field.data(), field.size()); std::isnormal(energy))
                scale(field.data(), field.size(), std::sqrt(d_power.sum / energy), field.data());
        }
    }
    run_waiting();
    waiting.push_back(step(1 - reached, 0));
    waiting.back().shape.delay_samples = -how.delay_samples;
    run_waiting();
    turn(field, std::conj(how.phasor));
    for (; tap < plan.taps.size(); ++tap)
        write_tap(field.data(), tap, how.taps);
    return result;
}

// The greater of the whole frame's error and a weak burst's, which would be lost in that.
double fiber_frame::error_between(const solution& a, const solution& b) const {
    const size_t pols = plan.polarizations;
    std::vector<double> energies, errors;
    for (size_t done = 0; done < d_kept; done += block_samples) {
        const size_t at = (d_first_kept + done) * pols;
        const size_t count = std::min(block_samples, d_kept - done) * pols;
        energies.push_back(energy_of(&a.field[at], count));
        errors.push_back(energy_between(&a.field[at], &b.field[at], count));
    }
    const double energy = std::accumulate(energies.begin(), energies.end(), 0.0);
    const double least = least_kept_share * d_power.sum;
    const double whole =
        std::accumulate(errors.begin(), errors.end(), 0.0) / std::max(energy, least);

    const double strongest = *std::max_element(energies.begin(), energies.end());
    double weak_errors = 0, weak_blocks = 0;
    for (size_t k = 0; k < energies.size() && energy > least; ++k)
        if (dark_below * strongest < energies[k] && energies[k] < weak_below * strongest) {
            weak_errors += errors[k] / energies[k];
            ++weak_blocks;
        }
    const bool has_weak_burst = weak_blocks >= least_weak_share * energies.size();
    return has_weak_burst ? std::max(whole, weak_errors / weak_blocks) : whole;
}

void fiber_frame::write(const solution& result, sample* out) const {
    scale(&result.field[d_first_kept * plan.polarizations], d_kept * plan.polarizations,
          std::exp(-plan.loss_nepers / 2), out);
}

} // namespace gr::kerr::kernel
