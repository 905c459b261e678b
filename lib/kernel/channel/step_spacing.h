// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>

namespace gr::kerr::kernel {

/// Where split steps fall in a fibre, whose length is 1. Their lengths go as exp(decay z).
class step_spacing {
public:
    /// Of a stretch: the centroid of its power, and its effective length.
    struct stretch {
        double centroid, effective;
    };

    step_spacing(double loss_nepers, double decay)
        : d_loss(std::max(loss_nepers, 1e-12)), d_decay(decay == 0 ? 1e-12 : decay) {}

    /// The place that has that share of the steps before it.
    double place(double share) const {
        return std::min(1.0, -std::log1p(share * std::expm1(-d_decay)) / d_decay);
    }

    stretch between(double start, double stop) const {
        const double nepers = d_loss * (stop - start);
        const double offset =
            nepers < 1e-4 ? 0.5 - nepers / 12 : 1 / nepers - 1 / std::expm1(nepers);
        return {start + offset * (stop - start),
                std::exp(-d_loss * start) * -std::expm1(-nepers) / d_loss};
    }

private:
    double d_loss, d_decay;
};

} // namespace gr::kerr::kernel
