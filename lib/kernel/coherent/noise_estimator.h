// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/kernel/base.h>

namespace gr::kerr::kernel {

/// The maximum-likelihood variance of points about their unknown symbols. The noise may have any of
/// several shapes, each of which counts by how well it explains the points.
class KERR_API noise_estimator {
public:
    /// `log_likelihoods[i][q][shape][k]` is of a point in cell (i, q) of a centred square grid, for
    /// noise of `variances[k]`. Those rise by a constant factor. The outer cells have no outer
    /// edge. With an `axis`, of unit length, all the cells lie in one row along it.
    noise_estimator(std::vector<float> log_likelihoods, size_t side, float cell,
                    std::vector<double> variances, sample axis = 0);

    /// Of a block of `count` points. Where they leave it vague, as dense and shaped ones do, it
    /// adds up to `earlier_blocks` from before them. Points that are 0 or not finite are passed
    /// over.
    double variance(const sample* points, size_t count) const;

    static constexpr size_t earlier_blocks = 7;

    const float cell; ///< the width of one

private:
    size_t cell_of(sample point) const;
    void add(const sample* points, size_t count, std::vector<float>& sums) const;

    std::vector<float> d_log_likelihoods;
    std::vector<double> d_variances;
    size_t d_side, d_models;
    sample d_axis;
};

} // namespace gr::kerr::kernel
