// SPDX-License-Identifier: GPL-3.0-or-later
#include "resampler_agc.h"

#include "kernel/channel/lasers.h"
#include "stage.h"

#include <array>

namespace gr::kerr::kernel {
namespace {

constexpr size_t section = 8192, part = 512; // output samples
constexpr size_t widest_spike = 64;          // output samples, with the resampler's ringing
// Even with all of the power in one polarisation, a Gaussian sample passes this once in e^30.
constexpr float most_energy = 30;

class resampling_stream final : public stage_stream<resampler_agc> {
public:
    resampling_stream(const resampler_agc& kernel, size_t outputs)
        : stage_stream(kernel.shared_from_this(), outputs, kernel.filter.reach() + 1) {}

    std::optional<uint64_t> locate(uint64_t input) const override { return input / d_kernel->step; }

    void push(const void* const* in, size_t steps) override {
        const void* samples = in[0];
        if (d_kernel->shift) {
            d_shifted.resize(steps * d_pols);
            shift_frequency(static_cast<const sample*>(samples), d_end, steps, d_pols,
                            d_kernel->shift, d_shifted.data());
            samples = d_shifted.data();
        }
        stage_stream::push(&samples, steps);
    }

private:
    /// Both rates have their samples at the middles of their intervals.
    double position_of(uint64_t output) const { return (output + 0.5) * d_kernel->step - 0.5; }

    void advance(bool is_last) override {
        const size_t reach = d_kernel->filter.reach();
        while (position_of(written() + section) + reach + 1 < d_end)
            write(section);
        if (is_last) {
            pad(reach + d_kernel->step + 2);
            const uint64_t total = d_end / d_kernel->step + 1e-6;
            while (written() < total)
                write(std::min<uint64_t>(section, total - written()));
        }
        forget_before(position_of(written()) - reach - 2);
    }

    void write(size_t count) {
        const double position = position_of(written());
        const int64_t whole = std::floor(position);
        const std::vector<void*> room = append(count);
        auto* out = static_cast<sample*>(room[0]);
        if (d_kernel->step == 1)
            std::copy_n(d_inputs[0].at(whole), count * d_pols, out);
        else
            d_kernel->filter.run(d_inputs[0].at(whole), position - whole, d_kernel->step, count,
                                 out);
        const double earlier_power = d_power;
        const bool has_jumped = measure(out, count);

        const auto gain_at = [&](double power) {
            return d_kernel->power == 0 ? 1 : power > 0 ? std::sqrt(d_kernel->power / power) : 0;
        };
        const float last = gain_at(d_power), first = has_jumped ? last : gain_at(earlier_power);
        const float slope = (last - first) / count;
        for (size_t p = 0; p < d_pols; ++p) {
            const sample dc = dc_of(p);
            if (d_kernel->power == 0 && dc == 0.0f)
                continue;
            for (int n = 0; n < int(count); ++n)
                out[n * d_pols + p] = (out[n * d_pols + p] - dc) * (first + slope * n);
        }
        if (auto* image = static_cast<sample*>(room[1]))
            std::transform(out, out + count * d_pols, image, [](sample z) { return std::conj(z); });
        if (has_jumped && d_kernel->power > 0)
            publish({{"gain", last}});
    }

    /// Medians of its parts, which a spike or a short dropout does not move.
    bool measure(sample* samples, size_t count) {
        std::vector<std::pair<double, std::array<sample, 2>>> parts;
        for (size_t start = 0; start == 0 || start + part <= count; start += part) {
            const size_t length = std::min(part, count - start);
            std::array<sample, 2> means = {};
            float energy[2] = {};
            for (size_t n = start; n < start + length; ++n)
                for (size_t p = 0; p < d_pols; ++p) {
                    const sample z = samples[n * d_pols + p];
                    means[p] += z;
                    energy[p] += z.real() * z.real() + z.imag() * z.imag();
                }
            for (size_t p = 0; p < d_pols; ++p) {
                means[p] /= float(length);
                energy[p] = energy[p] / length - d_kernel->removes_dc * std::norm(means[p]);
            }
            parts.push_back({energy[0] + energy[1], means});
        }
        std::sort(parts.begin(), parts.end(),
                  [](const auto& a, const auto& b) { return a.first < b.first; });
        const double power = parts[parts.size() / 2].first;
        // A spike too weak to raise its part by half is one that the equaliser rides through.
        if (d_kernel->power == 0 && (count % part || parts.back().first > 1.5 * power))
            blank_spikes(samples, count, most_energy * power);
        if (!(power > 0) || (count < section && d_power > 0))
            return false;
        const bool has_jumped = !(power < 1.5 * d_power && d_power < 1.5 * power);
        if (has_jumped)
            d_parts = 0;
        // A steady gain, or the equaliser would have to chase the estimate's noise.
        if (has_jumped || std::abs(power / d_power - 1) > 0.1)
            d_power += (power - d_power) / (has_jumped ? 1 : 8);
        for (const auto& [energy, means] : parts)
            if (energy < 2 * power && power < 2 * energy) {
                d_parts = std::min(d_parts + 1, 1024);
                for (size_t p = 0; p < d_pols; ++p)
                    d_means[p] += (means[p] - d_means[p]) / float(d_parts);
            }
        return has_jumped;
    }

    /// The filters would spread a spike over many symbols. It stands far above both of its sides,
    /// which a burst's ends and peaks do not.
    void blank_spikes(sample* samples, size_t count, float loud) const {
        const size_t size = count * d_pols, reach = widest_spike * d_pols;
        const auto power_in = [&](size_t from, size_t to) {
            float sum = 0;
            for (size_t n = from; n < to; ++n)
                sum += std::norm(samples[n]);
            return to - from < 4 * d_pols ? INFINITY : sum * d_pols / (to - from);
        };
        for (size_t first = 0; first < size; ++first) {
            if (std::norm(samples[first]) <= loud)
                continue;
            size_t end = first + 1;
            for (size_t n = end; n < std::min(end + reach, size); ++n)
                end = std::norm(samples[n]) > loud ? n + 1 : end;
            const float sides = std::max(power_in(first - std::min(first, reach), first),
                                         power_in(end, std::min(end + reach, size)));
            const auto is_spike = [&](sample z) { return std::norm(z) > most_energy * sides; };
            if (end - first <= reach && std::any_of(samples + first, samples + end, is_spike))
                std::fill(samples + first, samples + end, 0);
            first = end - 1;
        }
    }

    /// Zero, unless the symbols' own mean cannot explain it.
    sample dc_of(size_t p) const {
        const double chance = d_power / d_pols / (std::max(d_parts, 1) * part / 2);
        return d_kernel->removes_dc && std::norm(d_means[p]) > 12 * chance ? d_means[p] : 0;
    }

    std::vector<sample> d_shifted;
    double d_power = 0; // of the input
    std::array<sample, 2> d_means = {};
    int d_parts = 0; // behind the means
};

} // namespace

resampler_agc::resampler_agc(interpolator given, double input_step, double wanted_power, bool dc,
                             int64_t offset)
    : filter(std::move(given)), step(input_step), power(wanted_power), removes_dc(dc),
      shift(offset) {
    require(step >= 0.25 && step <= max_sps, "step: must be from 0.25 to 65536");
    require(power >= 0 && is_finite(power), "power: must be finite, and not negative");
    const port waveform{scalar::complex, 1, filter.polarizations};
    d_ports = {{waveform}, {waveform, waveform}};
}

std::unique_ptr<stream> resampler_agc::open(size_t outputs, uint64_t) const {
    return std::make_unique<resampling_stream>(*this, outputs);
}

} // namespace gr::kerr::kernel
