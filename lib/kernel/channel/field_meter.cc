// SPDX-License-Identifier: GPL-3.0-or-later
// Welch's averaged periodogram, with sine windows: IEEE Trans. Audio Electroacoust. 15(2), 1967.

#include "field_meter.h"

#include "kernel/core/checks.h"
#include "kernel/filter/fft_plans.h"

#include <numeric>

namespace gr::kerr::kernel {
namespace {

// Of the peak power. Zeros that have been through an FFT filter are no longer exact.
constexpr double silence = 1e-6;

double power_of(sample value) {
    const double real = value.real(), imag = value.imag();
    return real * real + imag * imag;
}

} // namespace

field_meter::field_meter(size_t polarizations, size_t bins) : d_pols(polarizations) {
    require_count(polarizations, 1, 2, "polarizations");
    require_count(bins, 0, max_table, "bins");
    require(bins % 2 == 0, "bins: must be even");
    // The squares of sines that overlap by half sum to 1, so a pulse counts wherever it lies.
    for (size_t n = 0; n < bins; ++n)
        d_taper.push_back(std::sin(M_PI * (n + 0.5) / bins));
    if (bins)
        d_fft = std::make_shared<fft_plans>(bins);
}

field_reading field_meter::read(const sample* field, size_t samples) const {
    const auto power_at = [&](size_t n) {
        return d_pols == 1 ? power_of(field[n])
                           : power_of(field[2 * n]) + power_of(field[2 * n + 1]);
    };
    double sum = 0, cubes = 0, peak = 0;
    for (size_t n = 0; n < samples; ++n) {
        const double power = power_at(n);
        sum += power;
        cubes += power * power * power;
        peak = std::max(peak, power);
    }
    if (sum == 0 || !is_finite(sum))
        return {};
    size_t first = 0, last = samples - 1;
    while (power_at(first) < silence * peak)
        ++first;
    while (power_at(last) < silence * peak)
        --last;
    const size_t lit = last + 1 - first;
    return {lit,
            first,
            samples - 1 - last,
            sum / lit,
            peak,
            cubes / lit,
            power_at(first) + power_at(last),
            shares_of(field + first * d_pols, lit, peak)};
}

std::vector<double> field_meter::shares_of(const sample* field, size_t samples,
                                           double peak_power) const {
    if (!d_fft)
        return {};
    const int64_t length = bins(), end = samples;
    const float scale = std::min(1 / std::sqrt(peak_power), 1e30); // keeps the FFT in range
    const auto segment = allocate_samples(length), spectrum = allocate_samples(length);
    std::vector<double> shares(length);
    for (int64_t start = -length / 2; start < end; start += length / 2)
        for (size_t p = 0; p < d_pols; ++p) {
            std::fill_n(segment.get(), length, sample{});
            for (int64_t n = std::max<int64_t>(-start, 0); n < std::min(length, end - start); ++n)
                segment[n] = field[(start + n) * d_pols + p] * (scale * d_taper[n]);
            d_fft->forward(segment.get(), spectrum.get());
            for (int64_t k = 0; k < length; ++k)
                shares[k] += power_of(spectrum[k]);
        }
    const double total = std::accumulate(shares.begin(), shares.end(), 0.0);
    for (double& share : shares)
        share /= total;
    return shares;
}

} // namespace gr::kerr::kernel
