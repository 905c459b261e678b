// SPDX-License-Identifier: GPL-3.0-or-later
// The coupled-channel SSFM, with XPM and cross-polarisation modulation from undistorted neighbours
// u. A nonlinear step is exp(i gamma (L_eff |a|^2 I + sum of H * (|u|^2 I + u u'))), where H is the
// walk-off filter. docs/wide-band.md has the model.

#include "coupled_channel.h"

#include "coupled_loops.h"
#include "kernel/channel/interruption.h"
#include "kernel/core/checks.h"
#include "kernel/core/thread_pool.h"
#include "kernel/filter/fft_plans.h"
#include "kernel/random/random.h"

#include <array>
#include <atomic>
#include <cstring>
#include <utility>

namespace gr::kerr::kernel {
namespace {

constexpr size_t vector_room = 64; // floats: frames are whole bundles of the widest vectors

/// A buffer for each polarisation.
class planes {
public:
    planes(size_t pols, size_t length) {
        for (size_t p = 0; p < pols; ++p)
            d_planes[p] = allocate_samples(length);
    }

    sample* operator[](size_t pol) const { return d_planes[pol].get(); }
    std::array<sample*, 2> from(size_t first) const {
        return {(*this)[0] + first, d_planes[1] ? (*this)[1] + first : nullptr};
    }

private:
    sample_buffer d_planes[2];
};

/// Takes frames through the link, one at a time.
class frame_worker {
public:
    explicit frame_worker(const coupled_channel& kernel)
        : d_kernel(kernel), d_plan(kernel.plan), d_pols(d_plan.polarizations),
          d_length(d_plan.frame.length), d_periods(kernel.periods()), d_field(d_pols, d_length),
          d_sums(d_pols, d_length), d_spectra(d_pols, d_length), d_work(d_pols, d_length),
          d_noise(allocate_samples(d_pols * d_length)), d_symbols(d_pols * d_periods),
          d_is_kept(d_plan.sources.size()) {
        for (size_t slot = 0; slot < kernel.slots(); ++slot)
            d_slots.emplace_back(d_pols, d_periods);
        d_pulse.assign(d_plan.pulse.rbegin(), d_plan.pulse.rend() - 1);
        d_pulse.insert(d_pulse.end(), d_plan.pulse.begin(), d_plan.pulse.end());
        d_pulse.resize(d_pulse.size() + vector_room);
    }

    /// `in` is the frame that starts at `position`, and `out` gets all but its overlaps.
    void run(int64_t position, const sample* in, sample* out) {
        for (size_t p = 0; p < d_pols; ++p)
            for (size_t n = 0; n < d_length; ++n)
                std::memcpy(d_field[p] + n, in + n * d_pols + p, sizeof(sample));
        size_t plate = 0, term = 0;
        uint32_t amplifier = 0;
        for (const auto& step : d_plan.steps) {
            disperse(step, std::exchange(plate, step.plates_end));
            if (step.noise_variance > 0)
                add_amplifier_noise(amplifier++, position, step.noise_variance);
            const bool is_coupled = term < step.xpm_terms_end;
            for (size_t p = 0; p < d_pols && is_coupled; ++p)
                std::fill_n(d_sums[p], d_length, 0);
            for (; term < step.xpm_terms_end; ++term)
                add_xpm(d_plan.xpm_terms[term], position);
            for (size_t p = 0; p < d_pols && is_coupled; ++p)
                d_kernel.transform(d_length).inverse(d_sums[p], d_work[p]);
            if (is_coupled || step.rad_per_watt != 0)
                nonlinear_step(d_field.from(0).data(), d_pols, d_length, step.rad_per_watt,
                               is_coupled ? d_work.from(0).data() : nullptr);
        }
        const size_t overlap = d_plan.frame.overlap;
        for (size_t p = 0; p < d_pols; ++p)
            for (size_t n = overlap; n < d_length - overlap; ++n)
                std::memcpy(out + (n - overlap) * d_pols + p, d_field[p] + n, sizeof(sample));
    }

private:
    void disperse(const coupled_channel::step& step, size_t first_plate) {
        const fft_plans& fft = d_kernel.transform(d_length);
        for (size_t p = 0; p < d_pols; ++p)
            fft.forward(d_field[p], d_spectra[p]);
        const size_t half = d_length / 2;
        for (const bin_run& bins :
             {bin_run{0, half, 1.0 / d_length}, {-int64_t(half), half, 1.0 / d_length}}) {
            const auto spectra = d_spectra.from(bins.first ? half : 0);
            disperse_bins(spectra.data(), d_pols, bins, nullptr, 1.0f / d_length, step.dispersion,
                          spectra.data());
            for (size_t plate = first_plate; plate < step.plates_end; ++plate)
                pass_plate(spectra.data(), bins, d_plan.plates[plate]);
        }
        for (size_t p = 0; p < d_pols; ++p)
            fft.inverse(d_spectra[p], d_field[p]);
    }

    // Noise belongs to a place in the stream, so frames that overlap see the same noise there.
    void add_amplifier_noise(uint32_t amplifier, int64_t position, float variance) {
        std::fill_n(d_noise.get(), d_pols * d_length, 0);
        add_noise({d_plan.seed, purpose::amplifier_noise, amplifier}, position * d_pols,
                  d_pols * d_length, variance, d_noise.get());
        for (size_t p = 0; p < d_pols; ++p)
            for (size_t n = 0; n < d_length; ++n)
                d_field[p][n] += d_noise[n * d_pols + p];
    }

    /// The spectrum of a frame of a neighbour's symbols, from that period on.
    void draw(const coupled_channel::xpm_term& term, int64_t period, const planes& spectra) {
        void* symbols = d_symbols.data();
        d_plan.sources[term.neighbour]->run(
            {period * int64_t(d_pols), d_symbols.size(), nullptr, &symbols});
        for (size_t p = 0; p < d_pols; ++p) {
            sample* points = d_work[p];
            for (size_t k = 0; k < d_periods; ++k)
                std::memcpy(points + k, &d_plan.amplitudes[d_symbols[k * d_pols + p]],
                            sizeof(sample));
            if (term.noise_variance > 0)
                add_noise({d_plan.seed, purpose::neighbour_noise, uint32_t(2 * term.neighbour + p)},
                          period, d_periods, term.noise_variance, points);
            d_kernel.transform(d_periods).forward(points, spectra[p]);
        }
    }

    void add_xpm(const coupled_channel::xpm_term& term, int64_t position) {
        // Samples and symbols both lie in the middles of their intervals.
        const double time = (position + 0.5) / d_plan.sps - 0.5, period = std::floor(time);
        const planes& symbols = d_slots[d_kernel.slot_of(term.neighbour)];
        if (!d_is_kept[term.neighbour])
            draw(term, int64_t(period) + term.early, symbols);
        d_is_kept[term.neighbour] = term.keeps_symbols;

        auto turns = term.dispersion;
        turns.linear += time - period;
        const size_t reach = d_plan.pulse.size() - 1, count = term.samples;
        const double pitch = 1.0 / d_periods;
        const float gain = term.gain * pitch;
        disperse_bins(symbols.from(0).data(), d_pols, {0, reach + 1, pitch}, &d_pulse[reach], gain,
                      turns, d_spectra.from(0).data());
        disperse_bins(symbols.from(d_periods - reach).data(), d_pols,
                      {-int64_t(reach), reach, pitch}, d_pulse.data(), gain, turns,
                      d_spectra.from(count - reach).data());
        const fft_plans& fft = d_kernel.transform(count);
        for (size_t p = 0; p < d_pols; ++p) {
            std::fill(d_spectra[p] + reach + 1, d_spectra[p] + count - reach, 0);
            fft.inverse(d_spectra[p], d_work[p]);
        }
        to_coupling(d_work.from(0).data(), d_pols, count);
        for (size_t p = 0; p < d_pols; ++p)
            fft.forward(d_work[p], d_spectra[p]);
        const size_t bins = term.bins;
        add_walked_off(d_spectra.from(0).data(), d_pols, {0, bins + 1, pitch}, 1.0f / count, term,
                       d_sums.from(0).data());
        add_walked_off(d_spectra.from(count - bins).data(), d_pols, {-int64_t(bins), bins, pitch},
                       1.0f / count, term, d_sums.from(d_length - bins).data());
    }

    const coupled_channel& d_kernel;
    const coupled_channel::tables& d_plan;
    const size_t d_pols, d_length, d_periods;
    planes d_field, d_sums, d_spectra, d_work;
    sample_buffer d_noise;
    std::vector<uint8_t> d_symbols;
    std::vector<planes> d_slots;
    std::vector<char> d_is_kept;
    std::vector<float> d_pulse; // from its lowest bin to its highest
};

void check(const coupled_channel::dispersion_phase& turns) {
    require(is_finite(turns.linear) && is_finite(turns.square) && is_finite(turns.cube),
            "steps, xpm_terms: hold a NaN or an infinity");
}

} // namespace

coupled_channel::coupled_channel(tables given)
    : plan(std::move(given)), d_slots(plan.sources.size()) {
    const auto [length, overlap] = plan.frame;
    require_count(plan.sps, 2, 4, "sps");
    require_count(plan.polarizations, 1, 2, "polarizations");
    require_count(length, 512, 1 << 23, "frame length");
    require(length % (plan.sps * vector_room) == 0 && 2 * overlap < length,
            "frame: must be a multiple of 64 periods, and longer than its overlaps");
    require_count(plan.pulse.size(), 1, periods(), "pulse");
    require_finite(plan.pulse, "pulse");
    require(plan.amplitudes.size() == max_points, "amplitudes: need one for every byte");
    require_finite(plan.amplitudes, "amplitudes");
    for (const auto& source : plan.sources)
        require(source && source->ports() == port_set{{}, {{scalar::byte}}},
                "sources: must give symbols");
    require(plan.plates.empty() || plan.polarizations == 2, "plates: need two polarisations");
    size_t plates = 0, xpm_terms = 0;
    for (const step& each : plan.steps) {
        check(each.dispersion);
        require_non_negative(each.noise_variance, "noise_variance");
        require(std::exchange(plates, each.plates_end) <= each.plates_end &&
                    std::exchange(xpm_terms, each.xpm_terms_end) <= each.xpm_terms_end &&
                    is_finite(each.rad_per_watt),
                "steps: their ends must rise, and their Kerr phases be finite");
    }
    require(plates == plan.plates.size() && xpm_terms == plan.xpm_terms.size(),
            "steps: must end with the plates and the xpm_terms");

    d_transforms = {{length, nullptr}, {periods(), nullptr}};
    std::vector<char> is_kept(plan.sources.size());
    for (const xpm_term& each : plan.xpm_terms) {
        check(each.dispersion);
        require(
            each.neighbour < plan.sources.size() && each.samples % vector_room == 0 &&
                2 * plan.pulse.size() - 1 <= each.samples && each.samples <= length &&
                2 * each.bins < each.samples && std::abs(each.nepers) >= 1e-3 &&
                is_finite(each.gain * each.rad_per_watt * each.nepers * (each.end - each.start)),
            "xpm_terms: one is out of range");
        require_non_negative(each.noise_variance, "noise_variance");
        d_transforms.emplace(each.samples, nullptr);
        if ((is_kept[each.neighbour] = each.keeps_symbols) && !d_slots[each.neighbour])
            d_slots[each.neighbour] = d_slot_count++;
    }
    require(std::count(is_kept.begin(), is_kept.end(), true) == 0,
            "xpm_terms: the last keeps its symbols");
    for (auto& [size, fft] : d_transforms)
        fft = std::make_shared<fft_plans>(size);
    d_margins = {overlap, overlap, length - 2 * overlap};
    const port waveform{scalar::complex, 1, plan.polarizations};
    d_ports = {{waveform}, {waveform}};
}

void coupled_channel::run(const span& work) const {
    const int64_t hop = d_margins.hop, overlap = d_margins.before, pols = plan.polarizations;
    require(work.steps % hop == 0, "steps: not a whole number of frames");
    const size_t frames = work.steps / hop;
    std::vector<std::unique_ptr<frame_worker>> workers;
    // In rounds, so that Ctrl-C is heard, and a core that comes free is taken up.
    for (size_t done = 0; done < frames; interruption::poll()) {
        const thread_pool pool(frames - done);
        while (workers.size() < pool.size())
            workers.push_back(std::make_unique<frame_worker>(*this));
        std::atomic<size_t> next = done;
        done += pool.size();
        pool.run([&](size_t member) {
            for (size_t frame; (frame = next++) < done;) {
                const int64_t start = frame * hop;
                workers[member]->run(work.first + start - overlap,
                                     work.input<sample>(0) + (start - overlap) * pols,
                                     work.output<sample>(0) + start * pols);
            }
        });
    }
}

} // namespace gr::kerr::kernel
