// SPDX-License-Identifier: GPL-3.0-or-later
#include "energy.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::kerr::kernel {
namespace {

// Sums are kept in this many floats, which any compiler vectorises, and for only so many terms.
constexpr size_t ways = 16, stretch = 32 * ways;

template <class Term>
double sum_of(size_t count, const Term& term) {
    double total = 0;
    size_t n = 0;
    for (; n + stretch <= count; n += stretch) {
        float sums[ways] = {};
        for (size_t row = 0; row < stretch; row += ways)
#pragma GCC unroll 1
            for (size_t w = 0; w < ways; ++w)
                sums[w] += term(n + row + w);
        total = std::accumulate(sums, sums + ways, total);
    }
    for (; n < count; ++n)
        total += term(n);
    return total;
}

const float* floats_of(const sample* samples) {
    return reinterpret_cast<const float*>(samples);
}

} // namespace

double energy_of(const sample* a, size_t count) {
    return sum_of(2 * count, [x = floats_of(a)](size_t n) { return x[n] * x[n]; });
}

double energy_between(const sample* a, const sample* b, size_t count) {
    return sum_of(2 * count, [x = floats_of(a), y = floats_of(b)](size_t n) {
        return (x[n] - y[n]) * (x[n] - y[n]);
    });
}

power_moments moments_of(const sample* field, size_t samples, size_t polarizations) {
    power_moments moments;
    float powers[stretch], peaks[ways] = {};
    for (size_t first = 0; first < samples; first += stretch) {
        const size_t count = std::min(stretch, samples - first);
        const float* x = floats_of(field + first * polarizations);
        const auto power = [x](size_t n) {
            return x[2 * n] * x[2 * n] + x[2 * n + 1] * x[2 * n + 1];
        };
        if (polarizations == 1)
            for (size_t n = 0; n < count; ++n)
                powers[n] = power(n);
        else
            for (size_t n = 0; n < count; ++n)
                powers[n] = power(2 * n) + power(2 * n + 1);
        std::fill(powers + count, powers + stretch, 0.0f);
        moments.sum += sum_of(stretch, [&](size_t n) { return powers[n]; });
        moments.sum_of_squares += sum_of(stretch, [&](size_t n) { return powers[n] * powers[n]; });
        for (size_t row = 0; row < stretch; row += ways)
#pragma GCC unroll 1
            for (size_t w = 0; w < ways; ++w)
                peaks[w] = peaks[w] > powers[row + w] ? peaks[w] : powers[row + w];
    }
    moments.peak = *std::max_element(peaks, peaks + ways);
    return moments;
}

void fade_ends(std::vector<sample>& field, size_t polarizations, size_t samples) {
    for (size_t n = 0; n < samples * polarizations; ++n) {
        const float sine = std::sin(float(M_PI_2) * (n / polarizations + 0.5f) / samples);
        field[n] *= sine * sine;
        field[field.size() - 1 - n] *= sine * sine;
    }
}

void scale(const sample* from, size_t count, float factor, sample* to) {
    const float* x = floats_of(from);
    std::transform(x, x + 2 * count, reinterpret_cast<float*>(to),
                   [factor](float value) { return value * factor; });
}

} // namespace gr::kerr::kernel
