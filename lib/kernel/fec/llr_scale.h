// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace gr::kerr::kernel {

/// Finds the factor that makes a word's LLRs claim as much doubt as the code can just resolve.
///
/// An LLR of L claims an equivocation of h(1 / (1 + e^|L|)) bits. Near the code's threshold, where
/// the scale matters, true LLRs so get a factor near 1, whatever the constellation. LLRs in any
/// other unit come to the same, and those of a better channel shrink to fit a byte.
class llr_scale {
public:
    llr_scale(size_t length, size_t information_bits);

    double factor(const float* llrs) const;

    /// The top of a word's sizes, from the same sample.
    struct extremes {
        bool has_infinite;
        float largest; ///< of the finite ones, or 0
        bool is_apart; ///< those above half of it are at least twice the rest, as known bits are
    };
    extremes extremes_of(const float* llrs) const;

private:
    // Sizes are logarithmic. Below 2^-6 an LLR is as good as erased, and above 2^5 it is certain.
    static constexpr int steps_per_octave = 16;
    static constexpr int least_size = -6 * steps_per_octave, most_size = 5 * steps_per_octave;
    static constexpr uint32_t one_bit = 1 << 14;

    std::vector<uint32_t> d_sampled; ///< the positions that are looked at
    std::array<uint32_t, most_size - least_size + 1> d_equivocation;
    uint32_t d_target; ///< the mean equivocation
};

} // namespace gr::kerr::kernel
