// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/kernel/fiber.h>

#include "propagator.h"

namespace gr::kerr::kernel {

/// waveform -> waveform, through any list of split steps: a fibre, or one run backwards.
///
/// The steps are cut into stages, each with its own overlap-save frames, so a frame need hold only
/// one stage's dispersion. A *column* is one frame of each stage. Its frames are staggered, so that
/// each takes all that the one before gives, and two overlaps more from the column before.
class KERR_API split_step : public map {
public:
    struct tables {
        frame_shape frame;
        size_t polarizations;
        std::vector<fiber_step> steps;
        std::vector<size_t> stage_ends; ///< in steps, rising, up to their number
        std::vector<size_t> amplifiers; ///< in steps, rising: where noise is added
        double noise_variance;          ///< of each amplifier and polarisation
        uint64_t seed;
        std::vector<float> power_taps;
        /// A stream's stage works this many samples further past both ends than the next stage.
        /// The overlap loses nothing. It may be negative if silence pads the input.
        int64_t widening;
        /// Each amplifier's factor on the variance. Empty if they are alike.
        std::vector<double> noise_factors = {};
        std::vector<std::shared_ptr<const lumped_response>> responses = {}; ///< that steps point to
    };

    explicit split_step(tables plan);
    void run(const span& work) const override;
    std::unique_ptr<stream> open(size_t outputs, uint64_t earlier_steps = 0) const override;
    std::unique_ptr<stream> open_at(int64_t first, size_t outputs) const override;

    const tables& plan() const { return d_plan; }
    const propagator& engine() const { return *d_propagator; }
    size_t stages() const { return d_plan.stage_ends.size(); }
    /// Where a column's input starts, from the start of its output.
    int64_t input_offset() const;
    /// Runs a stage, in place, on the frame that starts at `position`.
    void run_stage(size_t stage, int64_t position, sample* frame, float* scratch) const;

private:
    void run_steps(size_t from, size_t to, sample* frame, float* scratch) const;

    tables d_plan;
    std::shared_ptr<const propagator> d_propagator;
    bool d_is_dispersive;
};

} // namespace gr::kerr::kernel
