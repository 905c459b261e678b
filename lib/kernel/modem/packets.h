// SPDX-License-Identifier: GPL-3.0-or-later
// Packets <-> the bytes of a frame. docs/modem.md has the layout.
#pragma once

#include <gnuradio/kerr/kernel/base.h>

#include <deque>
#include <optional>

namespace gr::kerr::kernel {

using packet = std::vector<uint8_t>;

constexpr size_t most_packet_bytes = 1 << 26;
constexpr size_t control_bytes = 16, probe_bytes = 8, crc_bytes = 8, length_bytes = 2;
constexpr size_t frame_overhead_bytes = control_bytes + probe_bytes + crc_bytes;

/// Cuts a queue of packets into frames, which it numbers, scrambles and gives a CRC.
class KERR_API packer {
public:
    explicit packer(uint32_t session) : d_session(session) {}

    void add(packet more);
    /// Spends a packet's number, so that the receiver counts it as lost.
    void drop() { ++d_added; }
    bool is_idle() const { return d_queue.empty(); }
    /// What the queue takes up.
    size_t backlog_bytes() const { return d_backlog_bytes; }

    std::vector<uint8_t> next_frame(size_t bytes);

private:
    uint32_t d_session;
    uint64_t d_frames = 0, d_added = 0;
    std::deque<std::pair<uint64_t, packet>> d_queue; // with their numbers
    size_t d_sent_bytes = 0;                         // of the first
    size_t d_backlog_bytes = 0;
};

/// A frame whose CRC has passed.
struct opened_frame {
    uint32_t session;
    uint64_t number, first_packet;
    bool continues; ///< its first fragment is not a packet's start
    std::vector<uint8_t> fragments;
};

KERR_API std::optional<opened_frame> open_frame(const std::vector<uint8_t>& frame);
/// Among the frame's 8 probe_bytes known bits.
size_t probe_errors(const std::vector<uint8_t>& frame);

/// Joins fragments into packets, and passes each on at most once, and in order.
class KERR_API unpacker {
public:
    /// False if it holds packets from before the first frame that it heard of their session.
    bool add(const opened_frame& frame, std::vector<packet>& whole);

    uint64_t delivered = 0, lost = 0;
    uint64_t earlier = 0; ///< that were begun before the first frame heard of their session

private:
    struct session {
        uint32_t id;
        uint64_t first_frame, next_frame, next_packet;
    };

    std::deque<session> d_sessions; // the latest first
    packet d_partial;
    bool d_has_start = false; // of that packet
};

} // namespace gr::kerr::kernel
