// SPDX-License-Identifier: GPL-3.0-or-later
// Two-stage (TS) detection with two polarisations. The Kerr effect moves power between X and Y, and
// keeps only their sum, so the first stage decides that.

#include "jones_two_stage.h"

#include "kernel/core/checks.h"

#include <limits>

namespace gr::kerr::kernel {

jones_two_stage::jones_two_stage(std::vector<sample> points, std::vector<uint32_t> rings,
                                 const std::vector<float>& inner, const std::vector<float>& outer)
    : d_points(std::move(points)), d_rings(std::move(rings)) {
    require_count(d_points.size(), 1, max_points, "points");
    require_finite(d_points, "points");
    require(d_rings.size() == d_points.size(), "rings: need one per point");
    d_ring_count = size_t{1} + *std::max_element(d_rings.begin(), d_rings.end());
    require_count(d_ring_count, 1, max_points, "rings");
    require(inner.size() == d_ring_count * d_ring_count && outer.size() == inner.size(),
            "inner, outer: need one length per pair of rings");
    for (size_t n = 0; n < inner.size(); ++n) {
        require(inner[n] >= 0 && outer[n] >= inner[n], "inner, outer: need 0 <= inner <= outer");
        d_pairs.push_back(
            {n / d_ring_count, n % d_ring_count, inner[n] * inner[n], outer[n] * outer[n]});
    }
    d_ports = {{{scalar::complex, 2}}, {{scalar::byte, 2}}};
}

void jones_two_stage::run(const span& work) const {
    constexpr float far = std::numeric_limits<float>::infinity();
    float distances[2][max_points]; // to each ring's nearest point
    uint8_t nearest[2][max_points] = {};
    for (size_t k = 0; k < work.steps; ++k) {
        const sample* z = work.input<sample>(0) + 2 * k;
        uint8_t* out = work.output<uint8_t>(0) + 2 * k;
        for (size_t p = 0; p < 2; ++p) {
            std::fill_n(distances[p], d_ring_count, far);
            for (size_t i = 0; i < d_points.size(); ++i)
                if (const float d = std::norm(z[p] - d_points[i]); d < distances[p][d_rings[i]])
                    distances[p][d_rings[i]] = d, nearest[p][d_rings[i]] = i;
        }
        const float energy = std::norm(z[0]) + std::norm(z[1]);
        float least = far;
        out[0] = out[1] = 0;
        for (const ring_pair& pair : d_pairs) {
            const float d = distances[0][pair.x] + distances[1][pair.y];
            if (energy >= pair.inner_squared && energy < pair.outer_squared && d < least)
                least = d, out[0] = nearest[0][pair.x], out[1] = nearest[1][pair.y];
        }
    }
}

} // namespace gr::kerr::kernel
