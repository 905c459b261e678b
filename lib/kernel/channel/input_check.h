// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "field_meter.h"

#include <optional>
#include <string>

namespace gr::kerr::kernel {

/// How far an input may differ from the signal that a kernel was designed for.
/// _design/input_limits.py derives each figure, and words each complaint. A complaint may hold
/// {input}, {mean_dbm}, {peak_dbm}, {line_percent}, {line_ghz}, {reach_ghz}, {edge_ghz} and
/// {hole_ghz}.
struct KERR_API input_limits {
    using sptr = std::shared_ptr<const input_limits>;

    struct power_limit {
        double mean;
        double spare_energy; ///< in power times samples: what a few strong symbols may add
        std::string complaint;
    };

    struct shape_limits {
        double sample_rate;
        double power;       ///< of the expected signal
        double white_power; ///< the most white noise that is excused

        double cubed_ratio; ///< the expected mean cubed power, over the cube of the mean
        double cubed_margin;
        double spare_cubes;
        std::string peak_complaint;

        double line_share;    ///< the most in one bin, of a channel that is alone
        double channel_power; ///< of the strongest channel
        std::string line_complaint;

        std::vector<double> power_beyond; ///< the most at or beyond each bin, on both sides
        double stray_power;               ///< what may lie anywhere
        double spare_samples;             ///< a stretch this short may have twice `power_beyond`
        double end_leakage; ///< over a frequency: the energy beyond it, of a unit abrupt end
        std::string width_complaint;

        size_t cell_bins;                ///< that are summed in the search for a hole
        std::vector<double> least_cells; ///< over the strongest cell, from -sample_rate / 2 up
        double flank_share;              ///< the same, of what must lie on both sides of a hole
        double hole_samples;             ///< a shorter signal's spectrum may have any holes
        std::string hole_complaint;
    };

    /// \param window  the samples that are judged together
    /// \param rests   the most windows that are skipped after one is judged
    input_limits(size_t polarizations, size_t samples_per_symbol, size_t window, size_t rests,
                 power_limit power, std::optional<shape_limits> shape);

    const field_meter meter;
    const size_t samples_per_symbol, window, rests;
    const power_limit power;
    const std::optional<shape_limits> shape;
};

/// Throws std::invalid_argument unless the first ports are fields of one rate that fit the limits.
KERR_API void require_fields(const std::vector<port>& ports,
                             const std::vector<input_limits::sptr>& limits);

/// Holds the inputs of one stream to their limits, until it finds a fault. What it finds does not
/// depend on how the stream is cut.
class KERR_API input_check {
public:
    /// \param limits   one for each input, from the first; see require_fields()
    /// \param skipped  samples to ignore at the start
    explicit input_check(const std::vector<input_limits::sptr>& limits, size_t skipped = 0);

    void push(const void* const* in, size_t samples);
    /// Judges what is short of a window.
    void finish();

    /// Empty unless a fault was found.
    const std::string& complaint() const { return d_complaint; }
    /// Whether any window but a silent one was within its limits.
    bool has_passed() const;

private:
    struct input {
        input_limits::sptr limits;
        size_t to_skip;
        size_t passed = 0; // windows, with the rests between them
        std::vector<sample> held = {};
    };

    void judge(size_t port, bool is_last);

    std::vector<input> d_inputs;
    std::string d_complaint;
};

} // namespace gr::kerr::kernel
