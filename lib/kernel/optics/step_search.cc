// SPDX-License-Identifier: GPL-3.0-or-later
// Step-size control by step doubling, over the whole fibre.
//
// A frame is propagated twice, in N steps and in half as many. Their difference is 9.5 dB above
// the finer one's error where that goes as 1 / N^2 in amplitude, and 4.8 dB where spurious
// four-wave mixing makes it go as 1 / N in energy. So half of the difference is a bound. A step
// that resonates with a mixing product would do so at twice its length too, and the two would agree
// on a wrong answer. So the steps of one grow a little along the fibre, and those of the other
// shrink.

#include "step_search.h"

#include "band_check.h"

#include <limits>

namespace gr::kerr::kernel {
namespace {

// With fewer, the two runs' steps fall at too few places to differ.
constexpr size_t least_steps = 8;
// Here rounding has reached -55 dB, so that more would seldom help.
constexpr size_t most_steps = 1 << 15;
constexpr double warp = 0.2;
// From here a soliton's error may be mostly rounding, which is the greater in the finer run.
constexpr size_t rounding_steps = 4096;
// A step with less Kerr phase than this does not make a calm field chaotic.
constexpr double gentle_step_rad = 1.0 / 32;
constexpr double absurd_kerr_rad = most_steps * gentle_step_rad;
// With a sixth of the field wrong whatever is done, the steps may as well be few.
constexpr double hopeless_error = 0.03;
constexpr size_t hopeless_steps = 64;
// The next try aims 2 dB under the tolerance, as like frames differ by about 1 dB.
constexpr double aim = 0.63;
// A failure costs two frames' time. These keep it to about one group of frames in ten.
constexpr double clearance = 1.25, forgetting = 0.98;
constexpr double least_next_share = 0.4;         // an error at rounding's floor says little
constexpr size_t least_rehearsed_samples = 1024; // holds a soliton of the fourth order
constexpr double unmeasured = std::numeric_limits<double>::quiet_NaN();

/// What single precision adds to the error's energy, and both runs share: a fixed part, and one
/// that each step adds in amplitude.
double rounding_error(size_t steps) {
    return 1e-12 + std::pow(5e-8 * steps, 2);
}

class step_search {
public:
    step_search(const fiber_frame& frame, const frame_lesson& like, frame_duties duties,
                sample* taps)
        : d_frame(frame), d_plan(frame.plan), d_like(like), d_duties(duties) {
        d_fine_trial.taps = taps;
        outcome.peak_w = frame.peak_w();
        outcome.peak_kerr_rad = frame.peak_kerr_rad();
    }

    void run() {
        const bool is_exact =
            d_plan.kerr_rad_w == 0 || (d_plan.quadratic_rad == 0 && d_plan.cubic_rad == 0);
        if (d_frame.is_dark())
            return take(1, 0);
        if (!d_frame.is_finite()) {
            outcome.fault = fiber_fault::not_finite;
            return take(1, unmeasured);
        }
        if (outcome.peak_kerr_rad > absurd_kerr_rad) {
            outcome.fault = fiber_fault::absurd_power;
            const size_t steps = d_plan.fixed_steps ? d_plan.fixed_steps : hopeless_steps;
            return take(is_exact ? 1 : steps, unmeasured);
        }
        outcome.lesson = {d_frame.mean_kerr_rad(), 1};
        outcome.lesson.cleared = d_duties.audits ? outer_bands{} : d_like.cleared;
        if (is_exact) {
            // A float holds the Kerr phase to 2.5e-7 of itself.
            take(1, rounding_error(1) + std::pow(2.5e-7 * outcome.peak_kerr_rad, 2));
            if (outcome.error > d_plan.tolerance)
                outcome.fault = fiber_fault::rounding;
        } else if (d_plan.fixed_steps) {
            take(d_plan.fixed_steps, unmeasured);
        } else {
            choose_steps();
        }
        if (outcome.fault == fiber_fault::none && d_duties.checks_band)
            check_band();
    }

    frame_outcome outcome;
    fiber_frame::solution fine;

private:
    void take(size_t steps, double error) {
        d_fine_trial.steps = steps;
        fine = d_frame.solve(d_fine_trial);
        outcome.steps = fine.steps;
        outcome.error = error;
    }

    void choose_steps() {
        if (d_like.steps == 0 || (d_duties.audits && d_like.obstacle.fault != fiber_fault::none))
            d_like = rehearse();
        if (d_like.obstacle.error > hopeless_error) {
            take(hopeless_steps, d_like.obstacle.error);
            outcome.lesson.obstacle = d_like.obstacle;
        } else {
            refine();
        }
        outcome.fault = outcome.lesson.obstacle.fault;
    }

    /// Propagates in that many steps, and measures the error.
    void try_steps(size_t steps) {
        // The last run serves as the coarse one if it has about half as many.
        const size_t last = d_fine_trial.steps;
        const bool has_coarse = 2 * last <= steps && steps <= 3 * last;
        d_fine_trial.follows_field = true;
        d_coarse_trial = {has_coarse ? last : steps / 2, true,
                          has_coarse ? d_fine_trial.warp : -warp};
        if (has_coarse)
            d_coarse = std::move(fine);
        d_fine_trial.warp = -d_coarse_trial.warp;
        d_frame.tasks.run(has_coarse ? 1 : 2, d_frame.is_heavy(steps / 2), [&](size_t which) {
            if (which == 0)
                take(steps, 0);
            else
                d_coarse = d_frame.solve(d_coarse_trial);
        });
        const double share = fine.steps < rounding_steps ? 0.5 : 1;
        const double difference = std::max(d_frame.error_between(fine, d_coarse),
                                           d_frame.weak_error_between(fine, d_coarse));
        outcome.error = share * difference + rounding_error(fine.steps);
        if (outcome.error > d_plan.tolerance)
            return;
        // A few tones' errors in the two runs may cancel by chance, and a search would find where.
        const bool is_known =
            !d_duties.audits && 0 < d_like.audited && d_like.audited <= 1.1 * steps;
        outcome.lesson.audited = is_known ? d_like.audited : steps;
        if (!is_known)
            outcome.error = std::max(outcome.error, d_frame.scattered_error(steps));
    }

    /// A search from nothing costs several frames' time, and overshoots. So an eighth of the frame
    /// goes first, until the steps that it hopes for have settled.
    frame_lesson rehearse() const {
        const size_t samples = std::max(d_frame.length() / 8, least_rehearsed_samples);
        if (samples > d_frame.length() / 4)
            return {};
        const propagator engine(samples, d_plan.polarizations, {});
        const size_t faded = samples / 8; // and not judged, or it would pass for a weak burst
        const fiber_frame part(d_plan, engine, d_frame.excerpt(samples, faded), faded,
                               samples - 2 * faded, d_frame.tasks);
        frame_lesson lesson;
        for (int round = 0; round < 3; ++round) {
            step_search search(part, lesson, {}, nullptr);
            search.refine();
            lesson = search.outcome.lesson;
            const bool has_settled =
                std::max<double>(lesson.steps, least_steps) > 0.8 * search.d_fine_trial.steps;
            if (has_settled || lesson.obstacle.fault != fiber_fault::none)
                break;
        }
        // The whole frame must be checked for itself, unless there is no hope.
        return lesson.obstacle.error > hopeless_error ? lesson : frame_lesson{0, lesson.steps};
    }

    void refine() {
        try_steps(std::clamp<double>(std::ceil(d_like.steps), least_steps, most_steps));
        double order = 4; // the error's energy goes as the steps to minus this power
        // Where resonances end it goes as the eighth. Assuming so, the next frame never overshoots.
        double next_order = 8;
        double too_few = forgetting * d_like.too_few;
        while (outcome.error > d_plan.tolerance) {
            const double steps = d_fine_trial.steps, error = outcome.error;
            outcome.lesson.steps = too_few = steps;
            if (const fiber_fault fault = obstacle(order < 0.5); fault != fiber_fault::none) {
                outcome.lesson.obstacle = {fault, error, outcome.steps};
                return;
            }
            const double growth = std::pow(excess(), 1 / std::clamp(order, 2.0, 4.0));
            const double most_growth = std::min(6.0, double(most_steps) / outcome.steps);
            try_steps(std::ceil(steps * std::clamp(growth, 2.0, most_growth)));
            order = std::log(error / outcome.error) / std::log(d_fine_trial.steps / steps);
            next_order = std::max(order, 4.0);
        }
        // The error may stand still and then drop, so it keeps clear of a recent failure.
        const double hoped =
            d_fine_trial.steps * std::max(std::pow(excess(), 1 / next_order), least_next_share);
        outcome.lesson.steps = std::max(hoped, clearance * too_few);
        outcome.lesson.too_few = too_few;
    }

    double excess() const { return outcome.error / (aim * d_plan.tolerance); }

    /// `has_stalled` if the last rise in the steps did little for the error.
    fiber_fault obstacle(bool has_stalled) const {
        if (d_like.obstacle.fault != fiber_fault::none)
            return d_like.obstacle.fault;
        if (rounding_error(outcome.steps) > outcome.error / 2 ||
            (has_stalled && follows_rounding()))
            return fiber_fault::rounding;
        // Even a soliton's error falls no faster than the sixth power from 0 dB.
        const double least_growth =
            std::max(2.0, std::pow(outcome.error / std::max(d_plan.tolerance, 1e-5), 1.0 / 6));
        return least_growth * outcome.steps > most_steps ? fiber_fault::too_many_steps
                                                         : fiber_fault::none;
    }

    /// Turning the input's phase changes nothing but the rounding.
    bool follows_rounding() const {
        if (outcome.peak_kerr_rad > gentle_step_rad * outcome.steps)
            return false;
        fiber_frame::trial turned = d_coarse_trial;
        turned.phasor = {0.6f, 0.8f};
        return d_frame.error_between(d_coarse, d_frame.solve(turned)) > outcome.error / 16;
    }

    void check_band() {
        const band_check band(d_frame, fine);
        outcome.edge_share = fine.most.edge();
        if (band.needs_measuring(outcome.lesson.cleared)) {
            // The coarse run is accurate enough for this, at half the cost.
            const auto error = d_coarse.field.empty() ? band.aliasing(d_fine_trial, fine)
                                                      : band.aliasing(d_coarse_trial, d_coarse);
            if (error) {
                outcome.error = *error;
                outcome.fault = fiber_fault::aliasing;
                return;
            }
            outcome.lesson.cleared = fine.most;
        }
        if (band.is_at_edge())
            outcome.fault = fiber_fault::edge;
    }

    const fiber_frame& d_frame;
    const adaptive_fiber::tables& d_plan;
    frame_lesson d_like;
    const frame_duties d_duties;
    fiber_frame::trial d_fine_trial, d_coarse_trial;
    fiber_frame::solution d_coarse;
};

} // namespace

frame_outcome propagate_frame(const fiber_frame& frame, const frame_lessons& earlier,
                              frame_duties duties, sample* out, sample* taps) {
    step_search search(frame, earlier.recall(frame.mean_kerr_rad()), duties, taps);
    search.run();
    frame.write(search.fine, out);
    return search.outcome;
}

} // namespace gr::kerr::kernel
