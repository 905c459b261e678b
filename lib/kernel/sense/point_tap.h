// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/kernel/base.h>

#include <functional>

namespace gr::kerr::kernel {

/// sent symbols, received points -> the same points. It hands both inputs to a function, in pieces
/// of `piece` symbols, and the rest at the end. A stream's first piece has the position 0.
class KERR_API point_tap : public base {
public:
    using listener = std::function<void(uint64_t position, std::vector<uint8_t> sent,
                                        std::vector<sample> received, bool is_last)>;

    point_tap(size_t piece, listener listen);
    std::unique_ptr<stream> open(size_t outputs, uint64_t earlier_steps = 0) const override;

private:
    friend class tapping_stream;
    size_t d_piece;
    listener d_listen;
};

} // namespace gr::kerr::kernel
