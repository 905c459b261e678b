// SPDX-License-Identifier: GPL-3.0-or-later
#include "systematic_encoder.h"

#include <algorithm>
#include <numeric>
#include <stdexcept>
#include <string>

namespace gr::kerr::kernel {
namespace {

// Solving a gap of g takes about g^3 / 64 steps: a second for the first, and a minute at most.
constexpr size_t small_gap = 4096;
constexpr size_t largest_gap = 16384;
constexpr size_t largest_gap_bits = size_t{1} << 32; // the gap times the length, held in memory

parity_checks transposed(const parity_checks& matrix) {
    parity_checks result{matrix.rows(), std::vector<uint32_t>(matrix.columns + 1), matrix.ones};
    for (const uint32_t column : matrix.ones)
        ++result.starts[column + 1];
    std::partial_sum(result.starts.begin(), result.starts.end(), result.starts.begin());
    std::vector<uint32_t> next = result.starts;
    for (size_t row = 0; row < matrix.rows(); ++row)
        for (const uint32_t column : matrix.row(row))
            result.ones[next[column]++] = row;
    return result;
}

/// Greedy triangulation: a check with one unknown bit gives that bit. Where there is no such
/// check, a bit of the check with the fewest unknowns is declared free.
class triangulation {
public:
    /// The first `given` columns are free from the start.
    triangulation(const parity_checks& checks, size_t given)
        : d_by_column(transposed(checks)), d_is_known(checks.columns), d_unknowns(checks.rows()) {
        for (size_t row = checks.rows(); row--;) {
            d_unknowns[row] = checks.row(row).size();
            d_waiting.resize(std::max<size_t>(d_waiting.size(), d_unknowns[row] + 1));
            d_waiting[d_unknowns[row]].push_back(row);
        }
        for (size_t column = 0; column < given; ++column)
            settle(column);
        std::vector<bool> is_pivot_row(checks.rows()), is_pivot_column(checks.columns);
        for (uint32_t row; find_easiest(row);) {
            const uint32_t column = busiest_unknown(checks.row(row));
            if (d_unknowns[row] == 1) {
                pivots.push_back({row, column});
                is_pivot_row[row] = is_pivot_column[column] = true;
            }
            settle(column);
        }
        for (size_t row = 0; row < checks.rows(); ++row)
            if (!is_pivot_row[row])
                gap_rows.push_back(row);
        for (size_t column = 0; column < checks.columns; ++column)
            if (!is_pivot_column[column])
                free_columns.push_back(column);
    }

    std::vector<systematic_encoder::pivot> pivots;
    std::vector<uint32_t> gap_rows, free_columns;

private:
    void settle(uint32_t column) {
        d_is_known[column] = true;
        for (const uint32_t row : d_by_column.row(column))
            d_waiting[--d_unknowns[row]].push_back(row);
    }

    bool find_easiest(uint32_t& row) {
        for (size_t unknowns = 1; unknowns < d_waiting.size(); ++unknowns)
            for (auto& rows = d_waiting[unknowns]; !rows.empty(); rows.pop_back())
                if (row = rows.back(); d_unknowns[row] == unknowns)
                    return true;
        return false;
    }

    uint32_t busiest_unknown(parity_checks::row_view row) const {
        const auto checks_on = [&](uint32_t column) {
            return d_is_known[column] ? 0 : d_by_column.row(column).size();
        };
        return *std::max_element(row.begin(), row.end(), [&](uint32_t a, uint32_t b) {
            return checks_on(a) < checks_on(b);
        });
    }

    parity_checks d_by_column;
    std::vector<bool> d_is_known;
    std::vector<uint32_t> d_unknowns;
    std::vector<std::vector<uint32_t>> d_waiting; ///< rows by their unknowns, some out of date
};

size_t limbs_for(size_t bits) {
    return (bits + 63) / 64;
}

void flip_bit(uint64_t* limbs, size_t bit) {
    limbs[bit / 64] ^= uint64_t{1} << bit % 64;
}

void add_limbs(const uint64_t* from, size_t limbs, uint64_t* to) {
    for (size_t k = 0; k < limbs; ++k)
        to[k] ^= from[k];
}

bool binary_dot(const uint64_t* a, const uint64_t* b, size_t limbs) {
    uint64_t sum = 0;
    for (size_t k = 0; k < limbs; ++k)
        sum ^= a[k] & b[k];
    return __builtin_parityll(sum);
}

} // namespace

systematic_encoder::systematic_encoder(const parity_checks& checks) {
    triangulation found(checks, checks.columns - std::min(checks.rows(), checks.columns));
    if (found.gap_rows.size() > small_gap)
        found = triangulation(checks, 0);
    const size_t gap = found.gap_rows.size();
    if (gap > largest_gap || gap * checks.columns > largest_gap_bits)
        throw std::invalid_argument("is too long and dense to encode: " + std::to_string(gap) +
                                    " of its checks would have to be solved together");
    d_triangle = std::move(found.pivots);
    d_gap_rows = std::move(found.gap_rows);
    solve_gap(checks, found.free_columns);
}

void systematic_encoder::solve_gap(const parity_checks& checks,
                                   const std::vector<uint32_t>& free_columns) {
    const size_t gap = d_gap_rows.size(), limbs = limbs_for(gap);
    // Which of the gap's checks a bit flips, by itself and through the triangle's bits.
    std::vector<uint64_t> effects(checks.columns * limbs);
    const auto effect = [&](size_t column) { return effects.data() + column * limbs; };
    for (size_t k = 0; k < gap; ++k)
        for (const uint32_t column : checks.row(d_gap_rows[k]))
            flip_bit(effect(column), k);
    for (auto step = d_triangle.rbegin(); step != d_triangle.rend(); ++step)
        for (const uint32_t column : checks.row(step->row))
            if (column != step->column)
                add_limbs(effect(step->column), limbs, effect(column));

    // Gauss-Jordan elimination from the last column back, which keeps only the row operations.
    d_gap_inverse.resize(gap * limbs);
    const auto sum = [&](size_t row) { return d_gap_inverse.data() + row * limbs; };
    for (size_t k = 0; k < gap; ++k)
        flip_bit(sum(k), k);
    for (auto column = free_columns.rbegin(); column != free_columns.rend(); ++column) {
        const size_t rank = d_gap_columns.size();
        size_t row = rank;
        while (row < gap && !binary_dot(sum(row), effect(*column), limbs))
            ++row;
        if (row == gap) {
            d_information.push_back(*column);
            continue;
        }
        if (row != rank)
            std::swap_ranges(sum(row), sum(row + 1), sum(rank));
        for (size_t other = 0; other < gap; ++other)
            if (other != rank && binary_dot(sum(other), effect(*column), limbs))
                add_limbs(sum(rank), limbs, sum(other));
        d_gap_columns.push_back(*column);
    }
    d_gap_inverse.resize(d_gap_columns.size() * limbs); // the other checks were redundant
    std::reverse(d_information.begin(), d_information.end());
}

void systematic_encoder::substitute(const parity_checks& checks, uint8_t* word) const {
    for (const pivot& step : d_triangle)
        word[step.column] ^= checks.parity(step.row, word);
}

void systematic_encoder::encode(const parity_checks& checks, const uint8_t* information,
                                uint8_t* word) const {
    std::fill_n(word, checks.columns, 0);
    for (const uint32_t position : d_information)
        word[position] = *information++ & 1;
    substitute(checks, word);
    if (d_gap_columns.empty())
        return;
    std::vector<uint64_t> syndrome(limbs_for(d_gap_rows.size()));
    for (size_t k = 0; k < d_gap_rows.size(); ++k)
        if (checks.parity(d_gap_rows[k], word))
            flip_bit(syndrome.data(), k);
    for (size_t k = 0; k < d_gap_columns.size(); ++k)
        word[d_gap_columns[k]] =
            binary_dot(&d_gap_inverse[k * syndrome.size()], syndrome.data(), syndrome.size());
    substitute(checks, word);
}

} // namespace gr::kerr::kernel
