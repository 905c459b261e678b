// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/kernel/base.h>

#include <algorithm>
#include <map>
#include <mutex>

namespace gr::kerr::kernel {

/// What a point in Gaussian noise says of its symbol, looked up on a grid over the plane.
class decision_grid {
public:
    struct cell {
        /// Of the symbol. Adapting towards its mean has no bias, however often decisions would err.
        sample mean;
        float variance;
        /// The log of the point's likelihood over that of a point of its size at a random phase.
        float evidence_nats;
    };

    decision_grid(const std::vector<sample>& points, const std::vector<float>& priors,
                  float noise_variance, float least_variance);

    const cell& at(sample z) const { return d_cells[index(z.real()) * d_side + index(z.imag())]; }

    const float variance;      ///< of the noise
    const float wide_variance; ///< what the evidence allows for, since real noise has longer tails
    float expected_nats = 0;   ///< the mean evidence of a true lock

private:
    int index(float x) const { // a NaN gives 0
        return std::min(d_last, std::max(0.0f, x * d_cells_per_unit + d_middle));
    }

    int d_side;
    float d_cells_per_unit, d_middle, d_last;
    std::vector<cell> d_cells;
};

/// A constellation, and its grids for each noise variance, made when first asked for.
class KERR_API alphabet {
public:
    alphabet(std::vector<sample> points, std::vector<float> priors, int folds);
    std::shared_ptr<const decision_grid> grid(float noise_variance) const;

    const std::vector<sample> points;
    const std::vector<float> priors;
    const int folds; ///< turns by 2 pi over this map the points onto themselves

private:
    float d_least_variance;
    mutable std::mutex d_lock;
    mutable std::map<int, std::shared_ptr<const decision_grid>> d_grids;
};

} // namespace gr::kerr::kernel
