// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/kernel/stream.h>

#include "frame_codec.h"
#include "packets.h"

namespace gr::kerr::kernel {

/// Packets -> a waveform. It has no input port: its stream takes the symbols of the codec's frames.
class KERR_API modem_transmitter : public base {
public:
    modem_transmitter(std::shared_ptr<const frame_codec> codec, base::sptr modulator);
    std::unique_ptr<stream> open(size_t outputs, uint64_t earlier_steps = 0) const override {
        return modulator->open(outputs, earlier_steps);
    }

    const std::shared_ptr<const frame_codec> codec;
    const base::sptr modulator;
};

} // namespace gr::kerr::kernel
