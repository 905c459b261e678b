// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/kernel/fiber.h>

namespace gr::kerr::kernel {

/// A waveform -> one or two filtered ones, each shifted down by whole bins. In every polarisation,
/// an output's spectrum is P(f) R(f) + Q(f) conj(R(-f)), so it can conjugate, or undo an IQ fault.
class KERR_API widely_linear_filter : public map {
public:
    /// `responses` holds P and then Q at the frame's bins, for each output and polarisation.
    widely_linear_filter(frame_shape frame, const std::vector<sample>& responses,
                         int64_t shift_bins, size_t polarizations);
    void run(const span& work) const override;

private:
    frame_shape d_frame;
    size_t d_shift, d_pols;
    std::vector<std::vector<sample>> d_responses; // shifted; empty where all 0
    std::shared_ptr<const fft_plans> d_fft;
};

} // namespace gr::kerr::kernel
