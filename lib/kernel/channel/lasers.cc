// SPDX-License-Identifier: GPL-3.0-or-later
// Laser phase noise and frequency offset: y[n] = x[n] exp(i (2 pi f n + theta[n])), where theta is
// a Wiener process. That gives a Lorentzian line.

#include "lasers.h"

#include "kernel/core/checks.h"
#include "kernel/random/wiener.h"
#include "kernel/simd/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/channel/lasers.cc"
#include <hwy/foreach_target.h>

#include "kernel/simd/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kerr::kernel::HWY_NAMESPACE {

/// Turns `count` samples, each by its fraction of a turn. `phases` is aligned and padded to
/// bundles.
void turn_samples(const sample* in, const uint32_t* phases, size_t count, sample* out) {
    for (size_t start = 0; start < count; start += bundle) {
        floats turns[ways];
        complexes turn[ways];
        KERR_EACH_WAY (w)
            turns[w] = signed_turns(hn::Load(u32, phases + start + w * lanes));
        reduced_phasors(turns, turn);
        for (size_t w = 0, n = start; w < ways && n < count; ++w, n += lanes)
            store(multiply(load(in + n, count - n), turn[w]), out + n, count - n);
    }
}

} // namespace gr::kerr::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kerr::kernel {
namespace {

HWY_EXPORT(turn_samples);

void apply_laser(const with_lasers::laser& light, const random_sequence& sequence, int64_t first,
                 size_t count, size_t pols, const sample* in, sample* out) {
    constexpr int64_t run = wiener_process::run;
    wiener_process walk(sequence);
    const double scale = light.deviation_rad / (2 * M_PI);
    alignas(64) uint32_t phases[2 * run] = {};
    for (size_t done = 0; done < count;) {
        const int64_t position = first + done, place = position & (run - 1);
        const size_t length = std::min<size_t>(run - place, count - done);
        const double* values = scale ? walk.stretch((position - place) / run) : nullptr;
        const double whole_turns = values ? std::floor(scale * values[0]) : 0;
        uint64_t carrier = uint64_t(position) * uint64_t(light.offset) + light.offset / 2;
        for (size_t n = 0; n < length; ++n, carrier += light.offset) {
            const double turns = values ? scale * values[place + n] - whole_turns : 0;
            phases[n * pols] = phases[n * pols + pols - 1] =
                (carrier >> 32) + static_cast<int64_t>(turns * 0x1p32);
        }
        HWY_DYNAMIC_DISPATCH(turn_samples)(in + done * pols, phases, length * pols,
                                           out + done * pols);
        done += length;
    }
}

} // namespace

void phase_run::to_phasors(size_t count, sample* out) const {
    std::fill_n(out, count, 1);
    HWY_DYNAMIC_DISPATCH(turn_samples)(out, fractions, count, out);
}

void shift_frequency(const sample* in, int64_t first, size_t count, size_t polarizations,
                     int64_t offset, sample* out) {
    apply_laser({0, offset}, {}, first, count, polarizations, in, out);
}

with_lasers::with_lasers(map::sptr inner, laser on_inputs, laser on_outputs, uint64_t seed)
    : d_inner(std::move(inner)), d_on_inputs(on_inputs), d_on_outputs(on_outputs), d_seed(seed) {
    require(d_inner != nullptr, "inner: is null");
    d_ports = d_inner->ports();
    d_margins = d_inner->margins();
    for (const auto* ports : {&d_ports.inputs, &d_ports.outputs})
        for (const port& p : *ports)
            require(p.type == scalar::complex && p.items_per_step == 1 && p.vector_length <= 2,
                    "inner: must take and give waveforms, a sample a step");
    for (const laser& light : {on_inputs, on_outputs})
        require(light.deviation_rad >= 0 && light.deviation_rad <= 1e3,
                "deviation_rad: must be from 0 to 1000");
}

void with_lasers::run(const span& work) const {
    span inside = work;
    std::vector<std::vector<sample>> lit;
    std::vector<const void*> in;
    if (!d_on_inputs.is_clean()) {
        const size_t before = d_margins.before, count = before + work.steps + d_margins.after;
        for (uint32_t p = 0; p < d_ports.inputs.size(); ++p) {
            const size_t pols = d_ports.inputs[p].vector_length;
            sample* copy = lit.emplace_back(count * pols).data();
            apply_laser(d_on_inputs, {d_seed, purpose::transmitter_laser, p}, work.first - before,
                        count, pols, work.input<sample>(p) - before * pols, copy);
            in.push_back(copy + before * pols);
        }
        inside.in = in.data();
    }
    d_inner->run(inside);
    for (uint32_t p = 0; p < d_ports.outputs.size() && !d_on_outputs.is_clean(); ++p)
        if (sample* out = work.output<sample>(p))
            apply_laser(d_on_outputs, {d_seed, purpose::receiver_laser, p}, work.first, work.steps,
                        d_ports.outputs[p].vector_length, out, out);
}

} // namespace gr::kerr::kernel
#endif
