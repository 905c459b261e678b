// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/kernel/base.h>

namespace gr::kerr::kernel {

/// -> the waveform of a channel whose symbol rate need not divide the sample rate.
class KERR_API retimed_transmitter : public map {
public:
    /// `source` gives its symbols, which index `amplitudes`. `taps` has a row for each of some
    /// evenly spaced times within a symbol, which weighs those from `reach` before to as many
    /// after.
    retimed_transmitter(map::sptr source, std::vector<sample> amplitudes, port output,
                        double symbols_per_sample, size_t reach, std::vector<float> taps);
    void run(const span& work) const override;

private:
    template <size_t pols>
    void shape(int64_t first_sample, size_t count, sample* out) const;

    map::sptr d_source;
    std::vector<sample> d_amplitudes;
    double d_symbols_per_sample;
    size_t d_window;
    std::vector<float> d_taps;
};

} // namespace gr::kerr::kernel
