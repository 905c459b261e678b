// SPDX-License-Identifier: GPL-3.0-or-later
#include "llr_scale.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <numeric>

namespace gr::kerr::kernel {
namespace {

/// Steps of about the golden section, which share no period with the word or its symbols.
std::vector<uint32_t> spread_positions(size_t length, size_t count) {
    size_t stride = length * 618 / 1000;
    while (std::gcd(stride, length) != 1)
        ++stride;
    std::vector<uint32_t> positions(count);
    for (size_t k = 0; k < count; ++k)
        positions[k] = k * stride % length;
    std::sort(positions.begin(), positions.end());
    return positions;
}

/// A code works where the channel carries its rate R and a margin, which goes as sqrt(R (1 - R)).
/// A short word needs some standard deviations of its own information more. DVB-S2's thresholds
/// would give 0.1 for the constant, but the check rule overstates its messages, and 0.03 gains up
/// to 0.05 dB. The exponential keeps the result positive for the shortest words.
double equivocation_at_threshold(double length, double rate) {
    const double margin = std::sqrt(rate * (1 - rate)) * (0.03 + 4 / std::sqrt(length));
    return (1 - rate) * std::exp(-margin / (1 - rate));
}

} // namespace

llr_scale::llr_scale(size_t length, size_t information_bits)
    // 2,048 LLRs give the factor to about 5 %, and longer words have steeper curves.
    : d_sampled(
          spread_positions(length, std::min(length, std::clamp<size_t>(length / 8, 2048, 8192)))) {
    for (int size = least_size; size <= most_size; ++size) {
        const double wrong = 1 / (1 + std::exp(std::exp2(double(size) / steps_per_octave)));
        const double bits = -wrong * std::log2(wrong) - (1 - wrong) * std::log2(1 - wrong);
        d_equivocation[size - least_size] = std::lround(one_bit * bits);
    }
    d_target =
        std::lround(one_bit * equivocation_at_threshold(length, double(information_bits) / length));
}

double llr_scale::factor(const float* llrs) const {
    // A bin is an eighth of an octave. In double precision even the least float has an exponent.
    constexpr int size_in_octave[8] = {1, 4, 6, 8, 10, 12, 14, 15};
    constexpr int least_exponent = -149, octaves = 128 - least_exponent;
    uint16_t counts[8 * octaves] = {};
    uint32_t erased = 0, certain = 0, lowest = 8 * octaves, highest = 0;
    for (const uint32_t position : d_sampled) {
        const double llr = llrs[position];
        uint64_t bits;
        std::memcpy(&bits, &llr, sizeof bits);
        const uint32_t index = (bits << 1 >> 50) - 8 * (1023 + least_exponent);
        if (index < 8 * octaves) {
            ++counts[index];
            lowest = std::min(lowest, index), highest = std::max(highest, index);
        } else {
            ++(std::isinf(llr) ? certain : erased);
        }
    }
    struct bin {
        int size;
        uint32_t count;
    } bins[8 * octaves];
    size_t filled = 0;
    for (int index = lowest; index <= int(highest); ++index) {
        const int size =
            (index / 8 + least_exponent) * steps_per_octave + size_in_octave[index % 8];
        bins[filled] = {size, counts[index]};
        filled += counts[index] > 0;
    }
    if (!filled)
        return 1;

    // Erasures take their share first. If that is nearly all, the rest must be nearly certain.
    // Among many infinite LLRs, as in a shortened word, the rest must still say something.
    const uint32_t whole = d_target * d_sampled.size(),
                   others = d_sampled.size() - erased - certain;
    const uint32_t allowed =
        std::min(std::max(whole - std::min(one_bit * erased, whole), whole / 16),
                 others * std::max(d_target, one_bit / 4 * 3));
    int low = least_size - bins[filled - 1].size, high = most_size - bins[0].size;
    while (low < high) {
        const int shift = low + (high - low) / 2;
        uint32_t sum = 0;
        for (size_t k = 0; k < filled; ++k) {
            const int size = std::clamp(bins[k].size + shift, least_size, most_size);
            sum += bins[k].count * d_equivocation[size - least_size];
        }
        if (sum > allowed)
            low = shift + 1;
        else
            high = shift;
    }
    return std::exp2(double(low) / steps_per_octave);
}

llr_scale::extremes llr_scale::extremes_of(const float* llrs) const {
    extremes found = {false, 0, false};
    for (const uint32_t position : d_sampled) {
        const float size = std::abs(llrs[position]);
        if (std::isinf(size))
            found.has_infinite = true;
        else if (size > found.largest)
            found.largest = size;
    }
    for (const uint32_t position : d_sampled) {
        const float size = std::abs(llrs[position]);
        if (size > found.largest / 4 && size <= found.largest / 2)
            return {found.has_infinite, found.largest, false};
        found.is_apart |= size > 0 && size <= found.largest / 4;
    }
    return found;
}

} // namespace gr::kerr::kernel
