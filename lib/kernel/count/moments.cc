// SPDX-License-Identifier: GPL-3.0-or-later
// The data-aided SNR, -10 log10 mean |y / h - x|^2, with the least-squares gain
// h = sum y conj(x) / sum |x|^2. Its error bar is by the delta method, on batch means.

#include "moments.h"

#include "clopper_pearson.h"
#include "kernel/core/checks.h"

namespace gr::kerr::kernel {

namespace {

using parts = double __attribute__((vector_size(16))); // real, imaginary

/// A sent point, laid out so that y conj(x) takes two products of both parts at once.
struct sent_point {
    sent_point() = default;
    explicit sent_point(std::complex<double> x)
        : along{x.real(), x.real()}, across{x.imag(), -x.imag()},
          energy(x.real() * x.real() + x.imag() * x.imag()) {}

    parts along, across;
    double energy = NAN; ///< if it is not finite, the symbol is left out
};

/// `sent(k)` is the point of symbol k.
template <class Sent>
void add(size_t polarizations, uint64_t first, Sent sent, const sample* received, size_t count,
         polarization_moments& sums) {
    require_count(polarizations, 1, 2, "polarizations");
    for (size_t offset = 0; offset < polarizations; ++offset) {
        moments& sum = sums[(first + offset) % polarizations];
        parts energies{sum.received, sum.sent}, cross{sum.cross.real(), sum.cross.imag()};
        size_t symbols = 0;
        for (size_t k = offset; k < count; k += polarizations) {
            const sent_point& x = sent(k);
            const parts y{received[k].real(), received[k].imag()}, squares = y * y;
            const double energy = squares[0] + squares[1];
            if (!(energy + x.energy < INFINITY))
                continue;
            ++symbols;
            energies += parts{energy, x.energy};
            cross += y * x.along + parts{y[1], y[0]} * x.across;
        }
        sum = {sum.symbols + symbols, energies[0], energies[1], {cross[0], cross[1]}};
    }
}

/// Each block's gain over the run's, along `axis`: 1 for its size, and i for its phase.
block_sums gains_along(std::complex<double> axis, const block_moments& blocks, size_t p) {
    const std::complex<double> inverse = 1.0 / (axis * total_of(blocks)[p].gain());
    block_sums gains;
    gains.reserve(blocks.size());
    for (const polarization_moments& block : blocks)
        gains.push_back({(block[p].cross * inverse).real(), block[p].sent});
    return gains;
}

constexpr std::complex<double> in_size = 1, in_phase = {0, 1};

} // namespace

void add_moments(const std::vector<sample>& points, size_t polarizations, uint64_t first,
                 const uint8_t* sent, const sample* received, size_t count,
                 polarization_moments& sums) {
    std::array<sent_point, 256> table;
    for (size_t symbol = 0; symbol < std::min(points.size(), table.size()); ++symbol)
        table[symbol] = sent_point(points[symbol]);
    const auto point = [&](size_t k) -> const sent_point& { return table[sent[k]]; };
    add(polarizations, first, point, received, count, sums);
}

void add_moments(size_t polarizations, uint64_t first, const sample* sent, const sample* received,
                 size_t count, polarization_moments& sums) {
    add(polarizations, first, [&](size_t k) { return sent_point(sent[k]); }, received, count, sums);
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

polarization_moments total_of(const block_moments& blocks) {
    polarization_moments total;
    for (const polarization_moments& block : blocks)
        for (size_t p = 0; p < total.size(); ++p)
            total[p] += block[p];
    return total;
}

// X and Y may turn together or apart, so each is tried alone.
bool is_phase_slow(const block_moments& blocks) {
    return is_correlated(gains_along(in_phase, blocks, 0)) ||
           is_correlated(gains_along(in_phase, blocks, 1));
}

// The error's energy is R S^2 / |C|^2 - S in the sums. Its derivatives share it out among the
// blocks, and so allow for the gain's being fitted too.
double snr_margin_db(const block_moments& blocks, bool is_scaled, bool is_slow) {
    const polarization_moments total = total_of(blocks);
    block_sums errors(blocks.size());
    double error = 0, weight = 0;
    for (size_t p = 0; p < total.size() && total[p].symbols > 0; ++p) {
        const moments& all = total[p];
        const double energy = all.received / std::norm(all.gain());
        const double per_received = energy / all.received, per_sent = 2 * energy / all.sent - 1;
        const std::complex<double> per_cross = -2 * energy / all.cross;
        for (size_t k = 0; k < blocks.size(); ++k) {
            const moments& block = blocks[k][p];
            errors[k].sum += per_received * block.received + per_sent * block.sent +
                             (per_cross * block.cross).real();
            errors[k].weight += is_scaled ? block.sent : block.symbols;
        }
        error += energy - all.sent;
        weight += is_scaled ? all.sent : all.symbols;
    }
    if (!(error > 0) || std::isnan(snr_db(total)))
        return NAN;
    return 10 / M_LN10 * margin_of_mean(errors, is_slow || is_phase_slow(blocks)) * weight / error;
}

double gain_variance(const block_moments& blocks) {
    const polarization_moments total = total_of(blocks);
    const size_t polarizations = total[1].symbols > 0 ? 2 : 1;
    const bool is_slow = is_phase_slow(blocks);
    double variance = 0;
    for (size_t p = 0; p < polarizations; ++p)
        for (const auto axis : {in_size, in_phase})
            variance += std::pow(margin_of_mean(gains_along(axis, blocks, p), is_slow) / z_95, 2);
    return variance / polarizations;
}

} // namespace gr::kerr::kernel
