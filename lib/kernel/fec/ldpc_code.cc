// SPDX-License-Identifier: GPL-3.0-or-later
#include "ldpc_code.h"

#include "kernel/core/checks.h"

#include <functional>

namespace gr::kerr::kernel {
namespace {

parity_checks well_formed(parity_checks checks) {
    require_count(checks.columns, 2, 1 << 20, "bits");
    require_count(checks.ones.size(), 1, 1 << 23, "ones");
    const auto& starts = checks.starts;
    require(starts.size() > 1 && starts.front() == 0 && starts.back() == checks.ones.size() &&
                std::is_sorted(starts.begin(), starts.end()),
            "row_starts: must rise from 0 to the number of ones");
    for (size_t index = 0; index < checks.rows(); ++index) {
        const auto row = checks.row(index);
        require(std::adjacent_find(row.begin(), row.end(), std::greater_equal()) == row.end() &&
                    (!row.size() || row.end()[-1] < checks.columns),
                "columns: must rise along each row, and be less than the length");
    }
    return checks;
}

} // namespace

ldpc_code::ldpc_code(size_t length, std::vector<uint32_t> row_starts, std::vector<uint32_t> columns)
    : d_checks(well_formed({length, std::move(row_starts), std::move(columns)})),
      d_encoder(d_checks), d_decoder(d_checks, information_bits()) {
    require(information_bits() > 0, "its checks fix every bit, and leave none for information");
}

void ldpc_code::encode(const uint8_t* information, uint8_t* word) const {
    d_encoder.encode(d_checks, information, word);
}

void ldpc_code::decode(const float* llrs, size_t words, int most_iterations, uint8_t* decoded_words,
                       outcome* outcomes) const {
    require(most_iterations >= 0, "iterations: must not be negative");
    d_decoder.decode(d_checks, llrs, words, most_iterations, decoded_words, outcomes);
}

} // namespace gr::kerr::kernel
