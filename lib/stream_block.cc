// SPDX-License-Identifier: GPL-3.0-or-later
#include "call_abandoned.h"
#include "held_items.h"
#include "kernel/channel/interruption.h"
#include "kernel/core/live_stream.h"
#include "kernel/core/placeholders.h"
#include "kernel/fec/ldpc_blocks.h"
#include "kernel/modem/modem_receiver.h"
#include "kernel_block.h"
#include "tag_carrier.h"

#include <gnuradio/kerr/kernel/stream.h>

#include <deque>
#include <mutex>

namespace gr::kerr {
namespace {

/// Runs any kernel through its stream, and drains the tail when the input ends.
class stream_block final : public kernel_block<gr::block> {
public:
    stream_block(const std::string& name, const kernel::base::sptr& kernel,
                 const kernel::link_label& label)
        : kernel_block(name, kernel, label) {
        if (d_ports.inputs.empty())
            throw std::invalid_argument("kernel: a source must be a map of one item a step");
        set_true_rate();
        set_output_multiple(d_ports.outputs[0].items_per_step);
        message_port_register_out(d_status_port);
        if (dynamic_cast<const kernel::modem_receiver*>(kernel.get()))
            message_port_register_out(d_packet_port);
    }

    // GNU Radio empties the buffers at every start, an unlock too, so what was held no longer fits.
    // To a modem that is only an overflow, and it must remember what it has delivered.
    bool start() override {
        if (d_stream && d_steps_pushed > 0 &&
            dynamic_cast<const kernel::word_kernel*>(d_kernel.get()))
            std::call_once(d_restart_warning,
                           [&] { warn_of(kernel::word_kernel::restart_warning); });
        if (!dynamic_cast<kernel::packet_stream*>(d_stream.get()))
            d_stream.reset();
        set_true_rate();
        return kernel_block::start();
    }

    bool stop() override {
        expect_to_hold(d_held_items);
        return kernel_block::stop();
    }

    // GNU Radio makes the buffer ahead of a block twice its decimation and its history, so until
    // the start it claims to have one. A power of two can be stated as a Max Output Buffer.
    void expect_to_hold(size_t items) {
        size_t half = 2;
        while (2 * half <= items)
            half *= 2;
        if ((d_held_items = items) > 0)
            set_relative_rate(1, half - 1);
    }

    void forecast(int, gr_vector_int& required) override {
        // The first call opens the stream, which says how many inputs it reads.
        const bool can_run = !d_stream || d_stream->ready() > 0 || has_input_to_discard();
        const size_t needed = can_run || input_has_ended() ? 0 : inputs_read();
        for (size_t p = 0; p < required.size(); ++p)
            required[p] = p < needed ? d_ports.inputs[p].items_per_step : 0;
    }

    int general_work(int output_items, gr_vector_int& available, gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override {
        try {
            if (!d_stream || d_stream->ready() == 0) {
                if (!feed(available, in, out.size()) && d_stream->ready() == 0) {
                    d_stream.reset(); // the flowgraph may be run again
                    return WORK_DONE;
                }
            }
        } catch (const std::exception& failure) {
            if (!dynamic_cast<const call_abandoned*>(&failure))
                d_logger->error("{:s}", failure.what());
            d_stream.reset();
            return WORK_DONE;
        }
        const size_t items_per_step = d_ports.outputs[0].items_per_step;
        const size_t steps = std::min(d_stream->ready(), output_items / items_per_step);
        d_stream->pull(out.data(), steps);
        return steps * items_per_step;
    }

private:
    using clock = std::chrono::steady_clock;

    struct waiting_tag {
        gr::tag_t tag;
        size_t input;
        uint64_t step;
    };

    void set_true_rate() {
        set_relative_rate(static_cast<uint64_t>(d_ports.outputs[0].items_per_step),
                          static_cast<uint64_t>(d_ports.inputs[0].items_per_step));
    }

    size_t inputs_read() const { return d_stream->inputs_read(); }

    bool input_has_ended() const {
        for (size_t p = 0; p < inputs_read(); ++p) {
            const input_state input = inspect_input(*this, p);
            if (input.closed && input.items < d_ports.inputs[p].items_per_step)
                return true;
        }
        return false;
    }

    /// Returns false once the input has ended.
    bool feed(const gr_vector_int& available, const gr_vector_const_void_star& in, size_t outputs) {
        const auto kernel = current_kernel(outputs);
        if (!d_stream) {
            d_earlier_steps += std::exchange(d_steps_pushed, 0);
            d_stream = kernel->open(outputs, d_earlier_steps);
            d_tags.clear();
            d_carrier = {};
        } else if (kernel != d_kernel) {
            d_stream->adopt(kernel);
        }
        d_kernel = kernel;
        // Nothing is queued here, so the stream's count and the scheduler's meet.
        const uint64_t origin =
            nitems_written(0) / d_ports.outputs[0].items_per_step - d_stream->written();

        size_t steps = SIZE_MAX;
        for (size_t p = 0; p < inputs_read(); ++p)
            steps = std::min(steps, available[p] / d_ports.inputs[p].items_per_step);
        const bool ended = steps == 0 && input_has_ended();
        if (ended) {
            d_stream->finish();
        } else {
            steps = std::exchange(d_has_backlog, false) ? 0 : steps;
            watch_inputs(in, steps);
            push(in, steps);
            consume_steps(steps, available);
        }

        forward_tags(origin, outputs);
        if (auto* source = dynamic_cast<kernel::packet_stream*>(d_stream.get()))
            for (const kernel::packet& bytes : source->take_packets())
                message_port_pub(d_packet_port, pmt::cons(pmt::make_dict(),
                                                          pmt::init_u8vector(bytes.size(), bytes)));
        for (const auto& report : d_stream->take_reports())
            publish(report, origin);
        if (auto* selective = dynamic_cast<kernel::selective_stream*>(d_stream.get()))
            warn_of(selective->take_warning());
        return !ended;
    }

    void push(const gr_vector_const_void_star& in, size_t steps) {
        auto* live = dynamic_cast<kernel::live_stream*>(d_stream.get());
        if (!live)
            return d_stream->push(in.data(), steps);
        std::vector<gr::tag_t> changes;
        get_tags_in_window(changes, 0, 0, steps, link_tag_key());
        for (const auto& tag : changes)
            live->expect_jump(tag.offset - nitems_read(0));
        // Shorter work is finished, or a slider that keeps moving would let nothing through.
        const auto patience_ends = clock::now() + std::chrono::seconds(1);
        const kernel::interruption watch([&] {
            if (clock::now() > patience_ends && slot.get().kernel != d_kernel) {
                d_has_backlog = true;
                throw kernel::live_stream::superseded();
            }
        });
        live->push(in.data(), steps);
    }

    void forward_tags(uint64_t origin, size_t outputs) {
        if (const auto* selective = dynamic_cast<const kernel::selective_stream*>(d_stream.get())) {
            for (; !d_tags.empty(); d_tags.pop_front())
                d_carrier.add(d_tags.front().tag, d_tags.front().step);
            for (const auto& tag : d_carrier.place(*selective))
                forward(tag, 0, origin + tag.offset, outputs);
            return;
        }
        for (; !d_tags.empty(); d_tags.pop_front()) {
            const auto step = d_stream->locate(d_tags.front().step);
            if (!step)
                break;
            forward(d_tags.front().tag, d_tags.front().input, origin + *step, outputs);
        }
    }

    // An input that is no longer read is emptied, so that its source never blocks. Doing so only
    // now and then keeps an endless source from taking a whole core.
    bool has_input_to_discard() const {
        if (clock::now() - d_consumed_at < std::chrono::milliseconds(10))
            return false;
        for (size_t p = inputs_read(); p < d_ports.inputs.size(); ++p)
            if (inspect_input(*this, p).items > 0)
                return true;
        return false;
    }

    void consume_steps(size_t steps, const gr_vector_int& available) {
        std::vector<gr::tag_t> tags;
        for (size_t p = 0; p < available.size(); ++p) {
            const size_t rate = d_ports.inputs[p].items_per_step;
            const size_t taken = p < inputs_read() ? steps : available[p] / rate;
            get_tags_in_window(tags, p, 0, taken * rate);
            for (const auto& tag : tags)
                d_tags.push_back(
                    {tag, p,
                     d_steps_pushed +
                         std::min<uint64_t>((tag.offset - nitems_read(p)) / rate, steps)});
            consume(p, taken * rate);
        }
        d_consumed_at = clock::now();
        d_steps_pushed += steps;
    }

    void publish(const kernel::report& report, uint64_t origin) {
        pmt::pmt_t values = pmt::make_dict();
        for (const auto& [key, value] : report.values) {
            if (key.rfind(kernel::warning_key, 0) == 0)
                warn_of(key.substr(key.find('=') + 1));
            const size_t end = key.find('='); // a report holds only numbers, so text is "key=text"
            values = pmt::dict_add(values, pmt::intern(key.substr(0, end)),
                                   end == key.npos ? pmt::from_double(value)
                                                   : pmt::intern(key.substr(end + 1)));
        }
        const uint64_t item = (origin + report.output_step) * d_ports.outputs[0].items_per_step;
        message_port_pub(d_status_port,
                         pmt::dict_add(values, pmt::intern("item"), pmt::from_uint64(item)));
    }

    const pmt::pmt_t d_status_port = pmt::intern("status"), d_packet_port = pmt::intern("pdus");
    kernel::base::sptr d_kernel;
    std::unique_ptr<kernel::stream> d_stream;
    uint64_t d_steps_pushed = 0;
    uint64_t d_earlier_steps = 0; // of earlier runs
    size_t d_held_items = 0;
    bool d_has_backlog = false; // the stream holds input that it gave up on
    clock::time_point d_consumed_at = {};
    std::once_flag d_restart_warning;

    std::deque<waiting_tag> d_tags;
    tag_carrier d_carrier;
};

} // namespace

void expect_to_hold(const block_sptr& block, size_t items) {
    if (const auto streaming = std::dynamic_pointer_cast<stream_block>(block))
        streaming->expect_to_hold(items);
}

block_sptr make_stream_block(const std::string& name, const kernel::base::sptr& kernel,
                             const kernel::link_label& label) {
    return gnuradio::make_block_sptr<stream_block>(name, kernel, label);
}

} // namespace gr::kerr
