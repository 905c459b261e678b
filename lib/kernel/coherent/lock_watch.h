// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "decision_grid.h"

#include <optional>

namespace gr::kerr::kernel {

/// The CUSUM test, S = max(0, S + nats) (Page, Biometrika 41, 1954): the log-likelihood ratio in
/// favour of a change, from the likeliest time for it.
/// With no change, it passes T nats less than once in e^T steps.
struct change_test {
    float nats = 0;
    int64_t since = 0;

    void add(float more_nats, int64_t end_period) {
        nats = std::max(0.0f, nats + more_nats);
        since = nats > 0 ? since : end_period;
    }
};

/// Watches one polarisation's points for the end of a lock, and for cycle slips.
class lock_watch {
public:
    lock_watch(int folds, int64_t first_period);

    /// `level` sums `count` points' energies, each over what it should be on average.
    void add_points(float evidence_nats, float level, size_t count, int64_t end_period);
    /// Returns the turns of 2 pi / folds by which the points have slipped, once that is sure.
    int add_pilot(const alphabet& symbols, float variance, sample point, sample sent,
                  int64_t period);
    float phase_nats() const { return d_phase.nats; }
    /// The last period at which all was well, if it no longer is.
    std::optional<int64_t> lost_since() const { return d_lost_since; }

private:
    void lose(const change_test& test);

    change_test d_phase, d_weaker, d_stronger;
    std::vector<change_test> d_pilots; // the first is for other data, and the rest for each turn
    std::vector<sample> d_turns;
    std::optional<int64_t> d_lost_since;
};

} // namespace gr::kerr::kernel
