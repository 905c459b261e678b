// SPDX-License-Identifier: GPL-3.0-or-later
#include "demapper.h"

#include <algorithm>

namespace gr::kerr::kernel {
namespace {

// An LLR is straight but near the levels' midpoints, and 256-QAM's levels are 18 cells apart.
constexpr int axis_cells = 512;
constexpr float beyond_levels = 1; // further out, an LLR is taken to grow no more

} // namespace

demapper::demapper(const soft_detector& detector, const std::vector<uint8_t>& axes, double variance)
    : d_detector(detector.detector_for(variance)), d_axes(axes),
      d_bits(d_detector.ports().outputs[0].items_per_step) {
    if (axes.empty())
        return;
    for (sample point : detector.points())
        d_reach = std::max({d_reach, std::abs(point.real()), std::abs(point.imag())});
    d_reach += beyond_levels;
    std::vector<sample> diagonal;
    for (int cell = 0; cell <= axis_cells + 1; ++cell)
        diagonal.push_back(sample(1, 1) * (d_reach * (2.0f * cell / axis_cells - 1)));
    d_table.resize(diagonal.size() * d_bits);
    run_exactly(diagonal, d_table.data());
}

void demapper::run_exactly(const std::vector<sample>& points, float* llrs) const {
    const void* in = points.data();
    void* out = llrs;
    d_detector.run({0, points.size(), &in, &out});
}

void demapper::run(const std::vector<sample>& points, const std::vector<uint32_t>& places,
                   float* llrs) const {
    if (d_axes.empty()) {
        std::vector<sample> taken(places.size());
        for (size_t k = 0; k < places.size(); ++k)
            taken[k] = points[places[k]];
        run_exactly(taken, llrs);
    }
    const size_t bits = d_bits;
    const float *table = d_table.data(), cells_per_unit = axis_cells / (2 * d_reach + 1e-30f);
    for (uint32_t at : places) {
        const sample point = points[at];
        if (point == 0.0f) {
            std::fill_n(llrs, bits, 0);
        } else if (table) {
            const float* rows[2];
            float shares[2];
            for (int axis : {0, 1}) { // a NaN gives 0
                const float x = (axis ? point.imag() : point.real()) * cells_per_unit;
                const float place = std::min<float>(axis_cells, std::max(0.0f, x + axis_cells / 2));
                rows[axis] = table + int(place) * bits;
                shares[axis] = place - int(place);
            }
            for (size_t b = 0; b < bits; ++b) {
                const float* row = rows[d_axes[b]];
                llrs[b] = row[b] + shares[d_axes[b]] * (row[b + bits] - row[b]);
            }
        }
        llrs += bits;
    }
}

} // namespace gr::kerr::kernel
