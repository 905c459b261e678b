// SPDX-License-Identifier: GPL-3.0-or-later
// The coupled-channel SSFM, with XPM and cross-polarisation modulation from undistorted neighbours
// u. A nonlinear step is exp(i gamma (L_eff |a|^2 I + sum of H * (|u|^2 I + u u'))), where H is the
// walk-off filter. docs/long-haul.md has the model.

#include "coupled_channel.h"

#include "coupled_loops.h"
#include "kernel/channel/interruption.h"
#include "kernel/core/checks.h"
#include "kernel/core/thread_pool.h"
#include "kernel/filter/fft_plans.h"
#include "kernel/random/random.h"
#include "xpm_sum.h"

#include <array>
#include <atomic>
#include <cstring>
#include <utility>

namespace gr::kerr::kernel {
namespace {

constexpr size_t least_frame_periods =
    1024; // a quarter of them is four leaves of the widest vectors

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
          d_spectra(d_pols, kernel.longest_transform()), d_work(d_pols, kernel.longest_transform()),
          d_noise(allocate_samples(d_pols * d_length)), d_points(kernel),
          d_is_kept(d_plan.neighbours.size()), d_sum(kernel), d_slots(kernel.slots()) {
        for (size_t other = 0; other < d_plan.neighbours.size(); ++other)
            if (kernel.slot_of(other))
                d_slots[kernel.slot_of(other)] = d_sum.make_planes(aliases_of(other));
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
            for (; term < step.xpm_terms_end; ++term)
                add_xpm(d_plan.xpm_terms[term], position);
            if (is_coupled)
                d_sum.finish(d_work.from(0).data());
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
        const lumped_response* lumped =
            step.response ? &d_plan.responses[step.response - 1] : nullptr;
        const float* gains = lumped && !lumped->gains.empty() ? lumped->gains.data() : nullptr;
        for (const bin_run& bins :
             {bin_run{0, half, 1.0 / d_length}, {-int64_t(half), half, 1.0 / d_length}}) {
            const auto spectra = d_spectra.from(bins.first ? half : 0);
            disperse_bins(spectra.data(), d_pols, bins, gains && bins.first ? gains + half : gains,
                          1.0f / d_length, step.dispersion, spectra.data());
            for (size_t plate = first_plate; plate < step.plates_end; ++plate)
                pass_plate(spectra.data(), bins, d_plan.plates[plate]);
        }
        if (lumped && lumped->jones)
            pass_jones(d_spectra.from(0).data(), d_length, *lumped->jones);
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

    size_t aliases_of(size_t other) const { return 4 * d_kernel.bins_of(other) / d_periods; }

    /// The spectrum of a frame of a neighbour's symbols, from that one on.
    void draw(const coupled_channel::xpm_term& term, int64_t first, float* spectrum) {
        const coupled_channel::clock& clock =
            d_plan.clocks[d_plan.neighbours[term.neighbour].clock];
        const size_t bins = clock.between.size(), count = bins ? clock.before.size() : d_periods;
        d_points.choose(term, first, count);
        if (!bins)
            return d_sum.transform(d_points, spectrum);
        d_points.read(0, count, d_work.from(0).data());
        for (size_t p = 0; p < d_pols; ++p) {
            multiply_by(clock.before, d_work[p]);
            std::fill(d_work[p] + count, d_work[p] + bins, 0);
            d_kernel.transform(bins).forward(d_work[p], d_spectra[p]);
            multiply_by(clock.between, d_spectra[p]);
            d_kernel.transform(bins).inverse(d_spectra[p], d_work[p]);
            multiply_by(clock.after, d_work[p]);
        }
        d_sum.reorder(d_work.from(0).data(), aliases_of(term.neighbour), spectrum);
    }

    void add_xpm(const coupled_channel::xpm_term& term, int64_t position) {
        // Samples and symbols both lie in the middles of their intervals.
        const double rate = d_plan.clocks[d_plan.neighbours[term.neighbour].clock].rate;
        const double early = term.early * rate, whole = std::floor(early);
        const double time = (position + 0.5) / d_plan.sps * rate - 0.5 + (early - whole),
                     first = std::floor(time);
        const size_t slot = d_kernel.slot_of(term.neighbour);
        float* const symbols = slot ? d_slots[slot].get() : d_sum.scratch();
        if (!d_is_kept[term.neighbour])
            draw(term, int64_t(first + whole), symbols);
        d_is_kept[term.neighbour] = term.keeps_symbols;

        auto turns = term.dispersion;
        turns.linear += (time - first) / rate;
        d_sum.add(term, symbols, aliases_of(term.neighbour), turns, term.gain / (d_periods * rate));
    }

    const coupled_channel& d_kernel;
    const coupled_channel::tables& d_plan;
    const size_t d_pols, d_length, d_periods;
    planes d_field, d_spectra, d_work;
    sample_buffer d_noise;
    neighbour_points d_points;
    std::vector<char> d_is_kept;
    xpm_sum d_sum;
    std::vector<xpm_sum::planes> d_slots;
};

void check(const coupled_channel::dispersion_phase& turns) {
    require(is_finite(turns.linear) && is_finite(turns.square) && is_finite(turns.cube),
            "steps, xpm_terms: hold a NaN or an infinity");
}

} // namespace

coupled_channel::coupled_channel(tables given)
    : plan(std::move(given)), d_slots(plan.neighbours.size()) {
    const auto [length, overlap] = plan.frame;
    require_count(plan.sps, 2, 4, "sps");
    require_count(plan.polarizations, 1, 2, "polarizations");
    require_count(length, 512, 1 << 23, "frame length");
    require(length % plan.sps == 0 && periods() >= least_frame_periods &&
                (periods() & (periods() - 1)) == 0 && 2 * overlap < length,
            "frame: must be a power of two of periods from 1024, and longer than its overlaps");
    const size_t quarter = periods() / 4;
    d_quarter_transform.emplace(quarter, 1, std::vector<float>());
    d_transforms = {{length, nullptr}};
    for (const std::vector<float>& pulse : plan.pulses) {
        require(pulse.size() % 2 == 1, "pulses: each needs an odd number of bins");
        require_finite(pulse, "pulses");
    }
    for (const clock& each : plan.clocks) {
        require(each.rate > 0 && is_finite(each.rate) &&
                    each.before.size() <= each.between.size() &&
                    each.between.size() == each.after.size() && each.after.size() % quarter == 0 &&
                    each.before.empty() == each.after.empty(),
                "clocks: one is out of range");
        for (const auto* factors : {&each.before, &each.between, &each.after})
            require_finite(*factors, "clocks");
        if (!each.between.empty())
            d_transforms.emplace(each.between.size(), nullptr);
    }
    for (const neighbour& other : plan.neighbours) {
        require(other.amplitudes.size() == max_points, "amplitudes: need one for every byte");
        require_finite(other.amplitudes, "amplitudes");
        require(other.source && other.source->ports() == port_set{{}, {{scalar::byte}}},
                "sources: must give symbols");
        require(other.clock < plan.clocks.size(), "neighbours: one has no clock");
    }
    for (const lumped_response& response : plan.responses)
        response.check(length, plan.polarizations);
    for (const jones_matrix& jones : plan.joneses)
        lumped_response{{}, jones}.check(length, plan.polarizations);
    require(plan.plates.empty() || plan.polarizations == 2, "plates: need two polarisations");
    size_t plates = 0, xpm_terms = 0;
    for (const step& each : plan.steps) {
        check(each.dispersion);
        require(each.response <= plan.responses.size(), "steps: one has no response");
        require_non_negative(each.noise_variance, "noise_variance");
        require(std::exchange(plates, each.plates_end) <= each.plates_end &&
                    std::exchange(xpm_terms, each.xpm_terms_end) <= each.xpm_terms_end &&
                    is_finite(each.rad_per_watt),
                "steps: their ends must rise, and their Kerr phases be finite");
    }
    require(plates == plan.plates.size() && xpm_terms == plan.xpm_terms.size(),
            "steps: must end with the plates and the xpm_terms");

    d_most_samples = longest_transform();
    std::vector<char> is_kept(plan.neighbours.size());
    for (const xpm_term& each : plan.xpm_terms) {
        check(each.dispersion);
        require(
            each.neighbour < plan.neighbours.size() && each.samples % quarter == 0 &&
                each.pulse < plan.pulses.size() && each.jones <= plan.joneses.size() &&
                plan.pulses[each.pulse].size() / 2 < bins_of(each.neighbour) &&
                plan.pulses[each.pulse].size() <= each.samples && each.samples <= 1 << 26 &&
                2 * each.bins < std::min(each.samples, length) && std::abs(each.nepers) >= 1e-3 &&
                is_finite(each.gain * each.rad_per_watt * each.nepers * (each.end - each.start)),
            "xpm_terms: one is out of range");
        require_non_negative(each.noise_variance, "noise_variance");
        d_most_samples = std::max(d_most_samples, each.samples);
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

size_t coupled_channel::bins_of(size_t other) const {
    const size_t chirped = plan.clocks[plan.neighbours[other].clock].after.size();
    return chirped ? chirped : periods();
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
