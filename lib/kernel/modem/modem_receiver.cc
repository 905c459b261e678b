// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem_receiver.h"

#include "kernel/coherent/equalizer.h"
#include "kernel/core/checks.h"
#include "kernel/core/cores.h"
#include "kernel/core/placeholders.h"

#include <future>

namespace gr::kerr::kernel {
namespace {

constexpr size_t piece_samples = 8192;
// A new lock on the header at which the last one ended leaves a shorter gap, and is no outage.
constexpr size_t outage_periods = 2 * modem_receiver::gap_periods;
// On average, while frames fail. A lock costs as much as 20 frames, and weak signals gain nothing.
constexpr size_t frames_a_relock = 64;
constexpr size_t most_header_gap_frames = 4; // that another code's frames are likely to have
constexpr uint64_t failures_before_warning = 16;

constexpr char joined_a_loop[] =
    "the signal has gone back to frames before the first that it heard, as a waveform in a loop "
    "does. Their packets would be out of order, and are not delivered; start at the waveform's "
    "start";

struct received_frame {
    frame_codec::decoded found;
    std::optional<opened_frame> opened;
};

received_frame receive(const std::shared_ptr<const frame_codec>& codec,
                       std::vector<sample> points) {
    received_frame frame{codec->decode(std::move(points)), {}};
    frame.opened = open_frame(frame.found.bytes);
    return frame;
}

/// Over the last `window` tallies, or over all of them if that is 0.
class recent_rate {
public:
    void add(const frame_codec::tally& more, size_t window) {
        if (window > 0 || d_tallies.empty())
            d_tallies.emplace_back();
        d_tallies.back().errors += more.errors;
        d_tallies.back().count += more.count;
        if (window > 0 && d_tallies.size() > window)
            d_tallies.pop_front();
    }

    double value() const {
        double errors = 0, count = 0;
        for (const auto& each : d_tallies) {
            errors += each.errors;
            count += each.count;
        }
        return count > 0 ? errors / count : NAN;
    }

private:
    std::deque<frame_codec::tally> d_tallies;
};

class deframing_stream final : public packet_stream {
public:
    deframing_stream(std::shared_ptr<const modem_receiver> kernel, size_t outputs)
        : packet_stream(kernel->ports(), outputs), d_kernel(std::move(kernel)),
          d_pols(d_kernel->codec->plan.polarizations),
          d_frame_periods(d_kernel->codec->symbols() / d_pols),
          d_has_spare_core(usable_cores() > 1) {
        open_front();
    }

    void adopt(base::sptr kernel) override {
        const auto next = std::static_pointer_cast<const modem_receiver>(kernel);
        require(next->codec->symbols() == d_kernel->codec->symbols(),
                "codec: its frame cannot change while it runs");
        d_kernel = next;
        try {
            d_resampler->adopt(next->resampler);
            d_equalizer->adopt(next->equalizer);
        } catch (const std::invalid_argument&) { // a filter's length has changed, as on a retune
            drain_front();
            open_front();
        }
    }

    std::optional<uint64_t> locate(uint64_t input) const override {
        const auto sample = d_resampler->locate(std::max(input, d_first_input) - d_first_input);
        const auto period = sample ? d_equalizer->locate(*sample) : sample;
        return period ? std::optional(*period + d_first_period) : period;
    }

    void push(const void* const* in, size_t steps) override {
        for (size_t start = 0; start < steps; start += piece_samples) {
            const void* piece = static_cast<const sample*>(in[0]) + start * d_pols;
            d_resampler->push(&piece, std::min(piece_samples, steps - start));
            equalize();
            take_points();
        }
        d_inputs += steps;
        collect(); // no more input may come
    }

    void finish() override {
        drain_front();
        end_frame(0);
        collect();
        report();
    }

private:
    void open_front() {
        d_resampler = d_kernel->resampler->open(1);
        d_equalizer = d_kernel->equalizer->open(1);
        d_first_input = d_inputs;
        d_first_period = written();
    }

    void drain_front() {
        d_resampler->finish();
        equalize();
        d_equalizer->finish();
        take_points();
    }

    void equalize() {
        const size_t count = d_resampler->ready();
        d_samples.resize(std::max(d_samples.size(), count * d_pols));
        void* samples = d_samples.data();
        d_resampler->pull(&samples, count);
        if (count > 0)
            d_equalizer->push(&samples, count);
    }

    void take_points() {
        for (auto& made : d_equalizer->take_reports())
            d_equalizer_status = std::move(made.values);
        const size_t periods = d_equalizer->ready();
        void* room = append(periods)[0];
        d_equalizer->pull(&room, periods);
        const auto* points = static_cast<const sample*>(room);
        for (size_t left = periods; left-- > 0; points += d_pols) {
            d_zeros = points[0] == 0.0f ? d_zeros + 1 : 0;
            if (d_zeros == modem_receiver::gap_periods) {
                end_lock();
            } else if (d_zeros % d_frame_periods == outage_periods) {
                report_outage();
            } else if (d_is_locked || d_zeros == 0) {
                d_is_lock_in_vain |= !std::exchange(d_is_locked, true);
                d_frame.insert(d_frame.end(), points, points + d_pols);
                if (d_frame.size() == d_frame_periods * d_pols)
                    end_frame(written() - left);
            }
        }
    }

    void end_lock() {
        end_frame(0);
        collect();
        if (std::exchange(d_is_locked, false) && d_is_lock_in_vain)
            count_failure();
    }

    void report_outage() {
        if (d_kernel->window_frames > 0) // the next lock may be on another signal
            d_noise = d_before_fec = d_after_fec = {};
        report();
    }

    /// `end_period` is 0 if it is cut short. A code may make up for that, but not for half of it.
    void end_frame(uint64_t end_period) {
        std::vector<sample> points = std::exchange(d_frame, {});
        const size_t whole = d_kernel->codec->symbols();
        if (2 * points.size() < whole)
            return;
        points.resize(whole);
        d_frame.reserve(whole);
        collect();
        d_pending = std::async(d_has_spare_core ? std::launch::async : std::launch::deferred,
                               receive, d_kernel->codec, std::move(points));
        d_pending_end = end_period;
    }

    void collect() {
        if (!d_pending.valid())
            return;
        const received_frame frame = d_pending.get();
        if (frame.opened && !d_unpacker.add(*frame.opened, d_packets) &&
            !std::exchange(d_has_warned_of_loop, true))
            d_warning = warning_key + std::string(joined_a_loop);
        if (!frame.opened && !d_pending_end) // what an outage cut short says nothing of the noise
            return;
        d_relock_credit = std::min(d_relock_credit + 1, 2 * frames_a_relock);
        if (!frame.opened)
            ask_for_relock();
        count(frame);
        report();
    }

    /// The channel may have changed in a way that the taps cannot follow, by too little for a
    /// header to show. It leaves two frames' time, since this may run as late as the end of the
    /// next, and the output must not depend on when.
    void ask_for_relock() {
        if (d_relock_credit < frames_a_relock || d_pending_end <= d_relock_period ||
            d_pending_end < d_first_period)
            return;
        d_relock_credit -= frames_a_relock;
        d_relock_period = d_pending_end + 2 * d_frame_periods;
        lock_again(*d_equalizer, d_pending_end - d_first_period, d_relock_period - d_first_period);
    }

    void count(const received_frame& frame) {
        const size_t window = d_kernel->window_frames;
        const auto& found = frame.found;
        d_noise.add(found.noise, window);
        // Only a decoded frame shows all of its errors. Each frame has the same weight either way,
        // or the good ones would hide the bad.
        const auto& bits =
            frame.opened && d_kernel->codec->plan.code ? found.coded_bits : found.known_bits;
        if (bits.count > 0)
            d_before_fec.add({bits.errors / bits.count, 1}, window);
        // The probes can miss a failed frame's errors, but it has at least one.
        const double least = frame.opened ? 0 : double(probe_bytes) / found.bytes.size();
        d_after_fec.add({std::max<double>(probe_errors(found.bytes), least), 8 * probe_bytes},
                        window);
        ++(frame.opened ? d_good_frames : d_bad_frames);
        d_is_lock_in_vain &= !frame.opened;
        if (!frame.opened)
            count_failure();
    }

    void count_failure() {
        if (d_good_frames == 0 && ++d_first_failures == failures_before_warning)
            d_warning = warning_key + d_kernel->no_frame_warning;
    }

    std::string failure() const {
        // Between the headers of frames that it cannot follow, the equaliser finds none.
        if (d_is_lock_in_vain && d_zeros <= most_header_gap_frames * d_frame_periods)
            return "failure=a header, but no good frame after it";
        for (const auto& [key, value] : d_equalizer_status)
            if (key.rfind("failure=", 0) == 0)
                return key;
        return "failure=waiting for a header";
    }

    void report() {
        std::map<std::string, double> said{{"locked", d_is_locked},
                                           {"snr_db", -10 * std::log10(d_noise.value())},
                                           {"pre_fec_ber", d_before_fec.value()},
                                           {"post_fec_ber", d_after_fec.value()},
                                           {"frames", d_good_frames},
                                           {"frames_failed", d_bad_frames},
                                           {"packets", d_unpacker.delivered},
                                           {"packets_lost", d_unpacker.lost},
                                           {"packets_before", d_unpacker.earlier}};
        if (!d_is_locked)
            said[failure()] = 0;
        if (!d_warning.empty())
            said[std::exchange(d_warning, {})] = 0;
        publish(std::move(said));
    }

    std::shared_ptr<const modem_receiver> d_kernel;
    const size_t d_pols, d_frame_periods;
    const bool d_has_spare_core;
    std::unique_ptr<stream> d_resampler, d_equalizer;
    uint64_t d_inputs = 0, d_first_input = 0, d_first_period = 0; // the last two of those streams
    std::vector<sample> d_samples;
    std::map<std::string, double> d_equalizer_status;
    bool d_is_locked = false;
    bool d_is_lock_in_vain = false; // the last one has given no good frame
    uint64_t d_zeros = 0;           // the last periods', in a row
    std::vector<sample> d_frame;
    std::future<received_frame> d_pending;
    uint64_t d_pending_end = 0, d_relock_period = 0;
    size_t d_relock_credit = 2 * frames_a_relock;
    unpacker d_unpacker;
    recent_rate d_noise, d_before_fec, d_after_fec;
    uint64_t d_good_frames = 0, d_bad_frames = 0, d_first_failures = 0;
    std::string d_warning;
    bool d_has_warned_of_loop = false;
};

} // namespace

modem_receiver::modem_receiver(base::sptr resampling, base::sptr equalizing,
                               std::shared_ptr<const frame_codec> format, size_t window,
                               std::string warning)
    : resampler(std::move(resampling)), equalizer(std::move(equalizing)), codec(std::move(format)),
      window_frames(window), no_frame_warning(std::move(warning)) {
    require(resampler && equalizer && codec, "resampler, equalizer, codec: one is null");
    require(codec->bytes() > frame_overhead_bytes, "codec: its frame is too short");
    const size_t pols = codec->plan.polarizations;
    d_ports = {{field_port(pols)}, {{scalar::complex, pols}}};
    require(resampler->ports().inputs == d_ports.inputs &&
                resampler->ports().outputs[0] == d_ports.inputs[0] && equalizer->ports() == d_ports,
            "resampler, equalizer: must make points of samples");
}

std::unique_ptr<stream> modem_receiver::open(size_t outputs, uint64_t) const {
    return std::make_unique<deframing_stream>(
        std::static_pointer_cast<const modem_receiver>(shared_from_this()), outputs);
}

} // namespace gr::kerr::kernel
