// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "parity_checks.h"

namespace gr::kerr::kernel {

/// Richardson and Urbanke's encoder, for any parity checks. Most parity bits follow one by one,
/// each from a check. The checks that are left over, the gap, are solved as a dense system.
/// The information comes first in a word if the checks allow that with a small gap.
class systematic_encoder {
public:
    explicit systematic_encoder(const parity_checks& checks);

    const std::vector<uint32_t>& information_positions() const { return d_information; }
    void encode(const parity_checks& checks, const uint8_t* information, uint8_t* word) const;

    struct pivot {
        uint32_t row, column;
    };

private:
    void solve_gap(const parity_checks& checks, const std::vector<uint32_t>& free_columns);
    void substitute(const parity_checks& checks, uint8_t* word) const;

    std::vector<pivot> d_triangle; ///< in the order of solving
    std::vector<uint32_t> d_gap_rows;
    std::vector<uint32_t> d_gap_columns;
    std::vector<uint64_t> d_gap_inverse; ///< for each of those columns, the gap's rows that it sums
    std::vector<uint32_t> d_information;
};

} // namespace gr::kerr::kernel
