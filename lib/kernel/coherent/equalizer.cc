// SPDX-License-Identifier: GPL-3.0-or-later
#include "equalizer.h"

#include "stage.h"
#include "tracker.h"

#include <deque>

namespace gr::kerr::kernel {
namespace {

constexpr int64_t least_periods = 256; // that can be acquired from, at a stream's end
constexpr size_t held_blocks = 32;     // that a loss can take back: more than its tests need
constexpr int64_t front_piece = 8192;  // samples

class equalizing_stream final : public stage_stream<equalizer> {
public:
    explicit equalizing_stream(const equalizer& kernel)
        : stage_stream(kernel.shared_from_this(), 1, 0) {}

    std::optional<uint64_t> locate(uint64_t input) const override {
        return std::max(0.0, written() + (input - d_position) / 2);
    }

    std::vector<equalizer::status> take_statuses() {
        d_keeps_statuses = true;
        return std::exchange(d_statuses, {});
    }

    void lock_again(int64_t doubted, int64_t period) {
        d_doubted_period = doubted;
        d_relock_period = period;
    }

private:
    /// A lock, with its front and the points that it may yet take back.
    struct run {
        std::unique_ptr<stream> front;
        int64_t origin, fed; // input positions: of the front's first sample, and its next
        std::vector<sample_history> filtered;
        std::optional<tracker> follower;
        int64_t first_period;
        double ramp_rad;
        equalizer::header_check header;
        std::vector<sample> points;
        std::deque<double> positions; // of each held block's first period
        bool has_ended = false;
    };

    void advance(bool is_last) override {
        while (d_run ? track(is_last) : acquire(is_last)) {
        }
        forget_before(int64_t(d_position) - int64_t(d_kernel->plan.margin));
    }

    void skip(int64_t periods) {
        std::fill_n(static_cast<sample*>(append(periods)[0]), periods * d_pols, 0);
        d_position += 2 * periods;
    }

    /// Returns whether there may be more to do.
    bool acquire(bool is_last) {
        const auto& plan = d_kernel->plan;
        const int64_t start = std::floor(d_position), margin = plan.margin;
        const int64_t wanted = plan.acquisition_periods, left = (d_end - start) / 2;
        const bool is_whole = left >= wanted + margin / 2 + 1;
        if (!is_whole && (!is_last || left <= 0))
            return false;
        const int64_t periods = std::min(left, wanted);
        if (periods < least_periods) {
            skip(periods);
            return false;
        }
        std::vector<std::vector<sample>> inputs;
        for (const auto& input : d_inputs)
            inputs.push_back(input.copy(start - margin, 2 * (periods + margin)));
        auto [skipped, found, state, said] =
            d_kernel->acquire(std::move(inputs), written(), !is_whole && left <= wanted, d_state);
        require(skipped <= size_t(periods) && (found || skipped > 0),
                "acquire: must give a lock, or skip some of the stretch");
        d_state = std::move(state);
        if (!found) {
            report(true, std::move(said));
            skip(skipped);
            return true;
        }
        skip(skipped);
        begin(std::move(*found), start - margin, 2.0 * (periods + margin));
        report(true, std::move(said));
        return true;
    }

    void begin(equalizer::lock found, int64_t origin, double most_position) {
        const port_set& ports = found.front->ports();
        require(ports.inputs == d_kernel->ports().inputs && ports.outputs.size() <= 2 &&
                    ports.outputs.front() == ports.inputs[0] &&
                    ports.outputs.back() == ports.inputs[0] && found.position < most_position,
                "acquire: gave a front that does not fit");
        const size_t header = found.header.points.size(), frame = found.header.frame_periods;
        require(header == 0 || (header % (tracker::block * d_pols) == 0 &&
                                header <= held_blocks * tracker::block * d_pols &&
                                frame % tracker::block == 0 && frame * d_pols > header),
                "acquire: gave a header that does not fit");
        run& locked = d_run.emplace();
        locked.header = std::move(found.header);
        locked.front = found.front->open(ports.outputs.size());
        locked.origin = locked.fed = origin;
        locked.first_period = written();
        locked.ramp_rad = found.ramp_rad;
        locked.filtered.assign(ports.outputs.size(),
                               sample_history(d_pols, tracker::reach(d_kernel->plan)));
        locked.follower.emplace(d_kernel->plan, std::move(found), locked.filtered.size(),
                                written());
    }

    /// The next samples for the front, which may lie before the history's start.
    std::vector<sample> without_ramp(const sample_history& input, int64_t count) const {
        std::vector<sample> samples = input.copy(d_run->fed, count);
        for (int64_t k = 0; k < count && d_run->ramp_rad != 0; ++k) {
            const double n = d_run->fed + k - d_run->origin;
            const auto turn = sample(std::polar(1.0, -d_run->ramp_rad * n * n / 2));
            for (size_t p = 0; p < d_pols; ++p)
                samples[k * d_pols + p] *= turn;
        }
        return samples;
    }

    /// Filters more of the input, if there is any.
    bool feed(bool is_last) {
        run& locked = *d_run;
        if (const int64_t count = std::min(front_piece, d_end - locked.fed); count > 0) {
            std::vector<std::vector<sample>> copies;
            std::vector<const void*> in;
            for (const auto& input : d_inputs)
                in.push_back(locked.fed >= input.start() && locked.ramp_rad == 0
                                 ? input.at(locked.fed)
                                 : copies.emplace_back(without_ramp(input, count)).data());
            locked.front->push(in.data(), count);
            locked.fed += count;
        } else if (is_last && !locked.has_ended) {
            locked.front->finish();
            locked.has_ended = true;
        } else {
            return false;
        }
        const size_t ready = locked.front->ready();
        std::vector<void*> out;
        for (auto& history : locked.filtered) {
            history.forget_before(int64_t(locked.follower->position()) -
                                  tracker::reach(d_kernel->plan));
            out.push_back(history.extend(ready));
        }
        locked.front->pull(out.data(), ready);
        for (auto& history : locked.filtered)
            history.append_zeros(locked.has_ended ? 2 * tracker::reach(d_kernel->plan) : 0);
        return true;
    }

    bool track(bool is_last) {
        run& locked = *d_run;
        tracker& follower = *locked.follower;
        const auto& plan = d_kernel->plan;
        const double end = d_end - locked.origin - 0.5; // a period needs both of its samples
        while (follower.position() + tracker::reach(plan) < locked.filtered[0].end() &&
               follower.position() < end) {
            locked.positions.push_back(follower.position());
            locked.points.resize(locked.points.size() + tracker::block * d_pols);
            follower.run(plan, locked.filtered, &locked.points.end()[-tracker::block * d_pols]);
            // At the stream's end the dispersed tails are missing, which is no fault of the lock's.
            const bool is_in_tail = locked.has_ended && follower.position() > end - plan.margin;
            if (const auto sound = periods_before_loss(); sound && !is_in_tail) {
                // Some progress is kept, or a lock that failed at once would be tried for ever.
                const int64_t least = locked.first_period + tracker::block - written();
                release(std::max({*sound, least, int64_t{0}}));
                d_earlier_slips += follower.slips();
                d_run.reset();
                report(true);
                return true;
            }
            if (locked.positions.size() >= 2 * held_blocks)
                release(held_blocks * tracker::block);
            if (follower.period() >= d_report_due)
                report(false);
        }
        if (feed(is_last))
            return true;
        if (is_last) {
            const int64_t beyond = std::max(0.0, (follower.position() - end) / 2);
            release(std::max<int64_t>(locked.points.size() / d_pols - beyond, 0));
            report(false);
        }
        return false;
    }

    /// Of those that are held, if the lock has ended.
    std::optional<int64_t> periods_before_loss() const {
        if (const auto since = d_run->follower->lost_since())
            return sound_periods(*since - written());
        const auto& [known, frame, least_error, most_error] = d_run->header;
        const size_t header = known.size() / d_pols;
        const size_t periods = d_run->follower->period() - d_run->first_period;
        if (header == 0 || periods < frame || periods % frame != header)
            return std::nullopt;
        const sample* points = &d_run->points.end()[-known.size()];
        double error = 0;
        for (size_t k = 0; k < known.size(); ++k)
            error += std::norm(points[k] - known[k]) / known.size();
        const bool is_asked =
            d_run->first_period < d_doubted_period && d_run->follower->period() > d_relock_period;
        if (error >= least_error && error <= most_error && !is_asked)
            return std::nullopt;
        return d_run->points.size() / d_pols - header;
    }

    /// How many of the held periods precede a loss, which the watch knows only to within a block.
    /// If the signal has gone, the likeliest place for that step in level is exact.
    int64_t sound_periods(int64_t roughly) const {
        const auto& points = d_run->points;
        const int64_t held = points.size() / d_pols, block = tracker::block;
        const auto energy = [&](int64_t k) {
            return (std::norm(points[k * d_pols]) + std::norm(points[k * d_pols + d_pols - 1])) / 2;
        };
        double level = 1e-6, nats = 0, least_nats = 0;
        for (int64_t k = held - block / 2; k < held; ++k)
            level += energy(k) / (block / 2);
        if (!(level < 0.7))
            return roughly;
        int64_t best = std::max<int64_t>(roughly - block, 0);
        for (int64_t k = best; k < held; ++k)
            if ((nats += energy(k) * (1 - 1 / level) - std::log(level)) < least_nats) {
                least_nats = nats;
                best = k + 1;
            }
        return best;
    }

    /// Writes the first held periods. Only at a lock's end may they be part of a block.
    void release(size_t periods) {
        run& locked = *d_run;
        std::copy_n(locked.points.begin(), periods * d_pols,
                    static_cast<sample*>(append(periods)[0]));
        locked.points.erase(locked.points.begin(), locked.points.begin() + periods * d_pols);
        locked.positions.erase(locked.positions.begin(),
                               locked.positions.begin() + periods / tracker::block);
        const double position =
            locked.positions.empty() ? locked.follower->position() : locked.positions[0];
        d_position = locked.origin + position + 2 * (periods % tracker::block);
    }

    void report(bool is_change, equalizer::message said = {}) {
        equalizer::status now{int64_t(written()), is_change, d_state, {}, d_earlier_slips};
        if (d_run) {
            now.period = d_run->follower->period();
            now.tracking = d_run->follower->figures();
            now.slips += d_run->follower->slips();
            d_report_due = now.period + d_kernel->plan.report_periods;
        }
        if (d_keeps_statuses)
            return d_statuses.push_back(std::move(now));
        said.insert({{"locked", now.tracking.has_value()}, {"period", now.period}});
        if (const auto& tracking = now.tracking)
            said.insert({{"fine_cycles_per_symbol", tracking->fine_cycles_per_symbol},
                         {"phase_rad", tracking->phase_rad},
                         {"drift_ppm", tracking->drift_ppm},
                         {"snr_db", tracking->snr_db},
                         {"lock_snr_db", tracking->lock_snr_db},
                         {"slips", now.slips}});
        publish(std::move(said));
    }

    std::optional<run> d_run;
    double d_position = 0; // in the input, of the next period to be written
    equalizer::lock_state d_state;
    std::vector<equalizer::status> d_statuses;
    bool d_keeps_statuses = false;
    int64_t d_report_due = 0, d_doubted_period = 0, d_relock_period = 0;
    uint64_t d_earlier_slips = 0;
};

} // namespace

equalizer::equalizer(tables given, acquirer finder)
    : plan(std::move(given)), acquire(std::move(finder)) {
    require_count(plan.branches, 1, 2, "branches");
    require(plan.taps % 2 == 1 && plan.taps <= 255, "taps: must be odd, and at most 255");
    require(plan.misadjustment >= 0 && plan.misadjustment <= 0.25,
            "misadjustment: is out of range");
    require_count(plan.acquisition_periods, least_periods, 1 << 20, "acquisition_periods");
    require_count(plan.margin, 0, 1 << 22, "margin");
    require(plan.pilot_spacing == tracker::block, "pilot_spacing: must be 32");
    require_count(plan.report_periods, 1, 1 << 20, "report_periods");
    require(acquire != nullptr && plan.symbols != nullptr, "acquire, symbols: one is empty");
    d_ports.inputs.assign(plan.branches, {scalar::complex, 1, plan.clock.polarizations});
    d_ports.outputs = {{scalar::complex, plan.clock.polarizations}};
}

std::unique_ptr<stream> equalizer::open(size_t, uint64_t) const {
    return std::make_unique<equalizing_stream>(*this);
}

std::vector<equalizer::status> take_statuses(stream& opened) {
    auto* equalizing = dynamic_cast<equalizing_stream*>(&opened);
    require(equalizing != nullptr, "stream: is no equaliser's");
    return equalizing->take_statuses();
}

void lock_again(stream& opened, int64_t doubted, int64_t period) {
    if (auto* equalizing = dynamic_cast<equalizing_stream*>(&opened))
        equalizing->lock_again(doubted, period);
}

equalizer::trial try_lock(const equalizer::tables& plan, equalizer::lock found,
                          const std::vector<std::vector<sample>>& filtered, size_t periods) {
    const size_t pols = plan.clock.polarizations;
    require_count(filtered.size(), 1, 2, "filtered");
    std::vector<sample_history> histories(filtered.size(),
                                          sample_history(pols, tracker::reach(plan)));
    for (size_t b = 0; b < filtered.size(); ++b) {
        require(filtered[b].size() == filtered[0].size(), "filtered: the lengths differ");
        histories[b].append(filtered[b].data(), filtered[b].size() / pols);
    }
    tracker follower(plan, std::move(found), filtered.size(), 0);
    equalizer::trial result;
    while (size_t(follower.period()) + tracker::block <= periods && !follower.lost_since() &&
           follower.position() + tracker::reach(plan) < histories[0].end()) {
        result.points.resize(result.points.size() + tracker::block * pols);
        follower.run(plan, histories, &result.points.end()[-tracker::block * pols]);
    }
    result.points.resize(follower.lost_since().value_or(follower.period()) * pols);
    result.evidence_nats = follower.evidence_nats();
    result.expected_nats = follower.expected_nats();
    result.rad_per_period = follower.rad_per_period();
    return result;
}

} // namespace gr::kerr::kernel
