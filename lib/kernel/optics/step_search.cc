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
constexpr size_t absurd_steps = 64;
// The next try aims 2 dB under the tolerance, as like frames differ by about 1 dB.
constexpr double aim = 0.63;
// A failure costs two frames' time. These keep it to about one group of frames in ten.
constexpr double clearance = 1.25, forgetting = 0.98;
constexpr size_t least_rehearsed_samples = 1024; // holds a soliton of the fourth order
constexpr double unmeasured = std::numeric_limits<double>::quiet_NaN();

/// What single precision adds to the error's energy, and both runs share: a fixed part, and one
/// that each step adds in amplitude.
double rounding_error(size_t steps) {
    return 1e-12 + std::pow(5e-8 * steps, 2);
}

class step_search {
public:
    step_search(const fiber_frame& frame, const frame_lesson& like, bool audits, sample* taps)
        : d_frame(frame), d_plan(frame.plan), d_like(like), d_audits(audits) {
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
            return take(is_exact             ? 1
                        : d_plan.fixed_steps ? d_plan.fixed_steps
                                             : absurd_steps,
                        unmeasured);
        }
        outcome.lesson = {d_frame.mean_kerr_rad(), 1, d_like.outer_share};
        if (is_exact)
            take(1, rounding_error(1) * (1 + std::pow(outcome.peak_kerr_rad, 2) / 16));
        else if (d_plan.fixed_steps)
            take(d_plan.fixed_steps, unmeasured);
        else
            refine(d_like.steps > 0 ? d_like.steps : rehearsed_steps());
        if (outcome.error > d_plan.tolerance)
            outcome.fault = std::min(outcome.lesson.obstacle,
                                     is_exact ? fiber_fault::rounding : fiber_fault::none);
        else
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
        const bool is_known = !d_audits && 0 < d_like.audited && d_like.audited <= 1.1 * steps;
        outcome.lesson.audited = is_known ? d_like.audited : steps;
        if (!is_known)
            outcome.error = std::max(outcome.error, d_frame.scattered_error(steps));
    }

    /// A search from nothing costs several frames' time, and overshoots. So an eighth of the frame
    /// goes first, until the steps that it hopes for have settled.
    double rehearsed_steps() const {
        const size_t samples = std::max(d_frame.length() / 8, least_rehearsed_samples);
        if (samples > d_frame.length() / 4)
            return 0;
        const propagator engine(samples, d_plan.polarizations, {});
        const fiber_frame part(d_plan, engine, d_frame.excerpt(samples), 0, samples, d_frame.tasks);
        frame_lesson lesson;
        for (int round = 0; round < 3; ++round) {
            step_search search(part, lesson, false, nullptr);
            search.refine(lesson.steps);
            lesson = search.outcome.lesson;
            const bool has_settled =
                std::max<double>(lesson.steps, least_steps) > 0.8 * search.d_fine_trial.steps;
            if (has_settled || lesson.obstacle != fiber_fault::none)
                break;
        }
        return lesson.steps;
    }

    void refine(double first_steps) {
        try_steps(std::clamp<double>(std::ceil(first_steps), least_steps, most_steps));
        double order = 4; // the error's energy goes as the steps to minus this power
        // Where resonances end it goes as the eighth. Assuming so, the next frame never overshoots.
        double next_order = 8;
        double too_few = forgetting * d_like.too_few;
        while (outcome.error > d_plan.tolerance) {
            const double steps = d_fine_trial.steps, error = outcome.error;
            outcome.lesson.steps = too_few = steps;
            if ((outcome.lesson.obstacle = obstacle(order < 0.5)) != fiber_fault::none)
                return;
            const double growth = std::pow(excess(), 1 / std::clamp(order, 2.0, 4.0));
            const double most_growth = std::min(6.0, double(most_steps) / outcome.steps);
            try_steps(std::ceil(steps * std::clamp(growth, 2.0, most_growth)));
            order = std::log(error / outcome.error) / std::log(d_fine_trial.steps / steps);
            next_order = std::max(order, 4.0);
        }
        // The error may stand still and then drop, so a count that has just failed is kept clear
        // of.
        const double hoped = d_fine_trial.steps * std::max(std::pow(excess(), 1 / next_order), 0.6);
        outcome.lesson.steps = std::max(hoped, clearance * too_few);
        outcome.lesson.too_few = too_few;
    }

    double excess() const { return outcome.error / (aim * d_plan.tolerance); }

    /// `has_stalled` if the last rise in the steps did little for the error.
    fiber_fault obstacle(bool has_stalled) const {
        if (d_like.obstacle != fiber_fault::none)
            return d_like.obstacle;
        if (rounding_error(outcome.steps) > outcome.error / 2 ||
            (has_stalled && follows_rounding()))
            return fiber_fault::rounding;
        return 2 * outcome.steps > most_steps ? fiber_fault::too_many_steps : fiber_fault::none;
    }

    /// Turning the input's phase changes nothing but the rounding.
    bool follows_rounding() const {
        if (outcome.peak_kerr_rad > gentle_step_rad * outcome.steps)
            return false;
        fiber_frame::trial turned = d_coarse_trial;
        turned.phasor = {0.6f, 0.8f};
        return d_frame.error_between(d_coarse, d_frame.solve(turned)) > outcome.error / 16;
    }

    /// Half a sample's delay changes the sign of each aliased product, and nothing else.
    double aliasing_error() const {
        const bool has_coarse = !d_coarse.field.empty();
        fiber_frame::trial delayed =
            has_coarse ? d_coarse_trial : fiber_frame::trial{outcome.steps};
        delayed.delay_samples = 0.5;
        return d_frame.error_between(has_coarse ? d_coarse : fine, d_frame.solve(delayed)) / 4;
    }

    void check_band() {
        const double outer = fine.most.beyond[0], edge = outcome.edge_share = fine.most.beyond[1];
        // An amplifier's white noise reaches the edge too. It is no fault if aliasing only stirs
        // such a floor, 10 dB or more under the mean density, by a quarter of its energy: 1 dB.
        const auto [first_outer, first_edge] = fine.at_input.beyond;
        const bool is_floor = first_edge < 0.01 && first_outer < 1.5 * 5 * first_edge;
        const double stirred = is_floor ? 10 * first_edge / 4 : 0;
        // Any product that aliases has a parent, or lands, beyond a quarter of the sample rate.
        const bool may_alias = d_plan.kerr_rad_w != 0 && outer > d_plan.tolerance / 4;
        if (may_alias && (d_audits || outer > 2 * d_like.outer_share)) {
            outcome.lesson.outer_share = outer;
            if (const double error = aliasing_error();
                error > std::max(d_plan.tolerance, stirred)) {
                outcome.error = error;
                outcome.fault = fiber_fault::aliasing;
                return;
            }
        }
        const double kerr = std::min(1.0, std::pow(d_frame.mean_kerr_rad(), 2));
        const bool is_at_edge = edge > 0.01 && 10 * edge * kerr > d_plan.tolerance;
        if (is_at_edge || edge * d_plan.edge_leakage > d_plan.tolerance)
            outcome.fault = fiber_fault::edge;
    }

    const fiber_frame& d_frame;
    const adaptive_fiber::tables& d_plan;
    const frame_lesson d_like;
    const bool d_audits;
    fiber_frame::trial d_fine_trial, d_coarse_trial;
    fiber_frame::solution d_coarse;
};

} // namespace

frame_outcome propagate_frame(const fiber_frame& frame, const frame_lessons& earlier, bool audits,
                              sample* out, sample* taps) {
    step_search search(frame, earlier.recall(frame.mean_kerr_rad()), audits, taps);
    search.run();
    frame.write(search.fine, out);
    return search.outcome;
}

} // namespace gr::kerr::kernel
