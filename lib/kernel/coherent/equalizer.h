// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "decision_grid.h"
#include "interpolator.h"

#include <functional>
#include <optional>
#include <string>

namespace gr::kerr::kernel {

/// A waveform of about two samples a symbol, and optionally its image -> points, X and Y in turn.
///
/// It holds back a stretch, and asks `acquire` for a front filter, taps, a carrier and a clock. It
/// then follows the last three from its own decisions. If it loses them, it takes back its points
/// from where they went wrong, and starts again there. Without a lock its points are 0.
class KERR_API equalizer : public base {
public:
    using message = std::map<std::string, double>;
    /// What `acquire` remembers of one stream. Only it looks inside.
    using lock_state = std::shared_ptr<const void>;

    /// Known points with which the lock begins, and which come again every frame. The lock ends
    /// before one whose mean squared error is out of bounds, so that the next can train on it.
    struct header_check {
        std::vector<sample> points; ///< empty if there are none
        size_t frame_periods;
        double least_error, most_error;
    };

    struct lock {
        /// The inputs -> the filtered signal, and its image if the taps need one.
        base::sptr front;
        double position; ///< of the first period's centre, in samples from the stretch's first
        double step;     ///< input samples in half a period
        std::vector<sample> weights; ///< see tap_bank
        std::vector<sample> biases;
        std::vector<double> phases_rad; ///< at the first period
        std::vector<int> conjugates;    ///< whether each output is conjugated at last
        double rad_per_period, input_power, noise_variance;
        /// With which the carrier's loop starts; and that of a faster one within it, or 0.
        double phase_gain, symbol_phase_gain;
        /// The input's phase is ramp_rad n^2 / 2 at the stretch's sample n, as from Doppler shift.
        /// That is taken out ahead of the front, which may conjugate it.
        double ramp_rad;
        bool is_front_conjugate;
        /// The sent symbols of some of the output's periods: `count` of them, `pilot_spacing` apart
        /// from `first`, with -1 where one is unknown. Empty for a blind lock.
        std::function<std::vector<int16_t>(int64_t first, size_t count)> pilots;
        header_check header = {};
    };

    struct answer {
        size_t skipped_periods; ///< before the lock begins, or before the next try
        std::optional<lock> found;
        lock_state state;
        message said; ///< that state, for the status port
    };

    struct tracked {
        double fine_cycles_per_symbol, phase_rad, drift_ppm;
        double snr_db, lock_snr_db; ///< of late, and since the lock began
    };

    /// Given at each change of lock, at each failed acquisition, and now and then while locked.
    struct status {
        int64_t period;
        bool is_change;
        lock_state state;
        std::optional<tracked> tracking; ///< none without a lock
        uint64_t slips;
    };

    /// Given a stretch of each input with `margin` samples more at each end, the number of its
    /// first period, whether the stream ends with it, and the last answer's state.
    using acquirer = std::function<answer(std::vector<std::vector<sample>> inputs, int64_t first,
                                          bool is_last, lock_state last)>;

    struct tables {
        size_t branches, taps;
        std::shared_ptr<const alphabet> symbols;
        interpolator clock;
        double misadjustment;       ///< the share by which adapting may raise the noise
        double most_rad_per_period; ///< by which the carrier may leave the front's band
        size_t acquisition_periods, margin, pilot_spacing, report_periods;
    };

    /// How a lock fares on its front's output.
    struct trial {
        std::vector<sample> points;        ///< until it was lost
        std::vector<double> evidence_nats; ///< of each polarisation; see decision_grid
        double expected_nats;              ///< a symbol
        double rad_per_period;             ///< at its end
    };

    equalizer(tables given, acquirer finder);
    std::unique_ptr<stream> open(size_t outputs, uint64_t earlier_steps = 0) const override;
    bool fits(const equalizer& old) const {
        return plan.taps == old.plan.taps && plan.pilot_spacing == old.plan.pilot_spacing &&
               plan.clock.taps == old.plan.clock.taps;
    }

    const tables plan;
    const acquirer acquire;
};

/// Of an equaliser's stream. From the first call on, it keeps them, and publishes no reports.
KERR_API std::vector<equalizer::status> take_statuses(stream& opened);

/// A lock that began before the period `doubted` ends at its first header from `period` on, so that
/// the next trains on it. It does nothing to a stream that is no equaliser's.
KERR_API void lock_again(stream& opened, int64_t doubted, int64_t period);

KERR_API equalizer::trial try_lock(const equalizer::tables& plan, equalizer::lock found,
                                   const std::vector<std::vector<sample>>& filtered,
                                   size_t periods);

} // namespace gr::kerr::kernel
