// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace gr::kerr::kernel {

/// A sparse binary matrix, row by row. In a code's, a row is a check and a column is a bit.
struct parity_checks {
    struct row_view {
        const uint32_t *first, *last;

        const uint32_t* begin() const { return first; }
        const uint32_t* end() const { return last; }
        size_t size() const { return last - first; }
    };

    size_t columns;
    std::vector<uint32_t> starts; ///< of each row in `ones`, and then the end of the last
    std::vector<uint32_t> ones;   ///< their columns, which rise along a row

    size_t rows() const { return starts.size() - 1; }
    row_view row(size_t index) const {
        return {ones.data() + starts[index], ones.data() + starts[index + 1]};
    }
    /// The sum modulo 2 of a row's bits, which are one a byte.
    uint8_t parity(size_t index, const uint8_t* word) const {
        uint8_t sum = 0;
        for (const uint32_t column : row(index))
            sum ^= word[column];
        return sum;
    }
};

} // namespace gr::kerr::kernel
