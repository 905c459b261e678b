// SPDX-License-Identifier: GPL-3.0-or-later
// Maps on equalised points that lean on their own decisions. A point of exactly 0 stands for none.
#pragma once

#include <gnuradio/kerr/kernel/detectors.h>

#include "noise_estimator.h"

namespace gr::kerr::kernel {

/// Decision-directed carrier phase recovery: phase = a weighted mean of Im(y x*).
///
/// complex -> complex, each turned by the mean phase error of its neighbours on both sides. Its own
/// error is left out, or it would be pulled towards its decision, and flatter the SNR.
class KERR_API phase_smoother : public map {
public:
    /// The weights fall in a straight line, to nothing at `reach` + 1 symbols away.
    phase_smoother(std::vector<sample> points, size_t reach);
    void run(const span& work) const override;

private:
    std::vector<sample> d_points;
    nearest_detector d_detector;
};

/// complex -> the likeliest symbols or their bits' LLRs, for Gaussian noise whose variance it
/// measures block by block.
class KERR_API soft_detector : public map {
public:
    /// Noise of `variances[i]` leaves points at a mean squared distance of `distances[i]` from the
    /// nearest. Both rise. An `estimator` takes over once that distance exceeds its cells' size.
    soft_detector(std::vector<sample> points, std::vector<float> priors,
                  std::vector<double> distances, std::vector<double> variances,
                  detector_output output,
                  std::shared_ptr<const noise_estimator> estimator = nullptr);
    void run(const span& work) const override;

    /// For a caller that knows the variance.
    hypothesis_detector detector_for(double variance) const;
    const std::vector<sample>& points() const { return d_points; }

private:
    double variance_of(const sample* points, size_t count) const;

    std::vector<sample> d_points;
    std::vector<float> d_priors;
    std::vector<double> d_distances, d_variances;
    detector_output d_output;
    nearest_detector d_detector;
    std::shared_ptr<const noise_estimator> d_estimator;
};

} // namespace gr::kerr::kernel
