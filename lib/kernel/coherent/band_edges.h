// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/filter/fft_plans.h"

namespace gr::kerr::kernel {

/// The spectrum and the clock tone (Godard, IEEE Trans. Commun. 26(5), 1978) of a block of a
/// waveform with two samples a symbol: the sum over f of X(f + R) X*(f). It is `clock_tone.py` for
/// streams.
class band_edges {
public:
    band_edges(std::shared_ptr<const fft_plans> plans, size_t length, size_t polarizations);

    void transform(const sample* block);
    /// Adds each bin's power, over the polarisations.
    void add_power(std::vector<float>& power) const;

    /// The two edges of a Nyquist spectrum carry the same data, so their product shows the symbols'
    /// timing: its phase is -pi times that in samples, for each polarisation. For two it is the
    /// determinant of all the products, which no rotation or differential delay can fade.
    ///
    /// It takes `reach` bins on each side of the edges of a band whose centre is at bin `centre`.
    std::complex<double> clock_tone(int centre, int reach) const;

private:
    std::shared_ptr<const fft_plans> d_plans;
    size_t d_length, d_pols;
    std::vector<float> d_window;
    sample_buffer d_block, d_spectra;
};

} // namespace gr::kerr::kernel
