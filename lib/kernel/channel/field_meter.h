// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/kernel/base.h>

namespace gr::kerr::kernel {

class fft_plans;

/// Of a stretch of a field, without the silence at its ends. Powers are summed over polarisations.
struct field_reading {
    size_t samples = 0; ///< 0 if it is silent, or not finite
    size_t silent_before = 0, silent_after = 0;
    double mean_power = 0;
    double peak_power = 0;
    double mean_cubed_power = 0; ///< to which the energy of the Kerr term is proportional
    double end_power = 0;        ///< of the first sample and the last together
    std::vector<double> shares;  ///< of the power, in each FFT bin
};

/// Measures a field's power, and its spectrum by Welch's method. Threads may share one.
class KERR_API field_meter {
public:
    /// \param bins  an even number, or 0 for no spectrum
    field_meter(size_t polarizations, size_t bins);

    field_reading read(const sample* field, size_t samples) const;

    size_t polarizations() const { return d_pols; }
    size_t bins() const { return d_taper.size(); }

private:
    std::vector<double> shares_of(const sample* field, size_t samples, double peak_power) const;

    size_t d_pols;
    std::vector<float> d_taper;
    std::shared_ptr<const fft_plans> d_fft;
};

} // namespace gr::kerr::kernel
