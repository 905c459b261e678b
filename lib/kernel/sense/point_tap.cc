// SPDX-License-Identifier: GPL-3.0-or-later
#include "point_tap.h"

#include <gnuradio/kerr/kernel/stream.h>

#include "kernel/core/checks.h"

namespace gr::kerr::kernel {

class tapping_stream final : public stream {
public:
    tapping_stream(const base::sptr& kernel, size_t outputs) : stream(kernel->ports(), outputs) {
        adopt(kernel);
    }

    void adopt(base::sptr kernel) override {
        d_kernel = std::static_pointer_cast<const point_tap>(kernel);
    }

    void push(const void* const* in, size_t steps) override {
        const auto* sent = static_cast<const uint8_t*>(in[0]);
        const auto* received = static_cast<const sample*>(in[1]);
        std::copy_n(received, steps, static_cast<sample*>(append(steps)[0]));
        for (size_t k = 0; k < steps; ++k) {
            d_sent.push_back(sent[k]);
            d_received.push_back(received[k]);
            if (d_sent.size() >= d_kernel->d_piece)
                hand_over(false);
        }
    }

    void finish() override { hand_over(true); }

private:
    void hand_over(bool is_last) {
        const uint64_t position = std::exchange(d_position, d_position + d_sent.size());
        d_kernel->d_listen(position, std::exchange(d_sent, {}), std::exchange(d_received, {}),
                           is_last);
    }

    std::shared_ptr<const point_tap> d_kernel;
    std::vector<uint8_t> d_sent;
    std::vector<sample> d_received;
    uint64_t d_position = 0;
};

point_tap::point_tap(size_t piece, listener listen) : d_piece(piece), d_listen(std::move(listen)) {
    require_count(piece, 1, 1 << 24, "piece");
    require(bool(d_listen), "listen: is null");
    d_ports = {{{scalar::byte}, {scalar::complex}}, {{scalar::complex}}};
}

std::unique_ptr<stream> point_tap::open(size_t outputs, uint64_t) const {
    return std::make_unique<tapping_stream>(shared_from_this(), outputs);
}

} // namespace gr::kerr::kernel
