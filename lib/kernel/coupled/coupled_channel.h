// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/kernel/fiber.h>

#include "kernel/channel/propagator.h"

#include <map>

namespace gr::kerr::kernel {

/// One channel's waveform -> the same after a fibre with self-phase modulation (SPM), and its
/// neighbours' cross-phase and cross-polarisation modulation.
///
/// A neighbour only disperses, so its field anywhere follows from its symbols, which are drawn
/// here. Every frame goes through the whole link alone, so any thread may take any frame.
class KERR_API coupled_channel : public map {
public:
    /// exp(2 pi i (linear f + square f^2 + cube f^3))
    struct dispersion_phase {
        double linear, square, cube;
    };

    /// Dispersion, some waveplates, a lumped response and noise, and then a nonlinear step.
    struct step {
        dispersion_phase dispersion; ///< f is in cycles a sample
        size_t plates_end, xpm_terms_end;
        double noise_variance;
        double rad_per_watt; ///< of its own power
        size_t response = 0; ///< from 1 in `responses`; 0 is none
    };

    /// What one neighbour adds to a nonlinear step, for a length of fibre. Times count periods.
    struct xpm_term {
        size_t neighbour;
        int64_t early; ///< its symbols come this much earlier than the channel under test's
        /// Its symbols are scaled, and gain noise, for what the fibre has done to them so far.
        double gain, noise_variance;
        bool keeps_symbols;          ///< the neighbour's next term has the same symbols
        dispersion_phase dispersion; ///< since its launch; f is in cycles a period
        size_t samples;              ///< of it in a frame, in whole quarters of the periods
        size_t bins; ///< on each side, of its power's spectrum that the walk-off leaves
        /// Over the length its power falls by `nepers`, while it walks from `start` to `end` early.
        double rad_per_watt, nepers, start, end;
        size_t pulse = 0; ///< in `pulses`
        size_t jones = 0; ///< from 1 in `joneses`, which its symbols pass; 0 is none
    };

    /// How a frame of a neighbour's symbols becomes their spectrum at the frame's bins. At another
    /// symbol rate that is a chirp-z transform: Bluestein, IEEE Trans. Audio Electroacoust. 18(4),
    /// 1970.
    struct clock {
        double rate; ///< in symbols a period
        /// Factors on the symbols, on their transform, and on the result. At a rate of 1, none.
        std::vector<sample> before, between, after;
    };

    struct neighbour {
        map::sptr source;
        std::vector<sample> amplitudes; ///< one for every byte
        size_t clock = 0;               ///< in `clocks`
    };

    struct tables {
        frame_shape frame;
        size_t sps, polarizations;
        /// The neighbours' spectra at a frame's bins, from as far below 0 as above.
        std::vector<std::vector<float>> pulses;
        std::vector<neighbour> neighbours;
        std::vector<clock> clocks;
        std::vector<step> steps;
        std::vector<xpm_term> xpm_terms;
        std::vector<waveplate> plates;
        uint64_t seed;
        std::vector<lumped_response> responses = {};
        std::vector<jones_matrix> joneses = {};
    };

    explicit coupled_channel(tables given);
    void run(const span& work) const override;

    const tables plan;
    size_t periods() const { return plan.frame.length / plan.sps; }
    /// Of the spectrum of a frame of that neighbour's symbols, which repeats after so many bins.
    size_t bins_of(size_t other) const;
    size_t most_samples() const { return d_most_samples; }
    const propagator& quarter_transform() const { return *d_quarter_transform; }
    size_t longest_transform() const { return d_transforms.rbegin()->first; }
    const fft_plans& transform(size_t length) const { return *d_transforms.at(length); }
    /// Where a neighbour's symbols are kept between its terms. 0 is for those that are used once.
    size_t slot_of(size_t neighbour) const { return d_slots[neighbour]; }
    size_t slots() const { return d_slot_count; }

private:
    std::map<size_t, std::shared_ptr<const fft_plans>> d_transforms;
    std::vector<size_t> d_slots;
    size_t d_slot_count = 1, d_most_samples;
    std::optional<propagator> d_quarter_transform;
};

} // namespace gr::kerr::kernel
