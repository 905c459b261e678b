// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/api.h>

#include "layered_decoder.h"
#include "systematic_encoder.h"

namespace gr::kerr::kernel {

/// A binary LDPC code. It is immutable, so threads may share one. Bits are one a byte.
class KERR_API ldpc_code {
public:
    using outcome = layered_decoder::outcome;

    /// Check r is on the bits `columns[row_starts[r]]` up to `columns[row_starts[r + 1]]`, rising.
    ldpc_code(size_t length, std::vector<uint32_t> row_starts, std::vector<uint32_t> columns);

    size_t length() const { return d_checks.columns; }
    size_t information_bits() const { return information_positions().size(); }
    /// The places in a word that carry the information, rising.
    const std::vector<uint32_t>& information_positions() const {
        return d_encoder.information_positions();
    }

    /// Only the lowest bit of each byte is read.
    void encode(const uint8_t* information, uint8_t* word) const;
    /// LLRs are ln P(1)/P(0), on any scale, and a NaN is an erasure. A word's result depends on
    /// that word alone. A code of DVB's form is at full speed on one word, and others on many.
    void decode(const float* llrs, size_t words, int most_iterations, uint8_t* decoded_words,
                outcome* outcomes) const;

private:
    parity_checks d_checks;
    systematic_encoder d_encoder;
    layered_decoder d_decoder;
};

} // namespace gr::kerr::kernel
