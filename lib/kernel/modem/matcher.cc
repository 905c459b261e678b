// SPDX-License-Identifier: GPL-3.0-or-later
#include "matcher.h"

#include "kernel/core/checks.h"

#include <numeric>

namespace gr::kerr::kernel {
namespace {

constexpr size_t window_bytes = 7;
constexpr uint64_t whole_range = uint64_t{1} << 8 * window_bytes, least_range = whole_range >> 8;

/// The letters that are still to be drawn, and the width of the interval so far.
struct urn {
    std::vector<uint32_t> counts;
    uint64_t left, range = whole_range;

    /// Narrows the interval to a letter's share, and returns where that starts. The last letter
    /// takes what the division leaves, so that every fraction has a sequence.
    uint64_t draw(size_t letter, uint64_t unit, uint64_t below) {
        range = below + counts[letter] == left ? range - unit * below : unit * counts[letter];
        --counts[letter];
        --left;
        return unit * below;
    }
};

/// Adds 1 to the number that the first `count` digits make.
void carry_into(std::vector<uint8_t>& digits, size_t count) {
    while (count > 0 && ++digits[--count] == 0) {
    }
}

} // namespace

matcher::matcher(std::vector<uint32_t> counts)
    : d_counts(std::move(counts)),
      d_letters(std::accumulate(d_counts.begin(), d_counts.end(), size_t{0})) {
    require_count(d_counts.size(), 1, max_points, "counts");
    require_count(d_letters, 0, 1 << 24, "letters");
    double bits = 0, drawn = 0;
    for (uint32_t count : d_counts)
        for (uint32_t k = 1; k <= count; ++k)
            bits += std::log2(++drawn / k);
    // A remainder widens its letter's share by under left^2 / (count least_range). With the counts
    // of the last letter as small as they can be, those sum to under this.
    const double n = d_letters, spare_bits = 1e-3 + 2 * n * n * n / least_range;
    d_bytes = std::max(bits - spare_bits, 0.0) / 8;
}

void matcher::match(const uint8_t* bytes, uint8_t* letters) const {
    urn state{d_counts, d_letters};
    uint64_t offset = 0; // of the fraction, within the interval
    size_t read = 0;
    const auto shift_in = [&] {
        offset = offset << 8 | (read < d_bytes ? bytes[read] : 0);
        ++read;
    };
    while (read < window_bytes)
        shift_in();
    for (size_t k = 0; k < d_letters; ++k) {
        const uint64_t unit = state.range / state.left;
        const uint64_t place = std::min(offset / unit, state.left - 1);
        uint64_t below = 0;
        size_t letter = 0;
        while (below + state.counts[letter] <= place)
            below += state.counts[letter++];
        letters[k] = letter;
        offset -= state.draw(letter, unit, below);
        for (; state.range < least_range; state.range <<= 8)
            shift_in();
    }
}

void matcher::dematch(const uint8_t* letters, uint8_t* bytes) const {
    urn state{d_counts, d_letters};
    std::vector<uint8_t> digits; // of the interval's start, as far as they have left the window
    uint64_t start = 0;
    const auto shift_out = [&] {
        digits.push_back(start / least_range);
        start = start % least_range << 8;
    };
    for (size_t k = 0; k < d_letters && letters[k] < d_counts.size() && state.counts[letters[k]];
         ++k) {
        const auto counts = state.counts.begin();
        start += state.draw(letters[k], state.range / state.left,
                            std::accumulate(counts, counts + letters[k], uint64_t{0}));
        if (start >= whole_range)
            carry_into(digits, digits.size());
        start %= whole_range;
        for (; state.range < least_range; state.range <<= 8)
            shift_out();
    }
    while (start > 0 || digits.size() < d_bytes)
        shift_out();
    // The fraction is the first of its length that is not below the start.
    if (std::any_of(digits.begin() + d_bytes, digits.end(), [](uint8_t digit) { return digit; }))
        carry_into(digits, d_bytes);
    std::copy_n(digits.begin(), d_bytes, bytes);
}

} // namespace gr::kerr::kernel
