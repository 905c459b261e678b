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

/// A good code works where the channel carries its rate R and a margin. That is about
/// 0.1 sqrt(R (1 - R)) at DVB-S2's thresholds, and a short word needs some standard deviations of
/// its own information more. The exponential keeps the result positive for the shortest.
double equivocation_at_threshold(double length, double rate) {
    const double margin = std::sqrt(rate * (1 - rate)) * (0.11 + 4 / std::sqrt(length));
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
    const double each = equivocation_at_threshold(length, double(information_bits) / length);
    d_target = std::lround(each * one_bit * d_sampled.size());
}

double llr_scale::factor(const float* llrs) const {
    // A float's exponent and three more bits are its bin. These are the sizes of the bins' middles.
    constexpr int size_in_octave[8] = {1, 4, 6, 8, 10, 12, 14, 15};
    constexpr uint32_t infinity = 0x7f800000;
    uint16_t counts[256][8] = {};
    for (const uint32_t position : d_sampled) {
        uint32_t bits;
        std::memcpy(&bits, llrs + position, sizeof bits);
        bits &= 0x7fffffff;
        bits = bits > infinity ? 0 : bits;
        ++counts[bits >> 23][bits >> 20 & 7];
    }
    struct bin {
        int size;
        uint32_t count;
    } bins[254 * 8];
    size_t filled = 0;
    constexpr uint16_t empty[8] = {};
    for (int exponent = 1; exponent < 255; ++exponent)
        if (std::memcmp(counts[exponent], empty, sizeof empty))
            for (int k = 0; k < 8; ++k)
                bins[filled++] = {(exponent - 127) * steps_per_octave + size_in_octave[k],
                                  counts[exponent][k]};
    if (!filled)
        return 1;

    // Erasures take their share first. If that is nearly all, the rest must be nearly certain.
    const uint32_t erased = one_bit * std::accumulate(counts[0], counts[0] + 8, 0u);
    const uint32_t allowed = std::max(d_target - std::min(erased, d_target), d_target / 16);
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

} // namespace gr::kerr::kernel
