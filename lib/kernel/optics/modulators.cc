// SPDX-License-Identifier: GPL-3.0-or-later
// Push-pull Mach-Zehnder modulators (MZM), alone and nested, and a rotation of the polarisation.

#include "modulators.h"

#include "kernel/channel/lasers.h"
#include "kernel/core/checks.h"

#include <limits>

namespace gr::kerr::kernel {
namespace {

constexpr size_t run_size = phase_run::size;

/// The phasors of up to `run_size` drives. One that is not finite, or beyond all reason, gives NaN.
void drive_phasors(const float* volts, size_t count, double turns_per_volt, double bias_turns,
                   sample* out) {
    const auto turns = [&](size_t n) { return volts[n] * turns_per_volt + bias_turns; };
    const auto is_sound = [&](size_t n) { return std::abs(turns(n)) < 0x1p30; };
    phase_run phases;
    bool all_are_sound = true;
    for (size_t n = 0; n < count; ++n)
        if (is_sound(n))
            phases.fractions[n] = static_cast<int64_t>(turns(n) * 0x1p32);
        else
            all_are_sound = false;
    phases.to_phasors(count, out);
    constexpr float nan = std::numeric_limits<float>::quiet_NaN();
    for (size_t n = 0; n < count && !all_are_sound; ++n)
        if (!is_sound(n))
            out[n] = {nan, nan};
}

// Written out, as the operator's care for infinities keeps a loop from being vectorised.
template <size_t pols>
void multiply(const sample* light, const sample* factors, size_t count, sample* out) {
    for (size_t n = 0; n < count; ++n)
        for (size_t p = 0; p < pols; ++p) {
            const sample a = light[n * pols + p], b = factors[n];
            out[n * pols + p] = {a.real() * b.real() - a.imag() * b.imag(),
                                 a.real() * b.imag() + a.imag() * b.real()};
        }
}

void modulate(const span& work, size_t pols, size_t first, size_t count, const sample* factors) {
    (pols == 1 ? multiply<1> : multiply<2>)(work.input<sample>(0) + first * pols, factors, count,
                                            work.output<sample>(0) + first * pols);
}

} // namespace

mach_zehnder::mach_zehnder(size_t polarizations, double turns_per_volt, double bias_turns,
                           double leakage)
    : d_turns_per_volt(turns_per_volt), d_bias_turns(bias_turns), d_leakage(leakage) {
    require(is_finite(turns_per_volt + bias_turns), "turns: hold a NaN or an infinity");
    require_non_negative(leakage, "leakage");
    d_ports = {{field_port(polarizations), {scalar::real}}, {field_port(polarizations)}};
}

void mach_zehnder::run(const span& work) const {
    sample factors[run_size];
    for (size_t first = 0; first < work.steps; first += run_size) {
        const size_t count = std::min(run_size, work.steps - first);
        drive_phasors(work.input<float>(1) + first, count, d_turns_per_volt, d_bias_turns, factors);
        for (size_t n = 0; n < count; ++n)
            factors[n].imag(d_leakage * factors[n].imag());
        modulate(work, d_ports.inputs[0].vector_length, first, count, factors);
    }
}

iq_modulator::iq_modulator(size_t polarizations, double turns_per_volt)
    : d_turns_per_volt(turns_per_volt) {
    require(is_finite(turns_per_volt), "turns_per_volt: is a NaN or an infinity");
    d_ports = {{field_port(polarizations), {scalar::complex}}, {field_port(polarizations)}};
}

void iq_modulator::run(const span& work) const {
    sample arms[run_size], factors[run_size / 2];
    for (size_t first = 0; first < work.steps; first += run_size / 2) {
        const size_t count = std::min(run_size / 2, work.steps - first);
        drive_phasors(work.input<float>(1) + 2 * first, 2 * count, d_turns_per_volt, 0, arms);
        for (size_t n = 0; n < count; ++n)
            factors[n] = {arms[2 * n].imag() / 2, arms[2 * n + 1].imag() / 2};
        modulate(work, d_ports.inputs[0].vector_length, first, count, factors);
    }
}

jones_rotation::jones_rotation(uint64_t start, uint64_t increment)
    : d_start(start), d_increment(increment) {
    d_ports = {{field_port(2)}, {field_port(2)}};
}

void jones_rotation::run(const span& work) const {
    phase_run phases;
    sample turns[run_size];
    for (size_t first = 0; first < work.steps; first += run_size) {
        const size_t count = std::min(run_size, work.steps - first);
        for (size_t n = 0; n < count; ++n)
            phases.fractions[n] = (d_start + (work.first + first + n) * d_increment) >> 32;
        phases.to_phasors(count, turns);
        const sample* in = work.input<sample>(0) + 2 * first;
        sample* out = work.output<sample>(0) + 2 * first;
        for (size_t n = 0; n < count; ++n) {
            const sample x = in[2 * n], y = in[2 * n + 1];
            out[2 * n] = x * turns[n].real() - y * turns[n].imag();
            out[2 * n + 1] = x * turns[n].imag() + y * turns[n].real();
        }
    }
}

} // namespace gr::kerr::kernel
