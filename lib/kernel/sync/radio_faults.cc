// SPDX-License-Identifier: GPL-3.0-or-later
#include "radio_faults.h"

namespace gr::kerr::kernel {
namespace {

// Without the checks for NaN that keep std::complex's product from being vectorised.
sample product(sample a, sample b) {
    return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

void undo_mixer(std::vector<sample>& samples, sample dc, sample image) {
    if (dc == 0.0f && image == 0.0f)
        return;
    const float scale = 1 / (1 - std::norm(image));
    for (sample& value : samples)
        value = (value - dc - product(image, std::conj(value - dc))) * scale;
}

} // namespace

void radio_faults::undo_receiver(std::vector<sample>& samples) const {
    undo_mixer(samples, sample(sizes[rx_dc]), sample(sizes[rx_image]));
}

void radio_faults::undo_path_and_transmitter(std::vector<sample>& samples, size_t sps) const {
    if (const sample tap(sizes[echo]); tap != 0.0f)
        for (size_t n = sps; n < samples.size(); ++n)
            samples[n] -= product(tap, samples[n - sps]);
    undo_mixer(samples, sample(sizes[tx_dc]), sample(sizes[tx_image]));
}

bool radio_faults::can_be_undone() const {
    return std::abs(sizes[echo]) < 0.8 && std::abs(sizes[rx_image]) < 0.6 &&
           std::abs(sizes[tx_image]) < 0.6;
}

void carrier_ramp::scale(std::vector<sample>& samples, size_t sps, bool inverts) const {
    const double rate = inverts ? -rad_per_symbol : rad_per_symbol;
    std::vector<sample> within(sps);
    for (size_t n = 0; n < sps; ++n)
        within[n] = std::polar(1.0, rate * ((n + 0.5) / sps - 0.5));
    const wide turn = std::polar(1.0, rate);
    wide phasor = std::polar(1.0, -rate * centre) * (inverts ? 1.0 / gain : gain);
    for (size_t k = 0; k < samples.size() / sps; ++k, phasor *= turn) {
        const double growth = 1 + growth_per_symbol * (k - centre);
        const sample factor(inverts ? phasor / growth : phasor * growth);
        for (size_t n = 0; n < sps; ++n)
            samples[k * sps + n] = product(samples[k * sps + n], product(factor, within[n]));
    }
}

} // namespace gr::kerr::kernel
