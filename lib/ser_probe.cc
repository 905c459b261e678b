// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/kerr/ser_probe.h>

#include "kernel/count/error_blocks.h"
#include "link_watch.h"

#include <gnuradio/buffer.h>
#include <gnuradio/kerr/kernel/error_counter.h>

#include <map>

namespace gr::kerr {
namespace {

using kernel::error_counter;
using clock = std::chrono::steady_clock;

constexpr error_counter::side sides[] = {error_counter::sent, error_counter::decided};
// Filters and windows smear a change over the symbols after its tag.
constexpr uint64_t guard_symbols = 1024;
constexpr std::chrono::milliseconds least_message_gap{40};

double ratio(double count, double of) {
    return of > 0 ? count / of : NAN;
}

/// The probe queues both inputs itself, so a source never waits for a slow branch. It leaves the
/// last item of each unconsumed, or the scheduler would stop it when the first input ran out.
class ser_probe_impl final : public ser_probe, public change_listener {
public:
    ser_probe_impl(size_t window, size_t period, size_t max_delay,
                   const std::vector<std::string>& outputs)
        : gr::block("ser_probe", io_signature::make(2, 2, 1),
                    io_signature::make(0, outputs.size(), sizeof(float))),
          d_period(period), d_max_delay(max_delay), d_outputs(outputs),
          d_counter(window, max_delay) {
        if (period == 0)
            throw std::invalid_argument("period: must be at least 1");
        const auto known = figures();
        for (const auto& name : outputs) {
            if (known.count(name))
                continue;
            std::string choices;
            for (const auto& figure : known)
                choices += " " + figure.first;
            throw std::invalid_argument("outputs: '" + name + "' is not one of" + choices);
        }
        set_tag_propagation_policy(TPP_DONT);
        message_port_register_out(d_stats_port);
        message_port_register_in(pmt::intern("reset"));
        set_msg_handler(pmt::intern("reset"), [this](const pmt::pmt_t&) { reset(); });
    }

    uint64_t symbols() const override { return total().symbols; }
    uint64_t errors() const override { return total().errors; }
    uint64_t bit_errors() const override { return total().bit_errors; }
    double ser() const override { return figure("ser"); }
    double window_ser() const override { return figure("window_ser"); }
    double ber() const override { return figure("ber"); }

    std::pair<double, double> interval() const override {
        const std::lock_guard lock(d_mutex);
        return d_blocks.ser_interval();
    }

    std::pair<double, double> bit_interval() const {
        const std::lock_guard lock(d_mutex);
        return d_blocks.ber_interval(bits_per_symbol());
    }

    std::optional<int64_t> delay() const override {
        const std::lock_guard lock(d_mutex);
        return d_counter.delay();
    }

    void reset() override {
        const std::lock_guard lock(d_mutex);
        restart(0);
    }

    void on_change(bool is_tagged) override {
        const std::lock_guard lock(d_mutex);
        if (!d_is_running || d_ended)
            return;
        settle(d_counter.added(error_counter::decided) +
               (is_tagged ? 0 : items_on_the_way(*this, error_counter::decided)));
        if (!d_said_settling)
            publish();
    }

    bool start() override {
        const std::lock_guard lock(d_mutex);
        if (d_watch.attach(*this, error_counter::decided) || d_ended)
            restart(0);
        d_counter.reopen(); // GNU Radio empties the buffers at every start, an unlock too
        d_held[0] = d_held[1] = d_searched_at = 0;
        d_settled_at.reset();
        d_ended = false;
        d_is_running = true;
        d_watch.subscribe(std::dynamic_pointer_cast<change_listener>(shared_from_this()));
        const auto senders = blocks_upstream(*this, error_counter::sent);
        const auto link = blocks_upstream(*this, error_counter::decided);
        d_shares_source = std::find_first_of(senders.begin(), senders.end(), link.begin(),
                                             link.end()) != senders.end();
        return true;
    }

    bool stop() override {
        const std::lock_guard lock(d_mutex);
        d_is_running = false;
        if (!d_counter.delay() && d_counter.total().symbols == 0)
            d_logger->warn("found no delay within {:d} symbols at which the inputs agree",
                           d_max_delay);
        return true;
    }

    void forecast(int, gr_vector_int& required) override {
        const std::lock_guard lock(d_mutex);
        required.assign(2, 0);
        const auto starved = d_counter.starved();
        if (!starved || d_counter.is_closed(*starved))
            return;
        for (const auto side : sides) {
            const input_state input = inspect_input(*this, side);
            if (input.items > d_held[side] ? d_counter.room(side) > 0
                                           : input.closed && !d_counter.is_closed(side))
                return;
        }
        required[*starved] = d_held[*starved] + 1;
    }

    int general_work(int output_items, gr_vector_int& available, gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override {
        const std::lock_guard lock(d_mutex);
        // The scheduler notices that a reader has gone only when the buffer fills, which here
        // would take thousands of periods.
        for (size_t p = 0; p < out.size(); ++p) {
            const auto buffer = detail()->output(p);
            const gr::thread::scoped_lock buffer_lock(*buffer->mutex());
            if (buffer->done())
                return WORK_DONE;
        }
        if (d_ended)
            return WORK_DONE;
        const auto delay_before = d_counter.delay();
        for (const auto side : sides)
            take(side, static_cast<const uint8_t*>(in[side]), available[side]);

        int produced = 0;
        bool due = false;
        while (out.empty() || produced < output_items) {
            count();
            const auto starved = d_counter.starved();
            d_ended = starved && d_counter.is_closed(*starved);
            if (d_unreported == d_period || (d_ended && d_unreported > 0)) {
                write_streams(out, produced);
                d_unreported = 0;
                due = true;
            }
            if (starved)
                break;
        }

        const bool lost = !d_counter.delay();
        due |= lost && d_counter.added(error_counter::decided) >= d_searched_at + d_period;
        if (d_ended || d_counter.delay() != delay_before ||
            (due && (d_said_settling != is_settling() ||
                     clock::now() - d_published_at >= least_message_gap)))
            publish();
        // A source that also feeds the link must never wait here, or nothing more could arrive.
        if (d_shares_source && d_counter.starved() && d_counter.room(error_counter::sent) == 0) {
            d_logger->warn("the link has lost millions of symbols");
            d_counter.abandon_oldest_sent();
        }
        return produced;
    }

private:
    kernel::error_counts total() const {
        const std::lock_guard lock(d_mutex);
        return d_counter.total();
    }

    double figure(const char* name) const {
        const std::lock_guard lock(d_mutex);
        return figures(false).at(name);
    }

    int bits_per_symbol() const {
        int bits = std::max(d_watch.label().bits_per_symbol, 1);
        while (d_counter.bits_seen() >> bits)
            ++bits;
        return bits;
    }

    /// The intervals take longest, so they are found only if asked for.
    std::map<std::string, double> figures(bool with_intervals = true) const {
        const auto all = d_counter.total(), recent = d_counter.recent();
        std::map<std::string, double> found{
            {"symbols", all.symbols},
            {"errors", all.errors},
            {"bit_errors", all.bit_errors},
            {"ser", ratio(all.errors, all.symbols)},
            {"window_ser", ratio(recent.errors, recent.symbols)},
            {"ber", ratio(all.bit_errors, all.symbols * bits_per_symbol())}};
        if (with_intervals) {
            std::tie(found["ci_low"], found["ci_high"]) = d_blocks.ser_interval();
            std::tie(found["ber_ci_low"], found["ber_ci_high"]) =
                d_blocks.ber_interval(bits_per_symbol());
        }
        return found;
    }

    void restart(uint64_t resume_at) {
        d_counter.restart(resume_at);
        d_blocks = {};
        d_unreported = 0;
    }

    /// Restarts the counts after a change that reaches up to the decided symbol `reach`.
    void settle(uint64_t reach) {
        d_settled_at = std::max(d_settled_at.value_or(0), reach + guard_symbols);
        restart(*d_settled_at);
    }

    /// A receiver that locks anew after a change has another delay. The counter needs up to three
    /// of its blocks of 256 to notice, and their errors are not the link's.
    bool doubts_delay() const {
        return d_settled_at && d_max_delay > 0 && d_counter.total().symbols < guard_symbols;
    }

    void count() {
        const bool is_doubted = doubts_delay(); // then one at a time, so that no loss is missed
        d_unreported +=
            d_counter.advance(is_doubted ? 1 : std::min(d_period - d_unreported, d_blocks.room()));
        d_blocks.extend_to(d_counter.total());
        if (is_doubted && !d_counter.delay())
            restart(0);
    }

    /// It ends with counts that stand, or with a search that goes on in the changed symbols.
    bool is_settling() const {
        return d_settled_at && !d_ended && (d_counter.total().symbols == 0 || doubts_delay()) &&
               (d_counter.delay() || d_counter.added(error_counter::decided) < *d_settled_at);
    }

    void take(error_counter::side side, const uint8_t* items, size_t available) {
        size_t& held = d_held[side];
        const size_t fresh = std::min(available - held, d_counter.room(side));
        d_counter.add(side, items + held, fresh);
        if (side == error_counter::decided) {
            get_tags_in_window(d_tags, side, held, held + fresh, link_tag_key());
            const uint64_t end = nitems_read(side) + held + fresh;
            if (d_watch.observe(d_tags, fresh))
                settle(d_counter.added(side) - (end - d_watch.reach(end)));
        }
        if (fresh > 0) {
            consume(side, held + fresh - 1);
            held = 1;
        }
        const input_state input = inspect_input(*this, side);
        if (input.closed && input.items == held)
            d_counter.close(side);
    }

    void write_streams(gr_vector_void_star& out, int& produced) const {
        if (out.empty())
            return;
        auto values = figures(false);
        for (size_t p = 0; p < out.size(); ++p) {
            if (!values.count(d_outputs[p]))
                values = figures();
            static_cast<float*>(out[p])[produced] = values.at(d_outputs[p]);
        }
        ++produced;
    }

    void publish() {
        pmt::pmt_t message = pmt::make_dict();
        const auto add = [&](const std::string& key, const pmt::pmt_t& value) {
            message = pmt::dict_add(message, pmt::intern(key), value);
        };
        for (const auto& [key, value] : figures()) {
            const bool is_count = key == "symbols" || key == "errors" || key == "bit_errors";
            add(key, is_count ? pmt::from_uint64(value) : pmt::from_double(value));
        }
        add("power_dbm", pmt::from_double(d_watch.label().power_dbm));
        const auto delay = d_counter.delay();
        add("aligned", pmt::from_bool(delay.has_value()));
        d_said_settling = is_settling();
        add("settling", pmt::from_bool(d_said_settling));
        if (delay)
            add("delay", pmt::from_long(*delay));
        message_port_pub(d_stats_port, message);
        d_published_at = clock::now();
        d_searched_at = d_counter.added(error_counter::decided);
    }

    const size_t d_period, d_max_delay;
    const std::vector<std::string> d_outputs;
    const pmt::pmt_t d_stats_port = pmt::intern("stats");

    mutable std::mutex d_mutex;
    error_counter d_counter;
    kernel::error_blocks d_blocks;
    link_watch d_watch;

    bool d_shares_source = false;
    std::vector<gr::tag_t> d_tags;
    size_t d_held[2] = {}; // items that the counter has and the scheduler still holds
    size_t d_unreported = 0;
    uint64_t d_searched_at = 0;
    clock::time_point d_published_at = {};
    std::optional<uint64_t> d_settled_at; // the first decided symbol after the latest change
    bool d_said_settling = false;
    bool d_is_running = false;
    bool d_ended = false;
};

} // namespace

ser_probe::sptr ser_probe::make(size_t window, size_t period, size_t max_delay,
                                const std::vector<std::string>& outputs) {
    return gnuradio::make_block_sptr<ser_probe_impl>(window, period, max_delay, outputs);
}

std::pair<double, double> ser_probe::ber_interval() const {
    return dynamic_cast<const ser_probe_impl&>(*this).bit_interval();
}

} // namespace gr::kerr
