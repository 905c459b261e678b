// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/kernel/base.h>

#include <hwy/aligned_allocator.h>

namespace gr::kerr::kernel {

/// The widely linear 2 x 2 MIMO (butterfly) equaliser, with T/2-spaced taps and LMS updates:
///
///     y = (w . r + u . r*) exp(-i phase) + (v . r exp(-i phase))*,    w += rate error r*
///
/// (da Silva and Zibar, JLT 34(15), 2016). Each output has up to three filters. The direct one, w,
/// sees the signal. The receiver's IQ image is undone by u, which sees the conjugate branch, and
/// the transmitter's by v, whose output is conjugated once the carrier is removed.
class tap_bank {
public:
    static constexpr size_t batch = 8; ///< periods between steps of descent
    enum filter { direct, tx_image, rx_image, filters };

    /// For each period and polarisation: the direct and rx_image filters' sum, and tx_image's.
    using values = sample[batch][2][2];

    /// `weights` holds, for each polarisation and filter, `taps` samples of all polarisations. A
    /// tx_image filter that starts at 0 is left out.
    tap_bank(size_t taps, size_t polarizations, size_t periods, bool has_rx_image,
             const std::vector<sample>& weights);

    /// Takes `span` samples of the signal (0) or the image (1), from the first period's first tap.
    void load(size_t branch, const sample* samples);
    /// The batch that starts with that one of the loaded periods.
    void run(size_t first, values& out) const;
    /// Moves a batch's outputs towards these errors. The other filters take `other_share`.
    void descend(size_t first, const values& errors, float rate, float other_share);
    /// Of the direct filters' energy, in samples.
    float centre() const;
    /// The cosine between how the weights have moved since the last call, and before it.
    float persistence();

    const size_t pols, length; ///< floats a filter
    const size_t span;
    const bool has_rx_image;
    bool has_tx_image = false;
    hwy::AlignedFreeUniquePtr<float[]> conjugate_weights, mask;
    std::vector<float> earlier_weights, earlier_move;
    /// The signal and the image; as they are, and times -i.
    hwy::AlignedFreeUniquePtr<float[]> inputs[2][2];
};

} // namespace gr::kerr::kernel
