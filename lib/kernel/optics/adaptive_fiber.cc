// SPDX-License-Identifier: GPL-3.0-or-later
// A fibre on an endless stream, by overlap-save. Each frame's steps come from step_search.cc.

#include "adaptive_fiber.h"

#include "kernel/core/checks.h"
#include "kernel/core/live_stream.h"
#include "kernel/core/placeholders.h"
#include "kernel/filter/fft_plans.h"
#include "step_search.h"

#include <set>

namespace gr::kerr::kernel {
namespace {

// A frame learns only from earlier groups. So a group's frames can run at once, or one by one as
// they come, and give the same bits. The first frame is a group by itself.
constexpr size_t group_frames = 4;
// An audit costs half a frame, so this many make it 3 %.
constexpr size_t frames_per_audit = 16;

class fiber_stream final : public live_stream {
public:
    fiber_stream(base::sptr kernel, size_t outputs) : live_stream(kernel->ports(), outputs) {
        adopt(std::move(kernel));
    }

    void adopt(base::sptr kernel) override {
        d_kernel = std::static_pointer_cast<const adaptive_fiber>(kernel);
        d_lessons = d_next_lessons = {};
        d_frames = 0;
        d_warned_of.clear();
    }

    void expect_jump(size_t step) override { d_jumps.insert(written() + waiting() + step); }

    void push(const void* const* in, size_t steps) override {
        const auto* samples = static_cast<const sample*>(in[0]);
        d_held.insert(d_held.end(), samples, samples + steps * plan().polarizations);
        try {
            run_whole_frames();
        } catch (const superseded&) {
        }
    }

    void finish() override {
        run_whole_frames();
        const size_t overlap = plan().frame.overlap;
        for (size_t left; (left = waiting()) > 0;) {
            // Where darkness lies on both sides, the frame's two ends can share it.
            const bool is_whole_stream = d_history == 0 && left + overlap <= plan().frame.length;
            const size_t lead = is_whole_stream ? 0 : overlap;
            const size_t kept = is_whole_stream ? left : std::min(left, hop());
            size_t length = plan().frame.length;
            while (length > 512 && length / 2 >= lead + kept + overlap)
                length /= 2;
            if (length == plan().frame.length)
                run_frames(d_kernel->engine(), 1, lead, kept);
            else
                run_frames(propagator(length, plan().polarizations, {}), 1, lead, kept);
        }
    }

private:
    const adaptive_fiber::tables& plan() const { return d_kernel->plan(); }
    size_t hop() const { return plan().frame.length - 2 * plan().frame.overlap; }
    size_t waiting() const { return d_held.size() / plan().polarizations - d_history; }
    size_t frames_left_in_group() const {
        return d_frames == 0 ? 1 : group_frames - (d_frames - 1) % group_frames;
    }

    void run_whole_frames() {
        const size_t overlap = plan().frame.overlap;
        while (waiting() >= hop() + overlap)
            run_frames(d_kernel->engine(),
                       std::min((waiting() - overlap) / hop(), frames_left_in_group()), overlap,
                       hop());
        // A whole frame stays, as the next kernel may have a longer overlap.
        if (const size_t history = plan().frame.length; d_history > 2 * history) {
            d_held.erase(d_held.begin(),
                         d_held.begin() + (d_history - history) * plan().polarizations);
            d_history = history;
        }
    }

    /// The frame that starts at that sample of those held. A cut through a signal would ring, and
    /// alias, so the ends fade.
    std::vector<sample> cut(int64_t first, size_t length, bool fades) const {
        const int64_t pols = plan().polarizations, start = first * pols;
        std::vector<sample> frame(length * pols);
        const int64_t from = std::max<int64_t>(start, 0);
        const int64_t to = std::min<int64_t>(start + frame.size(), d_held.size());
        std::copy(d_held.begin() + from, d_held.begin() + to, frame.begin() + (from - start));
        fade_ends(frame, pols, fades ? plan().taper : 0);
        return frame;
    }

    /// A slider's jump has a wide spectrum, which is no fault of the signal's.
    frame_duties duties_of(size_t frame, uint64_t first, size_t kept) {
        const size_t overlap = plan().frame.overlap;
        d_jumps.erase(d_jumps.begin(),
                      d_jumps.lower_bound(written() - std::min<uint64_t>(written(), overlap)));
        const auto jump = d_jumps.lower_bound(first - std::min<uint64_t>(first, overlap));
        const bool has_jump = jump != d_jumps.end() && *jump < first + kept + overlap;
        return {frame % frames_per_audit == 0,
                !has_jump && !d_warned_of.count(fiber_fault::aliasing)};
    }

    void run_frames(const propagator& engine, size_t count, size_t lead, size_t kept) {
        std::vector<frame_duties> duties;
        for (size_t k = 0; k < count; ++k)
            duties.push_back(duties_of(d_frames + k, written() + k * kept, kept));
        const std::vector<void*> room = append(count * kept);
        const size_t pols = plan().polarizations, tap_items = plan().taps.size() * pols;
        auto* out = static_cast<sample*>(room[0]);
        auto* taps = room.size() > 1 ? static_cast<sample*>(room[1]) : nullptr;
        std::vector<frame_outcome> outcomes(count);
        shared_tasks tasks;
        const auto run_frame = [&](size_t k) {
            const int64_t first = int64_t(d_history + k * kept) - int64_t(lead);
            const fiber_frame frame(plan(), engine, cut(first, engine.length, lead > 0), lead, kept,
                                    tasks);
            outcomes[k] = propagate_frame(frame, d_lessons, duties[k], out + k * kept * pols,
                                          taps ? taps + k * kept * tap_items : nullptr);
        };
        try {
            tasks.run(count, true, run_frame);
        } catch (...) {
            retract(count * kept);
            throw;
        }
        for (const frame_outcome& outcome : outcomes) {
            d_next_lessons.learn(outcome.lesson);
            report_on(outcome);
        }
        if (count == frames_left_in_group())
            d_lessons = d_next_lessons;
        d_frames += count;
        d_history += count * kept;
    }

    void report_on(const frame_outcome& outcome) {
        const auto decibels = [](double ratio) { return 10 * std::log10(ratio); };
        std::map<std::string, double> values{{"steps", outcome.steps},
                                             {"error_db", decibels(outcome.error)}};
        const bool is_said =
            outcome.fault == fiber_fault::edge && d_warned_of.count(fiber_fault::aliasing);
        if (outcome.fault != fiber_fault::none && !is_said &&
            d_warned_of.insert(outcome.fault).second) {
            std::string text = plan().warnings[size_t(outcome.fault)];
            fill(text, "error_db", decibels(outcome.error), 0);
            fill(text, "steps", std::max(outcome.steps, outcome.lesson.obstacle.steps), 0);
            fill(text, "peak_dbm", decibels(1e3 * outcome.peak_w), 1);
            fill(text, "kerr_rad", outcome.peak_kerr_rad, 0);
            fill(text, "edge_db", decibels(outcome.edge_share), 0);
            values[warning_key + text] = 1;
        }
        publish(std::move(values));
    }

    std::shared_ptr<const adaptive_fiber> d_kernel;
    std::vector<sample> d_held; // d_history samples, and then those that wait
    size_t d_history = 0;
    size_t d_frames = 0; // of this kernel
    frame_lessons d_lessons, d_next_lessons;
    std::set<fiber_fault> d_warned_of;
    std::set<uint64_t> d_jumps; // steps of the stream
};

} // namespace

adaptive_fiber::adaptive_fiber(tables plan) : d_plan(std::move(plan)) {
    margins_of(d_plan.frame);
    require_count(d_plan.taper, 0, d_plan.frame.overlap, "taper");
    require(is_finite(d_plan.quadratic_rad + d_plan.cubic_rad),
            "dispersion: is a NaN or an infinity");
    require_non_negative(d_plan.loss_nepers, "loss_nepers");
    require_non_negative(d_plan.kerr_rad_w, "kerr_rad_w");
    require_non_negative(d_plan.decay, "decay");
    require(d_plan.tolerance > 0, "tolerance: must be above 0");
    const auto& taps = d_plan.taps;
    require_finite(taps, "taps");
    require(std::is_sorted(taps.begin(), taps.end()) &&
                (taps.empty() || (taps[0] >= 0 && taps.back() <= 1)),
            "taps: must rise from 0 to 1");
    const port light = field_port(d_plan.polarizations);
    d_ports = {{light}, {light}};
    if (!taps.empty())
        d_ports.outputs.push_back({scalar::complex, 1, taps.size() * d_plan.polarizations});
    d_engine = std::make_unique<propagator>(d_plan.frame.length, d_plan.polarizations,
                                            std::vector<float>());
}

std::unique_ptr<stream> adaptive_fiber::open(size_t outputs, uint64_t) const {
    return std::make_unique<fiber_stream>(shared_from_this(), outputs);
}

} // namespace gr::kerr::kernel
