// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/kernel/base.h>

namespace gr::kerr::kernel {

/// Constant-composition distribution matching (CCDM; Schulte and Boecherer, IEEE Trans. Inf. Theory
/// 62(1), 2016): bytes <-> a sequence in which each letter comes a fixed number of times.
///
/// The bytes are a binary fraction, and an arithmetic decoder draws the letters from an urn without
/// replacement. There are more sequences than fractions, so no two fractions share one.
class KERR_API matcher {
public:
    explicit matcher(std::vector<uint32_t> counts);

    size_t letters() const { return d_letters; }
    size_t bytes() const { return d_bytes; }

    void match(const uint8_t* bytes, uint8_t* letters) const;
    /// Letters of another composition give bytes that mean nothing.
    void dematch(const uint8_t* letters, uint8_t* bytes) const;

private:
    std::vector<uint32_t> d_counts;
    size_t d_letters, d_bytes;
};

} // namespace gr::kerr::kernel
