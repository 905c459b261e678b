// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/kernel/base.h>

namespace gr::kerr::kernel {

/// The recent samples of a waveform, by their place in it. Before the start they are zero.
class KERR_API sample_history {
public:
    sample_history(size_t polarizations, size_t zeros_before);

    /// Takes a NaN, an infinity or an absurdly large sample as zero.
    void append(const void* samples, size_t count);
    void append_zeros(size_t count) { d_samples.resize(d_samples.size() + count * d_pols); }
    /// Returns where to write that many more.
    sample* extend(size_t count) {
        append_zeros(count);
        return d_samples.data() + d_samples.size() - count * d_pols;
    }
    void forget_before(int64_t position);

    /// With zeros for what it does not hold.
    std::vector<sample> copy(int64_t first, size_t count) const;
    int64_t start() const { return d_start; }
    int64_t end() const { return d_start + d_samples.size() / d_pols; }
    const sample* at(int64_t position) const {
        return d_samples.data() + (position - d_start) * int64_t(d_pols);
    }

private:
    size_t d_pols;
    std::vector<sample> d_samples;
    int64_t d_start;
};

} // namespace gr::kerr::kernel
