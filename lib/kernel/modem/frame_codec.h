// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/coherent/decided.h"
#include "kernel/fec/ldpc_code.h"
#include "matcher.h"

namespace gr::kerr::kernel {

/// A frame's bytes <-> its symbols, by bit-interleaved coded modulation; with a matcher, by
/// probabilistic amplitude shaping (PAS; Boecherer, Steiner and Schulte, IEEE Trans. Commun.
/// 63(12), 2015).
///
/// The first bytes become the matcher's letters. Those letters' bits and then the other bytes' are
/// the source bits, and the code adds parity to make the coded bits.
class KERR_API frame_codec {
public:
    struct tables {
        size_t polarizations, header_periods;
        /// The frame's symbols, X and Y in turn, with -1 where data go.
        std::vector<int16_t> known;
        std::shared_ptr<const ldpc_code> code; ///< null for none
        int iterations;
        std::shared_ptr<const matcher> shaper; ///< null for none
        size_t letter_bits;
        std::vector<uint32_t> source_places; ///< among the coded bits
        /// Of each coded bit, among the bits of X's data symbols and then Y's.
        std::vector<uint32_t> label_places;
        std::shared_ptr<const phase_smoother> smoother;
        std::shared_ptr<const soft_detector> detector;
        std::vector<uint8_t> axes; ///< see demapper
    };

    struct tally {
        double errors = 0, count = 0;
    };

    struct decoded {
        std::vector<uint8_t> bytes;
        tally noise;      ///< the pilots' squared errors
        tally known_bits; ///< the decisions on the header and the pilots
        tally coded_bits; ///< those on the data, if the decoder is right
    };

    explicit frame_codec(tables given);

    size_t bytes() const { return d_bytes; }
    size_t symbols() const { return plan.known.size(); }

    std::vector<uint8_t> encode(const std::vector<uint8_t>& bytes) const;
    /// Points of 0 are erasures.
    decoded decode(std::vector<sample> points) const;

    const tables plan;

private:
    std::vector<sample> smoothed(std::vector<sample> points) const;
    std::vector<float> label_llrs(const std::vector<sample>& points, decoded& result) const;
    std::vector<uint8_t> source_bytes(const std::vector<uint8_t>& coded) const;

    std::vector<uint32_t> d_data[2], d_known[2]; // each polarisation's places in the frame
    size_t d_label_bits, d_letters = 0, d_matched_bytes = 0, d_bytes;
};

} // namespace gr::kerr::kernel
