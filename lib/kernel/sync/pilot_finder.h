// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/kernel/framing.h>

#include "kernel/core/sample_history.h"
#include "offset_search.h"
#include "pilot_model.h"
#include "tuning.h"

#include <optional>

namespace gr::kerr::kernel {

/// A block of pilots, as found.
struct pilot_fix {
    double position; ///< of its first sample
    tuning band;
    double scatter; ///< the variance of a pilot, over its power
    double match;   ///< the share of the filter's output that the pilots explain
};

/// Finds one known sequence. Its test is scale-free: on noise or data, n pilots reach a match of
/// t with probability (1 - t)^(n - 1) at each tuning that is tried.
class pilot_finder {
public:
    pilot_finder(const pilot_shapes& shapes, const std::vector<sample>& pilots);

    /// The first block that starts from `from` to `to`, at any tuning.
    std::optional<pilot_fix> acquire(const sample_history& samples, double from, double to) const;
    /// The same, near one tuning.
    std::optional<pilot_fix> search(const sample_history& samples, double from, double to,
                                    tuning band) const;
    /// The block, if it starts within a symbol of `position`.
    std::optional<pilot_fix> confirm(const sample_history& samples, double position,
                                     tuning band) const;

    const pilot_model& model() const { return d_model; }

    /// All read less than this many symbols before the block, and after it.
    static constexpr size_t slack_symbols = 4;

private:
    struct peak {
        int64_t position;
        tuning band;
        double strength, match;
    };

    /// One value a symbol, with I and Q put right. The offset still turns one against the next.
    std::vector<sample> filter(const sample_history& samples, int64_t first, size_t count,
                               tuning band) const;
    /// The best whole sample within a symbol of `centre`.
    peak peak_near(const sample_history& samples, int64_t centre, tuning band) const;
    peak best_tuning(const sample_history& samples, int64_t centre) const;
    std::optional<pilot_fix> refine(const sample_history& samples, const peak& rough) const;
    size_t trials_a_symbol() const { return (d_sps + 2 * d_peak_width - 1) / (2 * d_peak_width); }

    pilot_model d_model;
    offset_search d_offsets;
    size_t d_sps, d_count;
    size_t d_peak_width = 1; // samples within which the correlation stays near its peak
    double d_pilot_energy, d_threshold;
};

} // namespace gr::kerr::kernel
