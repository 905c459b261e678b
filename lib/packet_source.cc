// SPDX-License-Identifier: GPL-3.0-or-later
#include "packet_source.h"

#include "kernel/modem/modem_transmitter.h"
#include "kernel_block.h"

#include <random>

namespace gr::kerr {
namespace {

// A message port cannot hold its sender back, so only this keeps a flood from taking all memory.
constexpr size_t most_backlog_bytes = 1 << 28;
constexpr size_t modulated_periods = 1 << 11;

class packet_source final : public kernel_block<gr::block> {
public:
    packet_source(const std::string& name, const kernel::base::sptr& kernel,
                  const kernel::link_label& label)
        : kernel_block(name, kernel, label), d_packer(std::random_device()()) {
        const size_t sps = d_ports.outputs[0].items_per_step;
        set_output_multiple(sps);
        // A new packet waits behind the buffer and the modulator, so they hold under a frame.
        const auto& codec = *static_cast<const kernel::modem_transmitter&>(*kernel).codec;
        const size_t periods = codec.symbols() / codec.plan.polarizations - modulated_periods;
        d_buffer_items =
            std::clamp<size_t>(periods / 4096, 1, 4) * 4096 * std::min<size_t>(sps, 64);
        set_min_output_buffer(0, d_buffer_items);
        message_port_register_in(pmt::intern("pdus"));
        set_msg_handler(pmt::intern("pdus"), [this](const pmt::pmt_t& pdu) { queue(pdu); });
    }

    bool stop() override { // see kernel_block, whose buffers are larger
        if (max_output_buffer(0) >= d_buffer_items)
            set_max_output_buffer(0, -1);
        return kernel_block::stop();
    }

    int general_work(int output_items, gr_vector_int&, gr_vector_const_void_star&,
                     gr_vector_void_star& out) override {
        if (!d_stream || d_stream->ready() == 0) // so that no old samples follow a change's tag
            follow_link();
        while (d_stream->ready() == 0)
            modulate();
        const size_t sps = d_ports.outputs[0].items_per_step;
        const size_t periods = std::min(d_stream->ready(), output_items / sps);
        d_stream->pull(out.data(), periods);
        return periods * sps;
    }

    std::atomic<size_t> backlog{0};

private:
    void follow_link() {
        const auto kernel =
            std::static_pointer_cast<const kernel::modem_transmitter>(current_kernel(1));
        if (!d_stream)
            d_stream = kernel->open(1);
        else if (kernel != d_kernel)
            d_stream->adopt(kernel->modulator);
        d_kernel = kernel;
    }

    void modulate() {
        if (d_modulated == d_frame.size()) {
            d_frame = d_kernel->codec->encode(d_packer.next_frame(d_kernel->codec->bytes()));
            d_modulated = 0;
            backlog = d_packer.backlog_bytes();
            d_has_warned_of_flood &= !d_packer.is_idle();
        }
        const size_t pols = d_kernel->codec->plan.polarizations;
        const size_t periods = std::min(modulated_periods, (d_frame.size() - d_modulated) / pols);
        const void* symbols = &d_frame[d_modulated];
        d_stream->push(&symbols, periods);
        d_modulated += periods * pols;
    }

    void queue(const pmt::pmt_t& message) {
        const pmt::pmt_t data = pmt::is_pair(message) ? pmt::cdr(message) : message;
        if (!pmt::is_u8vector(data))
            return drop("a message that is not a PDU of bytes");
        size_t size;
        const uint8_t* bytes = pmt::u8vector_elements(data, size);
        if (size > kernel::most_packet_bytes)
            return drop("a PDU of over 64 MiB");
        if (d_packer.backlog_bytes() + size > most_backlog_bytes) {
            const bool is_new = !std::exchange(d_has_warned_of_flood, true);
            return drop(is_new ? "PDUs, as 256 MiB are waiting; send them more slowly" : "");
        }
        d_packer.add({bytes, bytes + size});
        backlog = d_packer.backlog_bytes();
    }

    void drop(const std::string& what) {
        d_packer.drop();
        warn_of(what.empty() ? what : "pdus: dropped " + what);
    }

    kernel::packer d_packer;
    long d_buffer_items;
    std::shared_ptr<const kernel::modem_transmitter> d_kernel;
    std::unique_ptr<kernel::stream> d_stream;
    std::vector<uint8_t> d_frame;
    size_t d_modulated = 0; // of its symbols
    bool d_has_warned_of_flood = false;
};

} // namespace

block_sptr make_packet_source(const std::string& name, const kernel::base::sptr& kernel,
                              const kernel::link_label& label) {
    return gnuradio::make_block_sptr<packet_source>(name, kernel, label);
}

size_t backlog_bytes(const block_sptr& block) {
    const auto source = std::dynamic_pointer_cast<packet_source>(block);
    if (!source)
        throw std::invalid_argument("block: is no modem's transmitter");
    return source->backlog;
}

} // namespace gr::kerr
