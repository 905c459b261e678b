// SPDX-License-Identifier: GPL-3.0-or-later
// The SSFM on an endless stream, by overlap-save, with each amplifier's ASE. See propagator.cc.

#include "split_step.h"

#include <gnuradio/kerr/kernel/stream.h>

#include "kernel/core/checks.h"
#include "kernel/filter/fft_plans.h"
#include "kernel/random/random.h"
#include "kerr_rotation.h"
#include "relay.h"

namespace gr::kerr::kernel {
namespace {

bool rise_within(const std::vector<size_t>& places, size_t last) {
    return std::is_sorted(places.begin(), places.end()) &&
           (places.empty() || (places.front() > 0 && places.back() <= last));
}

} // namespace

split_step::split_step(tables plan) : d_plan(std::move(plan)) {
    const frame_shape& frame = d_plan.frame;
    d_margins = margins_of(frame);
    const port waveform = field_port(d_plan.polarizations);
    require_count(d_plan.steps.size(), 1, max_table, "steps");
    for (const auto& [quadratic_rad, kerr_rad_w, plate, shape, common_phase, kerr_turns, lumped] :
         d_plan.steps) {
        require(is_finite(shape.cubic) && is_finite(shape.tilt) && is_finite(shape.level),
                "shapes: hold a NaN or an infinity");
        require(is_finite(quadratic_rad) && is_finite(kerr_rad_w),
                "steps: hold a NaN or an infinity");
        require(is_finite(plate.a) && is_finite(plate.b) && is_finite(plate.delay_samples),
                "plates: hold a NaN or an infinity");
        require(!plate.is_present() || d_plan.polarizations == 2, "plates: need two polarisations");
    }
    for (const auto& response : d_plan.responses)
        response->check(frame.length, d_plan.polarizations);
    require(!d_plan.stage_ends.empty() && d_plan.stage_ends.back() == d_plan.steps.size() &&
                rise_within(d_plan.stage_ends, d_plan.steps.size()),
            "stage_ends: must rise to the number of steps");
    require(rise_within(d_plan.amplifiers, d_plan.steps.size()),
            "amplifiers: must rise, and stay among the steps");
    require(stages() == 1 || 2 * frame.overlap <= d_margins.hop,
            "frame overlap: with several stages, must be at most a quarter of the frame");
    require_non_negative(d_plan.noise_variance, "noise_variance");
    if (d_plan.noise_factors.empty())
        d_plan.noise_factors.assign(d_plan.amplifiers.size(), 1);
    require(d_plan.noise_factors.size() == d_plan.amplifiers.size(),
            "noise_factors: need one for every amplifier, or none");
    for (const double factor : d_plan.noise_factors)
        require_non_negative(factor, "noise_factors");
    require_count(d_plan.power_taps.size(), 0, frame.length / 2, "power_taps");
    require_finite(d_plan.power_taps, "power_taps");
    const int64_t overlap = frame.overlap;
    require(-overlap <= d_plan.widening && d_plan.widening <= overlap,
            "widening: must be within the overlap");

    d_is_dispersive = std::any_of(d_plan.steps.begin(), d_plan.steps.end(),
                                  [](const fiber_step& step) { return step.is_linear(); });
    d_propagator =
        std::make_shared<propagator>(frame.length, d_plan.polarizations, d_plan.power_taps);
    d_margins.before = (stages() - 1) * d_margins.hop - input_offset();
    d_margins.after = stages() * frame.overlap;
    d_ports = {{waveform}, {waveform}};
}

int64_t split_step::input_offset() const {
    return (int64_t(stages()) - 2) * int64_t(d_plan.frame.overlap);
}

void split_step::run_steps(size_t from, size_t to, sample* frame, float* scratch) const {
    if (d_is_dispersive || d_plan.polarizations > 1 || !d_plan.power_taps.empty()) {
        if (from < to)
            d_propagator->run(frame, &d_plan.steps[from], to - from, scratch);
        return;
    }
    // A step may then be a whole span's, and this rotation is exact for phases of any size.
    for (size_t step = from; step < to; ++step)
        if (const double kerr_rad_w = d_plan.steps[step].kerr_rad_w; kerr_rad_w != 0)
            kerr_rotate(&frame, &frame, 1, d_plan.frame.length, kerr_rad_w);
}

// Noise belongs to a place in the stream, so frames that overlap see the same noise there.
void split_step::run_stage(size_t stage, int64_t position, sample* frame, float* scratch) const {
    const auto& amplifiers = d_plan.amplifiers;
    const size_t end = d_plan.stage_ends[stage], pols = d_plan.polarizations;
    size_t done = stage ? d_plan.stage_ends[stage - 1] : 0;
    uint32_t next =
        std::upper_bound(amplifiers.begin(), amplifiers.end(), done) - amplifiers.begin();
    for (; next < amplifiers.size() && amplifiers[next] <= end; done = amplifiers[next++]) {
        run_steps(done, amplifiers[next], frame, scratch);
        add_noise({d_plan.seed, purpose::amplifier_noise, next}, position * pols,
                  d_plan.frame.length * pols, d_plan.noise_variance * d_plan.noise_factors[next],
                  frame);
    }
    run_steps(done, end, frame, scratch);
}

// With no earlier columns to go on from, it computes the part of them that it depends on.
void split_step::run(const span& work) const {
    const int64_t hop = d_margins.hop, overlap = d_plan.frame.overlap, early = stages() - 1;
    require(work.steps % hop == 0, "steps: not a whole number of frames");
    if (work.steps > 0)
        relay(*this).run(*this, {work.first, INT64_MAX, hop - overlap}, work.first - early * hop,
                         work.steps / hop + early,
                         work.input<sample>(0) - d_margins.before * d_plan.polarizations, early,
                         work.output<sample>(0));
}

std::unique_ptr<stream> split_step::open(size_t outputs, uint64_t earlier_steps) const {
    return open_at(earlier_steps, outputs);
}

} // namespace gr::kerr::kernel
