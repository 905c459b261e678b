// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/kernel/base.h>

namespace gr::kerr::kernel {

class fft_plans;

/// Overlap-save: of each frame of `length` samples, `overlap` at either end are thrown away.
/// With no overlap a frame is one period of a periodic signal.
struct frame_shape {
    size_t length;
    size_t overlap;
};

/// waveform -> waveform, by the symmetric split-step method. The field is kept at its launch
/// scale; loss enters through the strength of each kick.
class KERR_API fiber : public map {
public:
    /// One span is chirps[0], kicks[0], chirps[1], ... kicks[n-1], chirps[n], then noise.
    /// \param chirps  linear steps: exp(i chirp f^2), with f in cycles per sample
    /// \param kicks   nonlinear steps: exp(i kick |a|^2)
    fiber(frame_shape frame, std::vector<double> chirps, std::vector<double> kicks, size_t spans,
          double noise_variance_per_span, uint64_t seed);
    void run(const span& work) const override;
    std::unique_ptr<stream> open(size_t outputs, uint64_t earlier_steps = 0) const override;

private:
    map::sptr d_steps;
};

/// Filters and frequency shifts, for one channel or several.
class KERR_API channel_filter : public map {
public:
    enum class direction {
        combine,  ///< filter each input, shift it up to its carrier, and add them
        separate, ///< shift the one input down from each carrier, and filter it
    };

    /// \param response  the filter, at the frame's FFT bins; or X's, and then Y's; or those of
    ///                  each carrier in turn
    /// \param carriers  in units of 2^-64 cycles per sample. Sample n has the phase of n + 1/2
    ///                  samples, in exact integer arithmetic, so it never drifts.
    /// \param polarizations  the length of the ports' vectors
    channel_filter(frame_shape frame, std::vector<sample> response, std::vector<int64_t> carriers,
                   direction way, size_t polarizations = 1);
    void run(const span& work) const override;

private:
    frame_shape d_frame;
    std::vector<sample> d_response;
    std::vector<int64_t> d_carriers;
    direction d_direction;
    std::shared_ptr<const fft_plans> d_fft; // null if the filter passes everything
};

} // namespace gr::kerr::kernel
