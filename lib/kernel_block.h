// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "change_listener.h"
#include "input_watch.h"
#include "shared_noise.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/io_signature.h>
#include <gnuradio/kerr/block.h>

#include <atomic>
#include <numeric>
#include <utility>

namespace gr::kerr {

inline const pmt::pmt_t& link_tag_key() {
    static const pmt::pmt_t key = pmt::intern("kerr_link");
    return key;
}

/// An input's state now, which may be ahead of what the scheduler last saw.
struct input_state {
    size_t items;
    bool closed;
};

inline input_state inspect_input(const gr::block& block, size_t port) {
    const auto reader = block.detail()->input(port);
    const gr::thread::scoped_lock lock(*reader->mutex());
    return {static_cast<size_t>(reader->items_available()), reader->done()};
}

/// What other blocks can ask of any block from make_block().
class kernel_holder {
public:
    kernel_holder(kernel::base::sptr kernel, const kernel::link_label& label)
        : slot(std::move(kernel), label) {}
    virtual ~kernel_holder() = default;

    kernel::slot slot;
    std::atomic<uint64_t> tagged_generation{0};
    noise_names noises;
    input_watch inputs;
    change_listeners listeners;
};

/// What the block classes share: ports, buffer sizes and tags.
template <class Base>
class kernel_block : public Base, public kernel_holder {
public:
    template <class... Rate>
    kernel_block(const std::string& name, const kernel::base::sptr& kernel,
                 const kernel::link_label& label, Rate... rate)
        : Base(name, signature(kernel->ports().inputs, kernel->ports().inputs.size()),
               signature(kernel->ports().outputs, 1), rate...),
          kernel_holder(kernel, label), d_ports(kernel->ports()) {
        this->set_tag_propagation_policy(gr::block::TPP_DONT);
        this->message_port_register_in(pmt::intern("link"));
        for (size_t p = 0; p < d_ports.outputs.size(); ++p)
            this->set_min_output_buffer(p, buffer_items(d_ports.outputs[p]));
    }

    bool start() override {
        slot.set_running(true);
        warn_of(noises.take_warning(*this));
        return true;
    }

    bool stop() override {
        slot.set_running(false);
        listeners.clear(); // the flowgraph may be rewired
        warn_of(inputs.stop());
        // GNU Radio notes the size that it allocated as a maximum, and with any maximum set it
        // would ignore the minimum next time.
        for (size_t p = 0; p < d_ports.outputs.size() && p < this->d_max_output_buffer.size(); ++p)
            if (this->max_output_buffer(p) >= buffer_items(d_ports.outputs[p]))
                this->set_max_output_buffer(p, -1);
        return true;
    }

protected:
    void warn_of(const std::string& warning) {
        if (!warning.empty())
            this->d_logger->warn("{:s}", warning);
    }

    /// Call it before those steps are consumed.
    void watch_inputs(const gr_vector_const_void_star& in, size_t steps) {
        if (!in.empty())
            warn_of(inputs.observe(*this, in.data(), steps * d_ports.inputs[0].items_per_step));
    }

    /// The kernel to run now. If it is new, the next item on each output gets a tag that says so.
    kernel::base::sptr current_kernel(size_t outputs) {
        const auto now = slot.get();
        if (tagged_generation.exchange(now.generation) != now.generation)
            for (size_t p = 0; p < outputs; ++p)
                this->add_item_tag(p, this->nitems_written(p), link_tag_key(),
                                   pmt::from_uint64(now.generation),
                                   pmt::intern(this->symbol_name()));
        return now.kernel;
    }

    /// Puts a tag on the first item of a step. A user's tag follows its own channel, and a link
    /// tag goes everywhere, because an interferer's change matters to the probe too.
    void forward(gr::tag_t tag, size_t input, uint64_t output_step, size_t outputs) {
        const bool paired = d_ports.inputs.size() == d_ports.outputs.size();
        for (size_t p = 0; p < outputs; ++p) {
            if (input != (paired ? p : 0) && !pmt::eq(tag.key, link_tag_key()))
                continue;
            tag.offset = output_step * d_ports.outputs[p].items_per_step;
            this->add_item_tag(p, tag);
        }
    }

    const kernel::port_set d_ports;

private:
    static io_signature::sptr signature(const std::vector<kernel::port>& ports, size_t least) {
        if (ports.empty())
            return io_signature::make(0, 0, 0);
        std::vector<int> sizes;
        for (const auto& port : ports)
            sizes.push_back(port.item_bytes());
        return io_signature::makev(least, ports.size(), sizes);
    }

    // Large enough that the scheduler's cost vanishes, and a whole number of pages of any size,
    // or GNU Radio logs that it had to round.
    static long buffer_items(const kernel::port& port) {
        const size_t bytes = port.type == kernel::scalar::byte ? 64 << 10 : 1 << 20;
        const size_t items = std::max(bytes / port.item_bytes(), 8 * port.items_per_step);
        const size_t page = sysconf(_SC_PAGESIZE);
        const size_t granule = page / std::gcd(page, port.item_bytes());
        return (items + granule - 1) / granule * granule;
    }
};

block_sptr make_stream_block(const std::string& name, const kernel::base::sptr& kernel,
                             const kernel::link_label& label);

} // namespace gr::kerr
