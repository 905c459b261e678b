// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/kernel/stream.h>

#include "frame_codec.h"
#include "packets.h"

#include <string>

namespace gr::kerr::kernel {

/// Samples -> packets. Its output port has the equalised points, and its reports are the status.
class KERR_API modem_receiver : public base {
public:
    /// The equaliser's points are 0 without a lock, and each lock starts with a header, after at
    /// least this many periods of 0.
    static constexpr size_t gap_periods = 32;

    /// The status's rates are over a lock's last `window_frames`, or over all frames if that is 0.
    /// It warns with `no_frame_warning` if none of its first frames passes its CRC.
    modem_receiver(base::sptr resampler, base::sptr equalizer,
                   std::shared_ptr<const frame_codec> codec, size_t window_frames,
                   std::string no_frame_warning);
    std::unique_ptr<stream> open(size_t outputs, uint64_t earlier_steps = 0) const override;

    const base::sptr resampler, equalizer;
    const std::shared_ptr<const frame_codec> codec;
    const size_t window_frames;
    const std::string no_frame_warning;
};

/// A stream that also makes packets.
class KERR_API packet_stream : public stream {
public:
    std::vector<packet> take_packets() { return std::exchange(d_packets, {}); }

protected:
    using stream::stream;

    std::vector<packet> d_packets;
};

} // namespace gr::kerr::kernel
