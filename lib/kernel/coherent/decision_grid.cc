// SPDX-License-Identifier: GPL-3.0-or-later
#include "decision_grid.h"

#include "kernel/core/checks.h"

namespace gr::kerr::kernel {
namespace {

constexpr float least_evidence_nats = -4; // so that a spike proves little
constexpr float grids_a_neper = 12;       // of variance, which leaves it at most 4 % off

float energy(sample z) {
    return z.real() * z.real() + z.imag() * z.imag();
}

struct posterior {
    sample mean;
    float variance, log_density;
};

posterior posterior_at(sample z, const std::vector<sample>& points,
                       const std::vector<float>& priors, float variance) {
    float nearest = INFINITY, total = 0, second_moment = 0;
    for (size_t i = 0; i < points.size(); ++i)
        nearest = priors[i] > 0 ? std::min(nearest, energy(z - points[i])) : nearest;
    sample mean = 0;
    for (size_t i = 0; i < points.size(); ++i)
        if (const float nats = (energy(z - points[i]) - nearest) / variance;
            nats < 12 && priors[i] > 0) {
            const float weight = priors[i] * std::exp(-nats);
            total += weight;
            mean += weight * points[i];
            second_moment += weight * energy(points[i]);
        }
    mean /= total;
    return {mean, std::max(second_moment / total - energy(mean), 0.0f),
            std::log(total) - nearest / variance};
}

} // namespace

decision_grid::decision_grid(const std::vector<sample>& points, const std::vector<float>& priors,
                             float noise_variance, float least_variance)
    : variance(noise_variance), wide_variance(std::max(1.2f * variance, least_variance)),
      d_side(points.size() <= 16 ? 64 : 128) {
    float extent = 0;
    for (sample point : points)
        extent = std::max({extent, std::abs(point.real()), std::abs(point.imag())});
    d_cells_per_unit = d_side / (2 * (extent + 2 * std::sqrt(wide_variance)));
    d_middle = d_side / 2;
    d_last = d_side - 1;

    // The density's mean around each circle, at half a cell's pitch.
    const int angles = d_side + 1; // odd, so that no symmetry repeats one
    std::vector<float> log_rings;
    for (int r = 0; r < 3 * d_side / 2 + 2; ++r) {
        std::vector<float> logs;
        for (int a = 0; a < angles; ++a) {
            const sample z = std::polar(r / (2 * d_cells_per_unit), float(2 * M_PI * a / angles));
            logs.push_back(posterior_at(z, points, priors, wide_variance).log_density);
        }
        const float peak = *std::max_element(logs.begin(), logs.end());
        float sum = 0;
        for (float log : logs)
            sum += std::exp(log - peak);
        log_rings.push_back(peak + std::log(sum / logs.size()));
    }

    double weights = 0, evidence = 0;
    for (int n = 0; n < d_side * d_side; ++n) {
        const sample z =
            (sample(n / d_side, n % d_side) - sample(1, 1) * (d_middle - 0.5f)) / d_cells_per_unit;
        const posterior own = posterior_at(z, points, priors, variance);
        const float place = 2 * std::abs(z) * d_cells_per_unit, share = place - int(place);
        const float log_ring =
            (1 - share) * log_rings[int(place)] + share * log_rings[int(place) + 1];
        const float log_density = posterior_at(z, points, priors, wide_variance).log_density;
        d_cells.push_back(
            {own.mean, own.variance, std::max(log_density - log_ring, least_evidence_nats)});
        weights += std::exp(log_density);
        evidence += std::exp(log_density) * d_cells.back().evidence_nats;
    }
    expected_nats = evidence / weights;
}

alphabet::alphabet(std::vector<sample> given, std::vector<float> weights, int symmetry)
    : points(std::move(given)), priors(std::move(weights)), folds(symmetry) {
    require_count(points.size(), 1, max_points, "points");
    require_count(folds, 1, max_points, "folds");
    require_finite(points, "points");
    require_finite(priors, "priors");
    require(priors.size() == points.size() && *std::max_element(priors.begin(), priors.end()) > 0,
            "priors: need one for each point, and some above 0");
    float closest = 4;
    for (sample a : points)
        for (sample b : points)
            closest = a == b ? closest : std::min(closest, energy(a - b));
    // Distortion that leaves the symbols legible must not count against a lock.
    d_least_variance = std::max(closest / 12, 1e-3f);
}

std::shared_ptr<const decision_grid> alphabet::grid(float noise_variance) const {
    const int key =
        std::lround(grids_a_neper * std::log(std::min(30.0f, std::max(1e-4f, noise_variance))));
    const auto find = [&](std::shared_ptr<const decision_grid> fresh) {
        const std::lock_guard held(d_lock);
        auto& kept = d_grids[key];
        return kept ? kept : kept = std::move(fresh);
    };
    if (auto known = find(nullptr))
        return known;
    return find(std::make_shared<decision_grid>(points, priors, std::exp(key / grids_a_neper),
                                                d_least_variance));
}

} // namespace gr::kerr::kernel
