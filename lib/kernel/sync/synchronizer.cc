// SPDX-License-Identifier: GPL-3.0-or-later
// Pilot-aided frame, timing and carrier recovery, interpolated linearly between blocks of pilots.

#include <gnuradio/kerr/kernel/framing.h>

#include "fault_estimator.h"
#include "fractional_delay.h"
#include "frequency_tracker.h"
#include "kernel/core/checks.h"
#include "kernel/core/selective_stream.h"
#include "pilot_finder.h"

namespace gr::kerr::kernel {
namespace {

constexpr double largest_drift = 1e-3;  // of the sample clock
constexpr double search_symbols = 1024; // at a time
constexpr double patience_frames = 8;   // of searching, before it says why it may be failing
constexpr size_t echo_run_in_symbols = 16;

constexpr char no_lock[] =
    "found no pilots. Likely causes: no framer made the signal; the link's sps, pulse or "
    "constellation, or the number of pilot symbols, is not the transmitter's; the sample rates "
    "differ by over 1,000 ppm; the frequency offset is over half the symbol rate; the signal is "
    "absent, clipped, or buried in noise or DC";

} // namespace

/// A block of pilots, with its carrier.
struct anchor : pilot_fix {
    carrier wave;
};

/// Waits for the pilots at both ends of a payload, and interpolates timing, phase and gain between
/// them. If the second block is missing, it extrapolates that one payload, which keeps the symbol
/// count whole across a short dropout, and searches afresh.
class synchronizing_stream final : public selective_stream {
public:
    explicit synchronizing_stream(const std::shared_ptr<const synchronizer>& kernel)
        : selective_stream(kernel->ports(), 1), d_sps(kernel->d_shapes.sps),
          d_pilots(kernel->d_pilots.size()), d_payload(kernel->d_payload_symbols),
          d_slack(pilot_finder::slack_symbols * d_sps + 8), d_samples(1, 3 * d_slack) {
        adopt(kernel);
    }

    void adopt(base::sptr kernel) override {
        const auto& tables = static_cast<const synchronizer&>(*kernel);
        require(tables.d_shapes.sps == d_sps && tables.d_pilots.size() == d_pilots &&
                    tables.d_payload_symbols == d_payload,
                "kernel: the frame cannot change while it runs");
        d_opening.emplace(tables.d_shapes, tables.d_pilots);
        d_closing.emplace(tables.d_shapes, tables.d_closing_pilots);
    }

    void push(const void* const* in, size_t steps) override {
        d_stretches.clear();
        d_samples.append(static_cast<const sample*>(in[0]), steps);
        advance();
    }

    void finish() override {
        d_stretches.clear();
        if (d_end != INFINITY)
            return;
        d_end = d_samples.end();
        d_samples.append_zeros(2 * (d_payload + 2 * d_pilots + search_symbols) * d_sps);
        advance();
        if (d_end > 0 && written() == 0)
            warn();
    }

    std::optional<uint64_t> locate(uint64_t position) const override {
        for (const stretch& s : d_stretches) {
            const double offset = std::max(0.0, s.index_of(position));
            if (offset < s.samples)
                return s.first_output + static_cast<uint64_t>(offset);
        }
        if (position < (d_last ? d_last->position : d_cursor))
            return written(); // it fell where there was no payload
        return std::nullopt;
    }

    const std::vector<stretch>& stretches() const override { return d_stretches; }
    std::string take_warning() override { return std::exchange(d_warning, {}); }

private:
    /// Once for each spell without a lock.
    void warn() {
        if (!std::exchange(d_has_warned, true))
            d_warning = no_lock;
    }

    tuning band() const { return {d_frequency.mean_slope(), d_is_swapped}; }

    /// Where the block `symbols` after the last one should start.
    double predict(double symbols) const {
        return d_last->position + symbols * d_sps * d_clock.value;
    }

    void advance() {
        const double block = d_pilots * d_sps + d_slack;
        for (;;) {
            const double span_end = d_last ? predict(d_pilots + d_payload) + drift_reach()
                                           : d_cursor + search_symbols * d_sps;
            if (span_end + block + d_sps > d_samples.end() || (!d_last && d_cursor >= d_end))
                break;
            if (d_last)
                track();
            else
                acquire(span_end);
        }
        d_samples.forget_before(std::floor((d_last ? d_last->position : d_cursor) - 2 * d_slack));
    }

    /// How far the clock can have carried the next block from its prediction.
    double drift_reach() const { return largest_drift * (d_pilots + d_payload) * d_sps; }

    void acquire(double until) {
        if (const auto fix = d_opening->acquire(d_samples, d_cursor, until)) {
            if (std::exchange(d_is_swapped, fix->band.is_swapped) != fix->band.is_swapped)
                d_estimator = {};
            return accept(measure(*d_opening, *fix));
        }
        d_cursor = until;
        if (until < d_end && until - d_lost_at > patience_frames * (d_pilots + d_payload) * d_sps)
            warn();
        if ((d_symbols_searched += search_symbols) >= d_payload && until < d_end) {
            d_symbols_searched = 0;
            publish({{"locked", 0}});
        }
    }

    void track() {
        const double frame = d_pilots + d_payload;
        auto next = d_opening->confirm(d_samples, predict(frame), band());
        if (!next && d_clock.weight == 0)
            next = d_opening->search(d_samples, predict(frame) - drift_reach(),
                                     predict(frame) + drift_reach(), band());
        if (next && is_on_time(*next, frame)) {
            const anchor end = measure(*d_opening, *next);
            write_between(end, d_payload);
            return accept(end);
        }

        const double block_end = predict(d_pilots);
        const auto closing =
            d_closing->search(d_samples, block_end, predict(frame) + drift_reach(), band());
        const double symbols =
            closing ? (closing->position - block_end) / (d_sps * d_clock.value) : 0;
        const double payload = std::clamp<double>(std::round(symbols), 1, d_payload);
        if (closing && is_on_time(*closing, d_pilots + payload)) {
            write_between(measure(*d_closing, *closing), payload);
        } else {
            // The stream may also just have stopped. Half a sample's doubt must not cost a symbol.
            const double left = (d_end - block_end + 1) / (d_sps * d_clock.value);
            const double count = closing ? payload : std::clamp<double>(left, 0, d_payload);
            write(count, d_clock.value, 0);
        }
        d_lost_at = d_cursor = closing ? closing->position : block_end;
        d_last.reset();
        publish({{"locked", 0}});
    }

    // Even one dropped sample must count as a break: bending the timing to absorb it would also
    // teach the clock a false rate. Until the rate is known, any within the limit will do.
    bool is_on_time(const pilot_fix& fix, double symbols) const {
        const double noise = d_sps * std::sqrt(fix.scatter / d_pilots);
        const double tolerance = d_clock.weight == 0 ? largest_drift * symbols * d_sps : 0.25;
        return std::abs(fix.position - predict(symbols)) < tolerance + 2 * noise;
    }

    anchor measure(const pilot_finder& finder, const pilot_fix& fix) {
        const auto block = resampled(d_samples, fix.position, 1, d_pilots * d_sps, d_is_swapped);
        const carrier wave = d_estimator.learn(finder.model(), block, fix.band.rad_per_symbol);
        d_frequency.add_block(wave, d_pilots);
        return {fix, wave};
    }

    void write_between(const anchor& next, size_t payload) {
        const double symbols = d_pilots + payload;
        const double step = (next.position - d_last->position) / (symbols * d_sps);
        d_frequency.add_span(d_last->wave, next.wave, symbols);
        write(payload, step, (std::abs(next.wave.gain / d_last->wave.gain) - 1) / symbols);
        if (payload == d_payload)
            d_clock.add(std::clamp(step, 1 - largest_drift, 1 + largest_drift));
    }

    void write(size_t payload, double step, double growth_per_symbol) {
        const double first = d_last->position + d_pilots * d_sps * step;
        d_stretches.push_back({first, step, written(), payload * d_sps});
        const size_t run_in = echo_run_in_symbols * d_sps;
        auto samples = resampled(d_samples, first - run_in * step, step, run_in + payload * d_sps,
                                 d_is_swapped);
        const carrier_ramp ramp{d_last->wave.gain, echo_run_in_symbols - (d_pilots + 1) / 2.0,
                                d_frequency.rad_per_symbol(), growth_per_symbol};
        d_estimator.faults().undo_receiver(samples);
        ramp.remove(samples, d_sps);
        d_estimator.faults().undo_path_and_transmitter(samples, d_sps);
        std::copy(samples.begin() + run_in, samples.end(),
                  static_cast<sample*>(append(payload * d_sps)[0]));
    }

    void accept(const anchor& fix) {
        if (!d_last) {
            // A lock that failed at once may have been held to a stale clock rate.
            if (std::exchange(d_frames_held, 0) <= 1)
                d_clock = {1};
        } else {
            ++d_frames_held;
        }
        d_last = fix;
        d_has_warned = false;
        const auto& faults = d_estimator.faults().sizes;
        publish({{"locked", 1},
                 {"position_samples", fix.position},
                 {"gain", std::abs(fix.wave.gain)},
                 {"phase_rad", std::arg(fix.wave.gain)},
                 {"frequency_cycles_per_symbol", d_frequency.rad_per_symbol() / (2 * M_PI)},
                 {"drift_ppm", (d_clock.value - 1) * 1e6},
                 {"match", fix.match},
                 {"iq_swapped", d_is_swapped},
                 {"rx_dc_sqrt_w", std::abs(faults[radio_faults::rx_dc] / fix.wave.gain)},
                 {"tx_dc_sqrt_w", std::abs(faults[radio_faults::tx_dc])},
                 {"rx_image", std::abs(faults[radio_faults::rx_image])},
                 {"tx_image", std::abs(faults[radio_faults::tx_image])},
                 {"echo", std::abs(faults[radio_faults::echo])}});
    }

    const size_t d_sps, d_pilots, d_payload, d_slack;
    std::optional<pilot_finder> d_opening, d_closing;
    sample_history d_samples;
    double d_end = INFINITY;

    std::optional<anchor> d_last;     // while locked
    double d_cursor = -double(d_sps); // while searching
    double d_symbols_searched = 0;
    double d_lost_at = 0;
    bool d_has_warned = false, d_is_swapped = false;
    std::string d_warning;
    uint64_t d_frames_held = 0;
    average d_clock{1}; // input samples per output sample
    frequency_tracker d_frequency;
    fault_estimator d_estimator;
    std::vector<stretch> d_stretches; // written since the last push began
};

synchronizer::synchronizer(pilot_shapes shapes, std::vector<sample> pilots,
                           std::vector<sample> closing_pilots, size_t payload_symbols)
    : d_shapes(std::move(shapes)), d_pilots(std::move(pilots)),
      d_closing_pilots(std::move(closing_pilots)), d_payload_symbols(payload_symbols) {
    require_count(d_shapes.sps, 4, max_sps, "sps");
    require_count(d_shapes.probabilities.size(), 1, 256, "probabilities");
    require(d_shapes.samples.size() == d_shapes.sps * d_shapes.probabilities.size(),
            "shapes: need sps samples for each probability");
    for (float probability : d_shapes.probabilities)
        require(probability > 0 && probability <= 1,
                "probabilities: must be above 0, and at most 1");
    require(d_shapes.noise_variance > 0, "noise_variance: must be positive");
    require_count(d_pilots.size(), 32, 4096, "pilots");
    require_count(d_closing_pilots.size(), d_pilots.size(), d_pilots.size(), "closing_pilots");
    require_count(payload_symbols, 1, max_table / d_shapes.sps, "payload_symbols");
    require_finite(d_shapes.samples, "shapes");
    require_finite(d_pilots, "pilots");
    require_finite(d_closing_pilots, "closing_pilots");
    d_ports = {{{scalar::complex}}, {{scalar::complex}}};
}

std::unique_ptr<stream> synchronizer::open(size_t, uint64_t) const {
    return std::make_unique<synchronizing_stream>(
        std::static_pointer_cast<const synchronizer>(shared_from_this()));
}

} // namespace gr::kerr::kernel
