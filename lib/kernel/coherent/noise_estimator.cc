// SPDX-License-Identifier: GPL-3.0-or-later
#include "noise_estimator.h"

#include "kernel/core/checks.h"

#include <algorithm>
#include <cmath>

namespace gr::kerr::kernel {
namespace {

// The deviation of ln(variance) that will do. One of e costs LLRs up to e^2 / 8 of NGMI: here
// 0.0005.
constexpr double good_enough = 0.06;

/// Of a log-likelihood. Its spread is the variance of its place.
struct peak {
    double place, spread, height;
};

/// From the parabola through the largest value and its neighbours.
peak peak_of(const float* values, size_t count) {
    const size_t top = std::max_element(values, values + count) - values;
    if (top == 0 || top == count - 1)
        return {double(top), 1, values[top]};
    const double rise = values[top] - values[top - 1], fall = values[top] - values[top + 1];
    const double offset = (rise - fall) / (2 * (rise + fall));
    return {top + offset, 1 / (rise + fall), values[top] + offset * (rise - fall) / 4};
}

/// Over the rows of `length` values, each weighed by its peak's likelihood.
peak mean_peak(const std::vector<float>& rows, size_t length) {
    std::vector<peak> peaks;
    double highest = -HUGE_VAL, weights = 0, places = 0, squares = 0;
    for (size_t first = 0; first < rows.size(); first += length) {
        peaks.push_back(peak_of(&rows[first], length));
        highest = std::max(highest, peaks.back().height);
    }
    for (const auto& [place, spread, height] : peaks) {
        const double weight = std::exp(height - highest);
        weights += weight;
        places += weight * place;
        squares += weight * (place * place + spread);
    }
    const double mean = places / weights;
    return {mean, squares / weights - mean * mean, highest};
}

} // namespace

noise_estimator::noise_estimator(std::vector<float> log_likelihoods, size_t side, float cell,
                                 std::vector<double> variances, sample axis)
    : cell(cell), d_log_likelihoods(std::move(log_likelihoods)), d_variances(std::move(variances)),
      d_side(side), d_axis(axis) {
    require_count(side, 1, 4096, "side");
    require(std::norm(axis) < 1.001f, "axis: must be of unit length, or 0");
    require(cell > 0 && is_finite(cell), "cell: must be positive and finite");
    require(d_variances.size() > 1 && d_variances[0] > 0 && d_variances[1] > d_variances[0] &&
                is_finite(d_variances[1]),
            "variances: must rise from above 0");
    d_models = d_log_likelihoods.size() / (side * side);
    require(d_models && d_log_likelihoods.size() % (side * side * d_variances.size()) == 0,
            "log_likelihoods: need one for each cell, shape and variance");
    for (float value : d_log_likelihoods)
        require(value > -1e6f && value <= 0, "log_likelihoods: must be finite, and at most 0");
}

size_t noise_estimator::cell_of(sample point) const {
    const auto index = [&](float x, size_t cells) -> size_t {
        return std::clamp(x / cell + cells / 2.0f, 0.0f, cells - 1.0f);
    };
    if (d_axis == 0.0f)
        return index(point.real(), d_side) * d_side + index(point.imag(), d_side);
    return index(point.real() * d_axis.real() + point.imag() * d_axis.imag(), d_side * d_side);
}

void noise_estimator::add(const sample* points, size_t count, std::vector<float>& sums) const {
    std::vector<float> counts(d_side * d_side);
    for (size_t k = 0; k < count; ++k)
        if (points[k] != 0.0f && is_finite(points[k]))
            ++counts[cell_of(points[k])];
    for (size_t at = 0; at < counts.size(); ++at)
        if (const float times = counts[at]; times > 0)
            for (size_t model = 0; model < d_models; ++model)
                sums[model] += times * d_log_likelihoods[at * d_models + model];
}

double noise_estimator::variance(const sample* points, size_t count) const {
    const double log_step = std::log(d_variances[1] / d_variances[0]);
    std::vector<float> sums(d_models);
    for (size_t back = 0;; ++back) {
        add(points - back * count, count, sums);
        const peak found = mean_peak(sums, d_variances.size());
        if (std::sqrt(found.spread) * log_step < good_enough || back == earlier_blocks)
            return d_variances[0] * std::exp(found.place * log_step);
    }
}

} // namespace gr::kerr::kernel
