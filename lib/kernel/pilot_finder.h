// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/filter/mmse_fir_interpolator_cc.h>
#include <gnuradio/kerr/kernel/base.h>

#include <optional>

namespace gr::kerr::kernel {

/// The recent samples of a stream, by their place in it. Before the start they are zero.
class sample_history {
public:
    explicit sample_history(size_t zeros_before);

    /// Takes a NaN or an infinity as zero.
    void append(const sample* samples, size_t count);
    void append_zeros(size_t count) { d_samples.resize(d_samples.size() + count); }
    void forget_before(double position);

    int64_t end() const { return d_start + d_samples.size(); }
    const sample* at(int64_t position) const { return d_samples.data() + (position - d_start); }
    /// Samples at first, first + step, ... It reads 4 samples beyond them on each side.
    void resample(double first, double step, size_t count, sample* out) const;

private:
    std::vector<sample> d_samples;
    int64_t d_start;
    gr::filter::mmse_fir_interpolator_cc d_interpolator;
};

/// A block of pilots, as found.
struct pilot_fix {
    double position;             ///< of its first sample
    std::complex<double> gain;   ///< at its centre
    double frequency_rad_symbol; ///< from this block alone
    double match;                ///< the share of the filter's output that the pilots explain
};

/// Finds one known sequence. Its test is scale-free: on noise or data, n pilots reach a match of
/// t with probability (1 - t)^(n - 1).
class pilot_finder {
public:
    pilot_finder(const std::vector<sample>& pulse, const std::vector<sample>& pilots);

    /// The first block that starts from `from` to `to`.
    std::optional<pilot_fix> search(const sample_history& samples, double from, double to) const;
    /// The block, if it starts within about half a symbol of `position`.
    std::optional<pilot_fix> confirm(const sample_history& samples, double position) const;

    /// Both read less than this many symbols before the block, and after it.
    static constexpr size_t slack_symbols = 4;

private:
    std::vector<sample> filter(const sample_history& samples, int64_t first, size_t hop,
                               size_t count) const;
    double match(const sample* filtered) const;
    std::vector<std::complex<double>> strip_pilots(const sample_history& samples,
                                                   double position) const;

    std::vector<sample> d_pulse, d_pilots;
    size_t d_sps;
    double d_pulse_energy = 0, d_pilot_energy = 0, d_threshold;
};

} // namespace gr::kerr::kernel
