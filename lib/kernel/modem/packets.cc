// SPDX-License-Identifier: GPL-3.0-or-later
#include "packets.h"

#include "kernel/core/checks.h"
#include "kernel/random/random.h"

#include <bitset>
#include <boost/crc.hpp>
#include <utility>

namespace gr::kerr::kernel {
namespace {

// A fragment's length field holds 1 more than its bytes, so that 0 can end a frame.
constexpr size_t more_follows = 0x8000, most_fragment_bytes = more_follows - 2;
constexpr uint64_t continues_flag = uint64_t{1} << 47;
constexpr size_t known_sessions = 256;

void put_number(uint8_t* bytes, size_t count, uint64_t value) {
    for (size_t k = 0; k < count; ++k)
        bytes[k] = value >> 8 * k;
}

uint64_t number_at(const uint8_t* bytes, size_t count) {
    uint64_t value = 0;
    for (size_t k = 0; k < count; ++k)
        value |= uint64_t{bytes[k]} << 8 * k;
    return value;
}

uint64_t crc_of(const uint8_t* bytes, size_t count) { // CRC-64/XZ
    return boost::crc<64, 0x42f0e1eba9ea3693, ~0ull, ~0ull, true, true>(bytes, count);
}

void scramble(uint8_t* bytes, size_t count, uint64_t seed, uint32_t session) {
    std::vector<uint32_t> words(count / 4 + 1);
    random_words({seed, purpose::scrambler, session}, 0, words.size(), words.data());
    for (size_t k = 0; k < count; ++k)
        bytes[k] ^= words[k / 4] >> k % 4 * 8;
}

/// Each frame has a sequence of its own, so no payload can undo it.
void scramble_body(std::vector<uint8_t>& body, uint64_t number, uint32_t session) {
    scramble(&body[control_bytes], body.size() - control_bytes, number + 1, session);
}

// The probes are spread out, as a code protects its first bits better than its last.
size_t probe_place(size_t probe, size_t frame_bytes) {
    return (2 * probe + 1) * frame_bytes / (2 * probe_bytes);
}

constexpr uint8_t probe_value = 0x5c;

bool has_fragments(const opened_frame& frame) {
    return frame.fragments.size() >= length_bytes && number_at(&frame.fragments[0], length_bytes);
}

} // namespace

void packer::add(packet more) {
    require(more.size() <= most_packet_bytes, "packet: is over 64 MiB");
    d_backlog_bytes += more.size() + length_bytes;
    d_queue.emplace_back(d_added++, std::move(more));
}

std::vector<uint8_t> packer::next_frame(size_t bytes) {
    require(bytes > frame_overhead_bytes + length_bytes, "bytes: are too few for a frame");
    std::vector<uint8_t> frame(bytes - probe_bytes);
    uint64_t number = is_idle() ? d_added : d_queue[0].first;
    put_number(&frame[0], 4, d_session);
    put_number(&frame[4], 6, d_frames);
    put_number(&frame[10], 6, number | (d_sent_bytes ? continues_flag : 0));
    const size_t end = frame.size() - crc_bytes;
    size_t at = control_bytes;
    while (!is_idle() && d_queue[0].first == number && at + length_bytes < end) {
        const packet& first = d_queue[0].second;
        const size_t left = first.size() - d_sent_bytes;
        const size_t count = std::min({left, end - at - length_bytes, most_fragment_bytes});
        put_number(&frame[at], length_bytes, (count + 1) | (count < left ? more_follows : 0));
        std::copy_n(first.begin() + d_sent_bytes, count, &frame[at + length_bytes]);
        at += length_bytes + count;
        d_sent_bytes += count;
        d_backlog_bytes -= count;
        if (count == left) {
            d_queue.pop_front();
            d_sent_bytes = 0;
            d_backlog_bytes -= length_bytes;
            ++number;
        }
    }
    put_number(&frame[end], crc_bytes, crc_of(frame.data(), end));
    scramble_body(frame, d_frames++, d_session);
    scramble(frame.data(), control_bytes, 0, 0);
    for (size_t probe = 0; probe < probe_bytes; ++probe)
        frame.insert(frame.begin() + probe_place(probe, bytes), probe_value);
    return frame;
}

std::optional<opened_frame> open_frame(const std::vector<uint8_t>& frame) {
    require(frame.size() > frame_overhead_bytes, "frame: is too short");
    std::vector<uint8_t> body = frame;
    for (size_t probe = probe_bytes; probe-- > 0;)
        body.erase(body.begin() + probe_place(probe, frame.size()));
    scramble(body.data(), control_bytes, 0, 0);
    const uint32_t session = number_at(&body[0], 4);
    const uint64_t number = number_at(&body[4], 6), first = number_at(&body[10], 6);
    scramble_body(body, number, session);
    const size_t end = body.size() - crc_bytes;
    if (crc_of(body.data(), end) != number_at(&body[end], crc_bytes))
        return std::nullopt;
    return opened_frame{session,
                        number,
                        first & ~continues_flag,
                        (first & continues_flag) != 0,
                        {body.begin() + control_bytes, body.begin() + end}};
}

size_t probe_errors(const std::vector<uint8_t>& frame) {
    size_t errors = 0;
    for (size_t probe = 0; probe < probe_bytes; ++probe)
        errors += std::bitset<8>(frame[probe_place(probe, frame.size())] ^ probe_value).count();
    return errors;
}

bool unpacker::add(const opened_frame& frame, std::vector<packet>& whole) {
    const auto known = std::find_if(d_sessions.begin(), d_sessions.end(),
                                    [&](const session& each) { return each.id == frame.session; });
    session heard{frame.session, frame.number, 0, frame.first_packet + frame.continues};
    if (known != d_sessions.end()) {
        if (frame.number < known->next_frame) // as from a waveform that is played in a loop
            return frame.number >= known->first_frame || !has_fragments(frame);
        heard = *known;
    } else {
        earlier += heard.next_packet;
    }
    if (known != d_sessions.begin() && d_has_start) { // its transmitter has gone
        ++d_sessions[0].next_packet;
        ++lost;
        d_has_start = false;
    }
    if (frame.number != heard.next_frame)
        d_has_start = false;
    if (known != d_sessions.end())
        d_sessions.erase(known);

    const auto give_up_before = [&](uint64_t number) {
        lost += std::max(number, heard.next_packet) - heard.next_packet;
        heard.next_packet = std::max(number, heard.next_packet);
    };
    uint64_t number = frame.first_packet;
    give_up_before(number + (frame.continues && !d_has_start));
    bool continues = frame.continues;
    const auto& bytes = frame.fragments;
    for (size_t at = 0; at + length_bytes <= bytes.size();) {
        const size_t field = number_at(&bytes[at], length_bytes), count = field % more_follows - 1;
        at += length_bytes;
        if (count > bytes.size() - at) // which the field of 0 gives too
            break;
        if (!continues)
            d_partial.clear();
        d_has_start = (d_has_start || !continues) && d_partial.size() + count <= most_packet_bytes;
        if (d_has_start)
            d_partial.insert(d_partial.end(), bytes.begin() + at, bytes.begin() + at + count);
        at += count;
        if ((continues = field & more_follows))
            continue;
        if (d_has_start && number >= heard.next_packet) {
            give_up_before(number);
            whole.push_back(std::exchange(d_partial, {}));
            ++heard.next_packet;
            ++delivered;
        }
        d_has_start = false;
        ++number;
    }
    heard.next_frame = frame.number + 1;
    d_sessions.push_front(heard);
    d_sessions.resize(std::min(d_sessions.size(), known_sessions));
    return true;
}

} // namespace gr::kerr::kernel
