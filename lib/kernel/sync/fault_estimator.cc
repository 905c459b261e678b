// SPDX-License-Identifier: GPL-3.0-or-later
// Least-squares estimation of DC, IQ imbalance and an echo from pilots. radio_faults.h has the
// model.

#include "fault_estimator.h"

#include "sums.h"

#include <algorithm>
#include <utility>

namespace gr::kerr::kernel {
namespace {

constexpr size_t unknowns = radio_faults::kinds;
constexpr double evidence_blocks = 64;
constexpr double change_log_likelihood = 30; // by which one block must refute all before it
constexpr double least_noise = 1e-4;         // of the pilots' power: the model is no better
constexpr int most_rounds = 4;

using waveform = std::vector<sample>;

carrier_ramp ramp_of(const carrier& wave, size_t symbols) {
    return {wave.gain, (symbols - 1) / 2.0, wave.rad_per_symbol};
}

/// With the carrier left on.
waveform without(const radio_faults& faults, waveform block, const carrier& wave, size_t sps) {
    if (faults.sizes == radio_faults{}.sizes)
        return block;
    const carrier_ramp ramp = ramp_of(wave, block.size() / sps);
    faults.undo_receiver(block);
    ramp.remove(block, sps);
    faults.undo_path_and_transmitter(block, sps);
    ramp.apply(block, sps);
    return block;
}

/// XPM and phase noise lie along the pulse, where they do more harm than their power suggests.
double noise_in(const waveform& residual, const waveform& sent, size_t sps) {
    double along = 0;
    for (size_t n = sps; n < sent.size(); n += sps)
        along += std::norm(correlate(&residual[n], &sent[n], sps)) / energy_in(&sent[n], sps);
    const size_t count = sent.size() - sps;
    return std::max({along * sps, energy_in(&residual[sps], count),
                     least_noise * energy_in(&sent[sps], count)}) /
           count;
}

/// Regresses a block on what each fault would add to it. Where one fault acts on another, `known`
/// stands for that other. It leaves out the first pilot, which holds the echo of an unknown symbol.
fault_evidence weigh(const waveform& block, const waveform& sent, const carrier& wave,
                     const radio_faults& known, size_t sps) {
    // After the faults come errors in the carrier's gain and slope, and then what is to be
    // explained.
    enum { gain = unknowns, slope, excess, columns };
    const size_t size = block.size();
    std::vector<waveform> column(columns, waveform(size));
    // All is taken off the carrier, where it has the scale of the link whatever the gain.
    waveform turn(size, 1), transmitted(size), residual(size);
    const double magnitude = std::abs(wave.gain);
    carrier_ramp ramp = ramp_of(wave, size / sps);
    column[excess] = block;
    ramp.remove(column[excess], sps);
    ramp.gain /= magnitude;
    ramp.remove(turn, sps);
    std::array<sample, unknowns> sizes;
    std::copy(known.sizes.begin(), known.sizes.end(), sizes.begin());
    sizes[radio_faults::rx_dc] /= magnitude;
    for (size_t n = 0; n < size; ++n) {
        transmitted[n] = sent[n] + sizes[radio_faults::tx_image] * std::conj(sent[n]) +
                         sizes[radio_faults::tx_dc];
        const sample earlier = n < sps ? 0 : transmitted[n - sps];
        const sample arrived = transmitted[n] + sizes[radio_faults::echo] * earlier;
        column[radio_faults::rx_dc][n] = turn[n];
        column[radio_faults::rx_image][n] = std::conj(arrived) * turn[n] * turn[n];
        column[radio_faults::echo][n] = earlier;
        column[radio_faults::tx_dc][n] = 1;
        column[radio_faults::tx_image][n] = std::conj(sent[n]);
        column[gain][n] = arrived;
        column[slope][n] = arrived * (float(n) / size - 0.5f);
        residual[n] = column[excess][n] -= sent[n];
        for (size_t p = 0; p < unknowns; ++p)
            residual[n] -= sizes[p] * column[p][n];
    }

    wide gram[columns][columns];
    for (size_t row = 0; row < columns; ++row)
        for (size_t other = row; other < columns; ++other) {
            gram[row][other] = correlate(&column[other][sps], &column[row][sps], size - sps);
            gram[other][row] = std::conj(gram[row][other]);
        }
    for (size_t p : {gain, slope}) // each block has its own, so they are eliminated here
        for (size_t row = 0; row < columns; ++row) {
            const wide factor = row == p ? 0 : gram[row][p] / gram[p][p].real();
            for (size_t other = 0; other < columns; ++other)
                gram[row][other] -= factor * gram[p][other];
        }

    fault_evidence evidence;
    const double noise = noise_in(residual, sent, sps);
    const auto unit = [&](size_t p) { return p == radio_faults::rx_dc ? 1 / magnitude : 1; };
    for (size_t row = 0; row < unknowns; ++row) {
        evidence.moments[row] = gram[row][excess] * unit(row) / noise;
        for (size_t other = 0; other < unknowns; ++other)
            evidence.gram[row][other] = gram[row][other] * unit(row) * unit(other) / noise;
    }
    return std::isfinite(evidence.support_for(known)) ? evidence : fault_evidence{};
}

} // namespace

// The carrier and the faults are each estimated given the other, in turn, until they settle.
carrier fault_estimator::learn(const pilot_model& model, const waveform& block,
                               double rad_per_symbol) {
    const size_t sps = model.pulse().size();
    carrier wave = fit_carrier(model.strip_pilots(block, rad_per_symbol, model.pulse())[0]);
    wave.rad_per_symbol += rad_per_symbol;
    fault_evidence total;
    for (int round = 0; round < most_rounds; ++round) {
        const waveform clean = without(d_faults, block, wave, sps);
        const carrier better = model.find_carrier(clean, wave.rad_per_symbol);
        if (!std::isnormal(std::abs(better.gain)) || !std::isfinite(better.rad_per_symbol))
            return wave;
        wave = better;
        const auto fresh = weigh(block, model.waveform(clean, wave), wave, d_faults, sps);
        total = fresh;
        total.add(d_evidence, 1 - 1 / evidence_blocks);
        const radio_faults alone = fresh.fit(), before = std::exchange(d_faults, total.fit());
        if (fresh.support_for(alone) - fresh.support_for(d_faults) > change_log_likelihood) {
            d_evidence = {};
            total = fresh;
            d_faults = alone;
        }
        if (std::abs(fresh.support_for(d_faults) - fresh.support_for(before)) < 3)
            break;
    }
    d_evidence = total;
    return wave;
}

} // namespace gr::kerr::kernel
