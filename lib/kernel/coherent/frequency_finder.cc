// SPDX-License-Identifier: GPL-3.0-or-later
#include "frequency_finder.h"

#include "band_edges.h"
#include "kernel/channel/lasers.h"
#include "stage.h"

namespace gr::kerr::kernel {
namespace {

constexpr int64_t segment = 8192; // samples
// Of the strongest bin. A filter's edge in the noise then counts for little beside the signal's.
constexpr float deepest_floor = 0.1f;
constexpr float moved_share = 0.6f; // of the best contrast; a segment at 0 dB is within a tenth
constexpr int memory_segments = 16;
constexpr float least_contrast = 0.2f;  // in nepers of power; noise alone has almost none
constexpr double least_change = 0.0075; // cycles a sample; the equaliser follows less than that

class frequency_stream final : public stage_stream<frequency_finder> {
public:
    frequency_stream(const frequency_finder& kernel, size_t outputs)
        : stage_stream(kernel.shared_from_this(), outputs, 0), d_length(kernel.edges.size()),
          d_spectrum(kernel.plans, d_length, d_pols) {}

private:
    void advance(bool is_last) override {
        for (int64_t left; (left = d_end - written()) >= (is_last ? 1 : segment);) {
            const int64_t first = written(), count = std::min(left, segment);
            if (count == segment || (!d_has_found && count >= 2 * int64_t(d_length)))
                measure(first, count / d_length);
            const std::vector<void*> room = append(count);
            const double cycles = double(d_centre) / d_length;
            for (size_t b = 0; b < room.size() && room[b]; ++b)
                shift_frequency(d_inputs[b ^ d_takes_image].at(first), first, count, d_pols,
                                std::llround(-cycles * 0x1p64), static_cast<sample*>(room[b]));
        }
        forget_before(written());
    }

    void measure(int64_t first, size_t blocks) {
        d_centre =
            std::clamp(d_centre, -d_kernel->reach, d_kernel->reach); // the link may have changed
        std::vector<float> power(d_length);
        for (size_t b = 0; b < blocks; ++b) {
            d_spectrum.transform(d_inputs[d_takes_image].at(first + b * d_length));
            d_spectrum.add_power(power);
        }
        const std::vector<float> own = contrasts(power);
        if (own.empty())
            return;
        // One segment is too noisy to move the centre. The spectra are averaged, until two in a row
        // show that the band has left.
        const float best = *std::max_element(own.begin(), own.end());
        d_strays = own[d_centre + d_kernel->reach] < moved_share * best ? d_strays + 1 : 0;
        if (d_has_found && d_strays == 1)
            return;
        d_averaged = d_has_found && !d_strays ? std::min(d_averaged + 1, memory_segments) : 1;
        d_power.resize(d_length);
        for (size_t k = 0; k < d_length; ++k)
            d_power[k] += (power[k] - d_power[k]) / d_averaged;
        const std::vector<float> mean = contrasts(d_power);
        const auto peak = std::max_element(mean.begin(), mean.end());
        if (mean.empty())
            return;
        const int centre = peak - mean.begin() - d_kernel->reach;
        const bool has_moved = std::abs(centre - d_centre) > least_change * d_length &&
                               mean[d_centre + d_kernel->reach] < moved_share * *peak;
        if (d_has_found && !has_moved)
            return;
        d_has_found = true;
        d_strays = 0;
        d_centre = centre;
        if (d_inputs.size() > 1 && tone(!d_takes_image, -centre, first, blocks) >
                                       2 * tone(d_takes_image, centre, first, blocks)) {
            d_takes_image = !d_takes_image;
            d_centre = -centre;
            std::reverse(d_power.begin() + 1, d_power.end());
        }
        publish({{"coarse_cycles_per_symbol", 2.0 * d_centre / d_length},
                 {"takes_image", d_takes_image}});
    }

    /// How well the band's edges fit at each shift. Empty if they fit nowhere.
    std::vector<float> contrasts(std::vector<float> logs) const {
        const float floor = deepest_floor * *std::max_element(logs.begin(), logs.end());
        if (!std::isnormal(floor))
            return {};
        for (float& value : logs)
            value = std::log(value + floor);
        std::vector<float> fits;
        for (int shift = -d_kernel->reach; shift <= d_kernel->reach; ++shift) {
            float& contrast = fits.emplace_back();
            for (size_t k = 0; k < d_length; ++k)
                if (d_kernel->edges[k] != 0)
                    contrast += d_kernel->edges[k] * logs[(k + shift) & (d_length - 1)];
        }
        return *std::max_element(fits.begin(), fits.end()) > least_contrast ? fits
                                                                            : std::vector<float>();
    }

    double tone(size_t branch, int centre, int64_t first, size_t blocks) {
        std::complex<double> before = 0, sum = 0; // of neighbours, so that a drift does not matter
        for (size_t b = 0; b < blocks; ++b) {
            d_spectrum.transform(d_inputs[branch].at(first + b * d_length));
            const auto now = d_spectrum.clock_tone(centre, d_kernel->tone_reach);
            sum += now * std::conj(std::exchange(before, now));
        }
        return std::pow(std::abs(sum), 0.5 / d_pols);
    }

    const size_t d_length;
    band_edges d_spectrum;
    std::vector<float> d_power;       // of each bin, averaged
    int d_centre = 0;                 // bins
    int d_averaged = 0, d_strays = 0; // segments
    bool d_has_found = false, d_takes_image = false;
};

} // namespace

frequency_finder::frequency_finder(std::vector<float> weights, int most, int tone_bins,
                                   size_t polarizations, size_t branches)
    : edges(std::move(weights)), reach(most), tone_reach(tone_bins) {
    margins_of({edges.size(), 0});
    require_count(edges.size(), 512, segment / 4, "edges");
    require_finite(edges, "edges");
    require_count(reach, 0, edges.size() / 4, "reach");
    require_count(tone_reach, 1, edges.size() / 4, "tone_reach");
    require_count(polarizations, 1, 2, "polarizations");
    require_count(branches, 1, 2, "branches");
    plans = std::make_shared<fft_plans>(edges.size());
    d_ports.inputs.assign(branches, {scalar::complex, 1, polarizations});
    d_ports.outputs = d_ports.inputs;
}

std::unique_ptr<stream> frequency_finder::open(size_t outputs, uint64_t) const {
    return std::make_unique<frequency_stream>(*this, outputs);
}

} // namespace gr::kerr::kernel
