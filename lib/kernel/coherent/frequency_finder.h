// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/kernel/fiber.h>

namespace gr::kerr::kernel {

/// Coarse frequency offset estimation and compensation.
///
/// A waveform of two samples a symbol, and optionally its image -> the same, with the band centred.
///
/// It finds the band's edges, to about a hundredth of the symbol rate; the equaliser does the rest.
/// Dispersion is undone only in the one of the two whose spectrum is not inverted, so if the image
/// has the stronger clock tone, they change places. It reports `coarse_cycles_per_symbol` and
/// `takes_image` when they change.
class KERR_API frequency_finder : public base {
public:
    /// `edges` has a weight for the log of each bin's power: positive inside the band's edges, and
    /// negative outside. `reach` is the largest offset to try, and `tone_reach` is band_edges'.
    frequency_finder(std::vector<float> edges, int reach, int tone_reach, size_t polarizations,
                     size_t branches);
    std::unique_ptr<stream> open(size_t outputs, uint64_t earlier_steps = 0) const override;
    bool fits(const frequency_finder& old) const { return edges.size() == old.edges.size(); }

    const std::vector<float> edges;
    const int reach, tone_reach;
    std::shared_ptr<const fft_plans> plans;
};

} // namespace gr::kerr::kernel
