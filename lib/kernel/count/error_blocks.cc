// SPDX-License-Identifier: GPL-3.0-or-later
#include "error_blocks.h"

#include "batch_means.h"

namespace gr::kerr::kernel {
namespace {

error_counts sum(const error_counts& a, const error_counts& b) {
    return {a.symbols + b.symbols, a.errors + b.errors, a.bit_errors + b.bit_errors};
}

} // namespace

size_t error_blocks::room() const {
    const uint64_t length = block_length(d_total.symbols + 1);
    return length - d_total.symbols % length;
}

void error_blocks::extend_to(const error_counts& total) {
    if (total.symbols == d_total.symbols)
        return;
    if (block_length(total.symbols) > block_length(d_total.symbols)) {
        for (size_t k = 0; k < most_blocks / 2; ++k)
            d_blocks[k] = sum(d_blocks[2 * k], d_blocks[2 * k + 1]);
        d_blocks.resize(most_blocks / 2);
    }
    d_blocks.resize(d_total.symbols / block_length(total.symbols) + 1);
    d_blocks.back() =
        sum(d_blocks.back(), {total.symbols - d_total.symbols, total.errors - d_total.errors,
                              total.bit_errors - d_total.bit_errors});
    d_total = total;
}

std::pair<double, double> error_blocks::ser_interval() const {
    return interval(&error_counts::errors, 1);
}

// With no errors, nothing shows how many bits each would cost. A BER is never above its SER.
std::pair<double, double> error_blocks::ber_interval(int bits_per_symbol) const {
    return d_total.errors ? interval(&error_counts::bit_errors, bits_per_symbol) : ser_interval();
}

std::pair<double, double> error_blocks::interval(uint64_t error_counts::* errors,
                                                 int trials_each) const {
    // A decision outside the alphabet can have more bits wrong than a symbol has.
    const uint64_t trials = d_total.symbols * trials_each;
    block_sums blocks;
    for (const error_counts& block : d_blocks)
        blocks.push_back({double(block.*errors), double(block.symbols * trials_each)});
    return rate_interval(std::min(d_total.*errors, trials), trials, blocks, d_is_slow);
}

} // namespace gr::kerr::kernel
