// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/modem/modem_transmitter.h"
#include "kernel_block.h"
#include "packet_source.h"

#include <gnuradio/sync_decimator.h>
#include <gnuradio/sync_interpolator.h>

namespace gr::kerr {
namespace {

/// Runs a map without margins straight on the scheduler's buffers.
template <class Base>
class map_block final : public kernel_block<Base> {
public:
    using kernel_block<Base>::kernel_block;

    int work(int output_items, gr_vector_const_void_star& in, gr_vector_void_star& out) override {
        const kernel::port_set& ports = this->d_ports;
        const size_t items_per_step = ports.outputs[0].items_per_step;
        const size_t steps = output_items / items_per_step;
        d_out.assign(out.begin(), out.end());
        d_out.resize(ports.outputs.size(), nullptr);
        const auto kernel = this->current_kernel(out.size());
        static_cast<const kernel::map&>(*kernel).run({d_position, steps, in.data(), d_out.data()});
        d_position += steps;
        this->watch_inputs(in, steps);

        const uint64_t first_step = this->nitems_written(0) / items_per_step;
        for (size_t p = 0; p < in.size(); ++p) {
            const size_t rate = ports.inputs[p].items_per_step;
            this->get_tags_in_window(d_tags, p, 0, steps * rate);
            for (const auto& tag : d_tags)
                this->forward(tag, p, first_step + (tag.offset - this->nitems_read(p)) / rate,
                              out.size());
        }
        return output_items;
    }

private:
    int64_t d_position = 0; // goes on across restarts, so that noise never repeats
    std::vector<void*> d_out;
    std::vector<gr::tag_t> d_tags;
};

/// The items per step of all the ports, or 0 if they differ.
size_t common_rate(const std::vector<kernel::port>& ports) {
    for (const auto& port : ports)
        if (port.items_per_step != ports[0].items_per_step)
            return 0;
    return ports.empty() ? 1 : ports[0].items_per_step;
}

bool has_no_margins(const kernel::base& kernel) {
    const auto* map = dynamic_cast<const kernel::map*>(&kernel);
    return map && map->margins().before + map->margins().after == 0 && map->margins().hop == 1 &&
           !map->needs_stream();
}

kernel_holder& holder_of(const block_sptr& block) {
    auto* holder = dynamic_cast<kernel_holder*>(block.get());
    if (!holder)
        throw std::invalid_argument("block: was not made by make_block()");
    return *holder;
}

} // namespace

block_sptr make_block(const std::string& name, kernel::base::sptr kernel,
                      const kernel::link_label& label) {
    if (!kernel)
        throw std::invalid_argument("kernel: is null");
    if (dynamic_cast<const kernel::modem_transmitter*>(kernel.get()))
        return make_packet_source(name, kernel, label);
    using gnuradio::make_block_sptr;
    const unsigned in = common_rate(kernel->ports().inputs);
    const unsigned out = common_rate(kernel->ports().outputs);
    if (has_no_margins(*kernel)) {
        if (in == 1 && out == 1)
            return make_block_sptr<map_block<sync_block>>(name, kernel, label);
        if (in > 1 && out == 1)
            return make_block_sptr<map_block<sync_decimator>>(name, kernel, label, in);
        if (in == 1 && out > 1)
            return make_block_sptr<map_block<sync_interpolator>>(name, kernel, label, out);
    }
    return make_stream_block(name, kernel, label);
}

void set_kernel(const block_sptr& block, kernel::base::sptr kernel,
                const kernel::link_label& label) {
    kernel_holder& holder = holder_of(block);
    if (kernel && dynamic_cast<sync_block*>(block.get()) && !has_no_margins(*kernel))
        throw std::invalid_argument("kernel: has margins, and this block was made without");
    holder.slot.replace(std::move(kernel), label);
    holder.listeners.notify();
}

void name_noises(const block_sptr& block, std::set<std::string> names) {
    holder_of(block).noises.assign(std::move(names));
}

void limit_inputs(const block_sptr& block, std::vector<kernel::input_limits::sptr> limits) {
    kernel_holder& holder = holder_of(block);
    kernel::require_fields(holder.slot.get().kernel->ports().inputs, limits);
    holder.inputs.assign(std::move(limits));
}

void on_link_message(const block_sptr& block, link_handler handler) {
    holder_of(block);
    block->set_msg_handler(pmt::intern("link"),
                           [weak = std::weak_ptr(block), handler](const pmt::pmt_t& message) {
                               if (const auto alive = weak.lock())
                                   handler(alive, message);
                           });
}

} // namespace gr::kerr
