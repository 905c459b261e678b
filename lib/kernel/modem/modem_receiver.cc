// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem_receiver.h"

#include "kernel/core/checks.h"
#include "kernel/core/cores.h"
#include "kernel/core/placeholders.h"

#include <future>

namespace gr::kerr::kernel {
namespace {

constexpr size_t piece_periods = 4096; // that the front is given at once, at two samples each
constexpr size_t most_pending_frames = 4;
constexpr uint64_t frames_before_warning = 16;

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

struct fading_rate {
    double errors = 0, count = 0;

    void add(const frame_codec::tally& more, double kept) {
        errors = errors * kept + more.errors;
        count = count * kept + more.count;
    }
    double value() const { return count > 0 ? errors / count : NAN; }
};

class deframing_stream final : public packet_stream {
public:
    deframing_stream(std::shared_ptr<const modem_receiver> kernel, size_t outputs)
        : packet_stream(kernel->ports(), outputs), d_kernel(std::move(kernel)),
          d_front(d_kernel->front->open(1)), d_pols(d_kernel->codec->plan.polarizations),
          d_has_spare_core(usable_cores() > 1) {}

    void adopt(base::sptr kernel) override {
        const auto next = std::static_pointer_cast<const modem_receiver>(kernel);
        require(next->codec->symbols() == d_kernel->codec->symbols(),
                "codec: its frame cannot change while it runs");
        d_front->adopt(next->front);
        d_kernel = next;
    }

    std::optional<uint64_t> locate(uint64_t input) const override { return d_front->locate(input); }

    void push(const void* const* in, size_t steps) override {
        for (size_t start = 0; start < steps; start += 2 * piece_periods) {
            const void* piece = static_cast<const sample*>(in[0]) + start * d_pols;
            d_front->push(&piece, std::min(2 * piece_periods, steps - start));
            take_points();
        }
    }

    void finish() override {
        d_front->finish();
        take_points();
        end_frame(false);
        collect(0);
        report();
    }

private:
    void take_points() {
        for (auto& made : d_front->take_reports())
            d_front_status = std::move(made.values);
        const size_t periods = d_front->ready();
        void* room = append(periods)[0];
        d_front->pull(&room, periods);
        const size_t whole = d_kernel->codec->symbols();
        const auto* points = static_cast<const sample*>(room);
        for (const sample* end = points + periods * d_pols; points < end; points += d_pols) {
            d_zeros = points[0] == 0.0f ? d_zeros + 1 : 0;
            if (d_zeros >= modem_receiver::gap_periods) {
                if (d_is_locked || d_zeros % (whole / d_pols) == 0)
                    report_outage();
            } else if (d_is_locked |= d_zeros == 0) {
                d_frame.insert(d_frame.end(), points, points + d_pols);
                if (d_frame.size() == whole)
                    end_frame(true);
            }
        }
        collect(most_pending_frames);
    }

    void report_outage() {
        end_frame(false);
        collect(0);
        d_is_locked = false;
        report();
    }

    /// A code may make up for a frame's missing end, but not for half of it.
    void end_frame(bool is_whole) {
        std::vector<sample> points = std::exchange(d_frame, {});
        const size_t whole = d_kernel->codec->symbols();
        if (2 * points.size() < whole)
            return;
        points.resize(whole);
        d_frame.reserve(whole);
        collect(most_pending_frames - 1);
        const auto policy = d_has_spare_core ? std::launch::async : std::launch::deferred;
        d_pending.push_back(
            {std::async(policy, receive, d_kernel->codec, std::move(points)), is_whole});
    }

    /// Takes the frames that are done, in their order, and waits until few enough are left.
    void collect(size_t most_left) {
        const auto is_busy = [](const std::future<received_frame>& work) {
            return work.wait_for(std::chrono::seconds(0)) == std::future_status::timeout;
        };
        while (d_pending.size() > most_left ||
               !(d_pending.empty() || is_busy(d_pending[0].first))) {
            auto [work, is_whole] = std::move(d_pending[0]);
            d_pending.pop_front();
            const received_frame frame = work.get();
            if (frame.opened)
                d_unpacker.add(*frame.opened, d_packets);
            if (frame.opened || is_whole) { // what an outage cut short says nothing of the noise
                count(frame);
                report();
            }
        }
    }

    void count(const received_frame& frame) {
        const double memory = d_kernel->memory_frames, kept = memory > 0 ? 1 - 1 / memory : 1;
        const auto& found = frame.found;
        d_noise.add(found.noise, kept);
        // Only a decoded frame shows all of its errors. Each frame has the same weight either way,
        // or the good ones would hide the bad.
        const auto& bits =
            frame.opened && d_kernel->codec->plan.code ? found.coded_bits : found.known_bits;
        if (bits.count > 0)
            d_before_fec.add({bits.errors / bits.count, 1}, kept);
        d_after_fec.add({double(probe_errors(found.bytes)), 8 * probe_bytes}, kept);
        ++(frame.opened ? d_good_frames : d_bad_frames);
        if (d_good_frames == 0 && d_bad_frames == frames_before_warning)
            d_warning = warning_key + d_kernel->no_frame_warning;
    }

    void report() {
        // Rates that fade are of the present, which an outage does not have.
        const double shown = d_is_locked || d_kernel->memory_frames == 0 ? 1 : NAN;
        std::map<std::string, double> said{{"locked", d_is_locked},
                                           {"snr_db", -10 * std::log10(shown * d_noise.value())},
                                           {"pre_fec_ber", shown * d_before_fec.value()},
                                           {"post_fec_ber", shown * d_after_fec.value()},
                                           {"frames", d_good_frames},
                                           {"frames_failed", d_bad_frames},
                                           {"packets", d_unpacker.delivered},
                                           {"packets_lost", d_unpacker.lost},
                                           {"packets_before", d_unpacker.earlier}};
        for (const auto& [key, value] : d_front_status)
            if (!d_is_locked && key.rfind("failure=", 0) == 0)
                said[key] = value;
        if (!d_warning.empty())
            said[std::exchange(d_warning, {})] = 0;
        publish(std::move(said));
    }

    std::shared_ptr<const modem_receiver> d_kernel;
    const std::unique_ptr<stream> d_front;
    const size_t d_pols;
    const bool d_has_spare_core;
    std::map<std::string, double> d_front_status;
    bool d_is_locked = false;
    uint64_t d_zeros = modem_receiver::gap_periods; // the last periods', in a row
    std::vector<sample> d_frame;
    std::deque<std::pair<std::future<received_frame>, bool>> d_pending; // and whether it is whole
    unpacker d_unpacker;
    fading_rate d_noise, d_before_fec, d_after_fec;
    uint64_t d_good_frames = 0, d_bad_frames = 0;
    std::string d_warning;
};

} // namespace

modem_receiver::modem_receiver(base::sptr equalizing, std::shared_ptr<const frame_codec> format,
                               double memory, std::string warning)
    : front(std::move(equalizing)), codec(std::move(format)), memory_frames(memory),
      no_frame_warning(std::move(warning)) {
    require(front && codec, "front, codec: one is null");
    require(memory == 0 || memory >= 1, "memory_frames: must be 0, or at least 1");
    require(codec->bytes() > frame_overhead_bytes, "codec: its frame is too short");
    const size_t pols = codec->plan.polarizations;
    d_ports = {{field_port(pols)}, {{scalar::complex, pols}}};
    require(front->ports() == d_ports, "front: must make points of samples");
}

std::unique_ptr<stream> modem_receiver::open(size_t outputs, uint64_t) const {
    return std::make_unique<deframing_stream>(
        std::static_pointer_cast<const modem_receiver>(shared_from_this()), outputs);
}

} // namespace gr::kerr::kernel
