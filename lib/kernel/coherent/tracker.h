// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "equalizer.h"
#include "kernel/core/sample_history.h"
#include "lock_watch.h"
#include "tap_bank.h"

#include <array>

namespace gr::kerr::kernel {

/// A first-order loop that finds its own gain: too low a gain leaves its errors correlated,
/// and too high a one anticorrelated.
class tuned_loop {
public:
    tuned_loop(float gain, float most_gain) : d_gain(gain), d_most_gain(most_gain) {}

    /// Returns the correction.
    float step(float error);
    float gain() const { return d_gain; }

private:
    float d_gain, d_most_gain, d_recent = 0, d_variance = 0, d_steps = 0;
};

/// One lock of an equaliser: its clock, its taps and its carrier, and the watch on them.
///
/// All are directed by soft decisions x. The taps follow DD-LMS; the carrier a phase-locked loop on
/// Im(y x*), of the second order, or of the third behind a ramp; and the clock a loop on Mueller
/// and Mueller's Re(y(k - 1) x*(k) - y(k) x*(k - 1)) (IEEE Trans. Commun. 24(5), 1976).
class tracker {
public:
    static constexpr size_t block = 32; ///< periods between steps of the clock

    tracker(const equalizer::tables& plan, equalizer::lock found, size_t branches, int64_t period);

    /// The filtered samples that a block may read, on each side of position().
    static int64_t reach(const equalizer::tables& plan) {
        return 2 * block + plan.taps + plan.clock.taps + 16;
    }

    void run(const equalizer::tables& plan, const std::vector<sample_history>& filtered,
             sample* out);

    /// Of the next block's first period.
    int64_t period() const { return d_period; }
    double position() const { return d_read - d_lead * d_step; }

    std::optional<int64_t> lost_since() const { return d_lost_since; }
    /// The frequency and the clock's rate are means since the last call.
    equalizer::tracked figures();
    double rad_per_period() const { return d_rad_per_period; }
    uint64_t slips() const { return d_slips; }
    std::vector<double> evidence_nats() const;
    double expected_nats() const { return d_grid->expected_nats; }

private:
    /// A mean of all so far, which becomes a running one.
    struct mean {
        float value, count, most_count;
        void add(float x) { value += (x - value) / (count = std::min(count + 1, most_count)); }
    };

    struct polarization {
        sample carrier; // what takes the phase off
        sample bias;
        float sign;                    // of the output's imaginary part
        float gain = 1, excursion = 0; // the last, of the phase's recent corrections
        sample earlier_symbol = 0, earlier_miss = 0;
        mean level{1, 16, 16};
        double evidence_nats = 0;
        float astray_nats = 0; // the watch's greatest of late
        lock_watch watch;
    };

    /// Over a block, of each polarisation.
    struct sums {
        float timing = 0, gain = 0, noise = 0, ambiguity = 0, energy = 0, evidence_nats = 0;
        sample miss = 0;
    };

    void resample(const equalizer::tables& plan, const std::vector<sample_history>& filtered,
                  size_t count);
    void run_batch(const equalizer::tables& plan, size_t first, const int16_t* pilots, sums* totals,
                   sample* out);
    float follow_each_symbol(tap_bank::values& values, sample* turns) const;
    const int16_t* pilots_at(int64_t period);
    void adapt(const equalizer::tables& plan, const sums* totals, const sample* points);

    equalizer::lock d_lock;
    size_t d_pols;
    tap_bank d_taps;
    std::shared_ptr<const decision_grid> d_grid;
    std::vector<polarization> d_each;
    std::vector<sample> d_samples[2]; // on the transmitter's clock: the signal, and the image
    int64_t d_period, d_first_period;
    double d_lead;         // samples that are resampled beyond the next period's centre
    double d_read, d_step; // where the next one lies in the input, and their pitch
    float d_first_centre, d_centre_shift = 0; // of the taps, in samples
    float d_step_share = 1;                   // of the taps' largest step
    tuned_loop d_common, d_differential{0.04f, 1}, d_timing{0.125f, 0.5f};
    float d_rad_per_period, d_rad_per_period_step = 0; // the latter, a batch
    double d_phase_rad;
    struct {
        int64_t period;
        double phase_rad, position;
    } d_reported;
    mean d_noise, d_ambiguity{0, 0, 512}, d_pilot_noise{0, 0, 2048};
    double d_total_noise = 0;
    /// Of the last blocks, which may yet prove to lie past the signal's end.
    std::array<float, 4> d_unsure_noise{};
    sample d_likeness = 0; // of the two outputs
    std::vector<int16_t> d_pilots;
    int64_t d_first_pilot = 0;
    std::optional<int64_t> d_lost_since;
    uint64_t d_slips = 0;
};

} // namespace gr::kerr::kernel
