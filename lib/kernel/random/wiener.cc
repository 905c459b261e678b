// SPDX-License-Identifier: GPL-3.0-or-later
// A Wiener process by Brownian bridges: a walk w of n steps is tied to its ends a and b by
// a + w[k] + (b - a - w[n]) k / n.

#include "wiener.h"

#include <cmath>

namespace gr::kerr::kernel {

const double* wiener_process::values(size_t level, int64_t index) {
    drawn& kept = d_levels[level];
    if (kept.index == index)
        return kept.values;
    sample pairs[run / 2] = {};
    const random_sequence sequence{d_sequence.seed, d_sequence.use,
                                   static_cast<uint32_t>(d_sequence.index * levels + level)};
    add_noise(sequence, uint64_t(index) * (run / 2), run / 2, 2, pairs);
    const double deviation = std::pow(run, level / 2.0);
    kept.values[0] = 0;
    for (size_t k = 0; k < run / 2; ++k) {
        kept.values[2 * k + 1] = kept.values[2 * k] + deviation * pairs[k].real();
        kept.values[2 * k + 2] = kept.values[2 * k + 1] + deviation * pairs[k].imag();
    }

    // The top level has one stretch on each side of 0. No stream lasts beyond them.
    double start = index < 0 ? -kept.values[run] : 0, shift = 0;
    if (level + 1 < levels) {
        const int64_t place = index & (run - 1);
        const double* ends = values(level + 1, (index - place) / int64_t(run)) + place;
        start = ends[0];
        shift = (ends[1] - ends[0] - kept.values[run]) / run;
    }
    for (int k = 0; k <= int(run); ++k)
        kept.values[k] += start + k * shift;
    kept.index = index;
    return kept.values;
}

} // namespace gr::kerr::kernel
