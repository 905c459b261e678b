// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/kernel/error_counter.h>

namespace gr::kerr::kernel {

/// A run's errors in blocks, and the 95 % intervals that follow. See batch_means.h.
class KERR_API error_blocks {
public:
    error_blocks() = default;
    /// The `blocks` may cover only a part of the `total`.
    error_blocks(const error_counts& total, std::vector<error_counts> blocks, bool is_slow)
        : d_total(total), d_blocks(std::move(blocks)), d_is_slow(is_slow) {}

    /// Symbols until the end of the block that the next one is in.
    size_t room() const;
    /// Takes the run's new total, which is at most `room()` symbols on.
    void extend_to(const error_counts& total);

    std::pair<double, double> ser_interval() const;
    std::pair<double, double> ber_interval(int bits_per_symbol) const;

private:
    std::pair<double, double> interval(uint64_t error_counts::* errors, int trials_each) const;

    error_counts d_total;
    std::vector<error_counts> d_blocks;
    bool d_is_slow = false;
};

} // namespace gr::kerr::kernel
