// SPDX-License-Identifier: GPL-3.0-or-later
// A least-squares fractional-delay FIR filter, R h = p, with R and p from a flat band's sinc.
// Laakso, Valimaki, Karjalainen and Laine, IEEE Signal Process. Mag. 13(1), 1996.

#include "fractional_delay.h"

#include <array>
#include <cmath>

namespace gr::kerr::kernel {
namespace {

constexpr int taps = 8, fractions = 128;
using filter = std::array<float, 2 * taps>; // each tap twice, for a sample's two parts

double autocorrelation(double lag) {
    return lag == 0 ? 1 : std::sin(M_PI * lag / 2) / (M_PI * lag / 2);
}

/// Solves the Wiener-Hopf equations. Their matrix is positive definite, and needs no pivoting.
filter design(double fraction) {
    double system[taps][taps + 1];
    for (int i = 0; i < taps; ++i) {
        for (int j = 0; j < taps; ++j)
            system[i][j] = autocorrelation(i - j);
        system[i][taps] = autocorrelation(i - (taps / 2 - 1) - fraction);
    }
    for (int pivot = 0; pivot < taps; ++pivot)
        for (int i = 0; i < taps; ++i) {
            const double share = i == pivot ? 0 : system[i][pivot] / system[pivot][pivot];
            for (int j = 0; j <= taps; ++j)
                system[i][j] -= share * system[pivot][j];
        }
    filter weights;
    for (int i = 0; i < taps; ++i)
        weights[2 * i] = weights[2 * i + 1] = system[i][taps] / system[i][i];
    return weights;
}

const auto filters = [] {
    std::array<filter, fractions + 1> table;
    for (int k = 0; k <= fractions; ++k)
        table[k] = design(static_cast<double>(k) / fractions);
    return table;
}();

/// The signal at `fraction`, from 0 to 1, of the way from eight[3] to eight[4].
sample interpolate(const sample* eight, float fraction) {
    const filter& weights = filters[static_cast<int>(fraction * fractions + 0.5f)];
    const float* parts = reinterpret_cast<const float*>(eight);
    float sums[4] = {}; // two samples side by side, which every target has a vector for
    for (int n = 0; n < 2 * taps; n += 4)
        for (int lane = 0; lane < 4; ++lane)
            sums[lane] += weights[n + lane] * parts[n + lane];
    return {sums[0] + sums[2], sums[1] + sums[3]};
}

} // namespace

std::vector<sample> resampled(const sample_history& samples, double first, double step,
                              size_t count, bool conjugates) {
    std::vector<sample> out(count);
    const int64_t origin = std::floor(first);
    const sample* taps_start = samples.at(origin - 3);
    for (size_t n = 0; n < count; ++n) {
        const double offset = first - origin + n * step;
        const auto whole = static_cast<int64_t>(offset);
        const sample value = interpolate(taps_start + whole, offset - whole);
        out[n] = conjugates ? std::conj(value) : value;
    }
    return out;
}

} // namespace gr::kerr::kernel
