// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/kernel/base.h>

#include <hwy/aligned_allocator.h>

#include <array>
#include <optional>

namespace gr::kerr::kernel {

/// A stretch of birefringence: (x, y) becomes (a x + b y, a* y - b* x), and then x is delayed by
/// half of `delay_samples`, and y advanced by as much.
struct waveplate {
    sample a = 1, b = 0;
    float delay_samples = 0;

    bool is_present() const { return a != 1.0f || b != 0.0f || delay_samples != 0; }
};

/// What a linear step has beside its quadratic phase: exp(i cubic f^3 + tilt f + level), and a
/// delay.
struct spectral_shape {
    double cubic = 0, tilt = 0, level = 0, delay_samples = 0;

    bool is_present() const { return cubic != 0 || tilt != 0 || level != 0 || delay_samples != 0; }
};

/// (x, y) becomes (m[0] x + m[1] y, m[2] x + m[3] y).
using jones_matrix = std::array<sample, 4>;

/// What the elements between two fibres do: a filter with no phase, and a Jones matrix.
struct lumped_response {
    std::vector<float> gains; ///< at a frame's bins, in the FFT's order; empty for none
    std::optional<jones_matrix> jones;

    /// Refuses one that does not fit such frames.
    void check(size_t length, size_t polarizations) const;
};

/// A linear step, exp(i quadratic_rad f^2) with f in cycles per sample, and then a nonlinear one,
/// exp(i kerr_rad_w P) with P the power of all polarisations.
struct fiber_step {
    double quadratic_rad;
    double kerr_rad_w;
    waveplate plate = {}; ///< part of the linear step; for two polarisations only
    spectral_shape shape = {};
    uint32_t common_phase = 0;               ///< of all bins in the linear step, in 2^-32 turns
    float kerr_turns = 0;                    ///< of all samples in the nonlinear step
    const lumped_response* lumped = nullptr; ///< part of the linear step, after the plate

    bool is_linear() const {
        return quadratic_rad != 0 || common_phase != 0 || plate.is_present() ||
               shape.is_present() || lumped;
    }
};

/// A field's energy beyond each of some frequencies, on both sides, over the frame's length.
struct outer_bands {
    static constexpr size_t count = 2;
    static constexpr float edges[count] = {0.25f, 0.45f}; ///< in cycles per sample
    double beyond[count] = {};

    double outer() const { return beyond[0]; }
    double edge() const { return beyond[1]; }
};

/// Aligned for any vector. It throws where Highway returns null.
hwy::AlignedFreeUniquePtr<float[]> allocate_floats(size_t count);

/// Split steps on one periodic frame.
///
/// It has its own FFT, which is several times faster here than FFTW, for three reasons. A linear
/// step does not need its bins in order. The polarisations share twiddles and phases. And both
/// steps are applied between two butterflies, while the samples are in registers.
class propagator {
public:
    /// `power_taps` filter P before each nonlinear step: the centre tap, then those on either side
    /// of it.
    propagator(size_t length, size_t polarizations, std::vector<float> power_taps);

    /// `field` holds the polarisations in turn, and `scratch` comes from make_scratch().
    /// `bands` gets the spectrum that the first step's linear part gives.
    void run(sample* field, const fiber_step* steps, size_t count, float* scratch,
             outer_bands* bands = nullptr) const;
    hwy::AlignedFreeUniquePtr<float[]> make_scratch() const;

    /// Twiddles come in runs of this many: the real parts of w, its imaginary parts, then the
    /// same for w^2 and for w^3.
    static constexpr size_t twiddle_run = 16;
    /// exp(-2 pi i n / size), for n up to size / 4, or to size / 2 if the size is small.
    const float* twiddles(size_t size) const { return d_twiddles[__builtin_ctzl(size)].get(); }

    const size_t length, polarizations;
    const std::vector<float> power_taps;

private:
    std::vector<hwy::AlignedFreeUniquePtr<float[]>> d_twiddles;
};

} // namespace gr::kerr::kernel
