// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/kernel/base.h>

#include <array>

namespace gr::kerr::kernel {

/// Keeps apart the numbers that different kernels draw from one seed.
enum class purpose : uint32_t {
    symbols = 0,
    channel_noise = 1,
    amplifier_noise = 2,
    transmitter_laser = 3,
    receiver_laser = 4,
    neighbour_noise = 5,
    receiver_noise = 6,
    intensity_noise = 7,
    current_noise = 8,
    scrambler = 9,
};

/// An endless sequence of pairs of 32-bit words, from Philox4x32-10 (Salmon, Moraes, Dror and
/// Shaw, SC11). The key is the seed. Pair n is half n mod 2 of the block whose counter is
/// (n div 2 as two words, index, use).
struct random_sequence {
    uint64_t seed;
    purpose use;
    uint32_t index;
};

/// The first word of pairs `first` onward.
void random_words(const random_sequence& sequence, uint64_t first, size_t count, uint32_t* out);

/// Adds circular Gaussian noise of the given total variance; sample n takes pair n. This is all
/// arithmetic, so meanwhile it fetches `count` samples of each `needed_next` into the cache.
void add_noise(const random_sequence& sequence, uint64_t first, size_t count, float variance,
               sample* samples, const std::array<const sample*, 2>& needed_next = {});

} // namespace gr::kerr::kernel
