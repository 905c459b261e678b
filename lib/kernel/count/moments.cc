// SPDX-License-Identifier: GPL-3.0-or-later
#include "moments.h"

#include "kernel/core/checks.h"

namespace gr::kerr::kernel {

namespace {

/// `sent(k)` is the point of symbol k, or null to leave it out.
template <class Sent>
void add(size_t polarizations, uint64_t first, Sent sent, const sample* received, size_t count,
         polarization_moments& sums) {
    require_count(polarizations, 1, 2, "polarizations");
    for (size_t offset = 0; offset < polarizations; ++offset) {
        moments sum = sums[(first + offset) % polarizations];
        for (size_t k = offset; k < count; k += polarizations) {
            const std::complex<double> y = received[k];
            const double energy = y.real() * y.real() + y.imag() * y.imag();
            const sample* point = sent(k);
            if (!point || !(energy < INFINITY))
                continue;
            const std::complex<double> x = *point;
            sum.symbols += 1;
            sum.received += energy;
            sum.sent += x.real() * x.real() + x.imag() * x.imag();
            sum.cross += std::complex(y.real() * x.real() + y.imag() * x.imag(),
                                      y.imag() * x.real() - y.real() * x.imag());
        }
        sums[(first + offset) % polarizations] = sum;
    }
}

} // namespace

void add_moments(const std::vector<sample>& points, size_t polarizations, uint64_t first,
                 const uint8_t* sent, const sample* received, size_t count,
                 polarization_moments& sums) {
    const auto point = [&](size_t k) {
        return sent[k] < points.size() ? &points[sent[k]] : nullptr;
    };
    add(polarizations, first, point, received, count, sums);
}

void add_moments(size_t polarizations, uint64_t first, const sample* sent, const sample* received,
                 size_t count, polarization_moments& sums) {
    const auto point = [&](size_t k) { return is_finite(sent[k]) ? &sent[k] : nullptr; };
    add(polarizations, first, point, received, count, sums);
}

double scaled_snr_db(const polarization_moments& sums) {
    const double energy = (sums[0].sent + sums[1].sent) / (sums[0].symbols + sums[1].symbols);
    polarization_moments scaled = sums;
    for (moments& sum : scaled) {
        sum.sent /= energy;
        sum.cross /= std::sqrt(energy);
    }
    return snr_db(scaled);
}

double snr_db(const polarization_moments& sums) {
    constexpr double least_symbols = 8; // with fewer, the gain would fit much of the noise
    constexpr double least_error = 1e-15;
    double error = 0, symbols = 0;
    for (const moments& sum : sums) {
        if (sum.symbols == 0)
            continue;
        if (sum.symbols < least_symbols)
            return NAN;
        error += sum.received / std::norm(sum.gain()) - sum.sent;
        symbols += sum.symbols;
    }
    return -10 * std::log10(std::max(error / symbols, least_error));
}

} // namespace gr::kerr::kernel
