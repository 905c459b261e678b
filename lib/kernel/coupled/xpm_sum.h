// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "neighbour_points.h"

namespace gr::kerr::kernel {

/// Adds up the XPM terms of one nonlinear step. One thread uses it, on one SIMD target.
///
/// Every length here is a multiple of a quarter of the frame's periods, N. So a transform of Q N is
/// Q of N, which stay in the L1 cache, and a DFT of Q between them: Cooley and Tukey, Math. Comp.
/// 19(90), 1965. A spectrum is a *plane* of N bins for each alias and polarisation. The bins of all
/// planes are out of order in the same way, which is no matter to anything that is done to them.
class xpm_sum {
public:
    using planes = hwy::AlignedFreeUniquePtr<float[]>;

    explicit xpm_sum(const coupled_channel& kernel);

    planes make_planes(size_t aliases) const;
    /// Where a spectrum may be put that only the next add() reads.
    float* scratch() const { return work.get(); }

    /// The spectrum of a frame's periods of points.
    void transform(neighbour_points& points, float* spectrum);
    /// A spectrum whose bins are in order.
    void reorder(const sample* const* bins, size_t aliases, float* spectrum) const;
    /// `turns` and `gain` take the place of the term's own.
    void add(const coupled_channel::xpm_term& term, const float* spectrum, size_t aliases,
             const coupled_channel::dispersion_phase& turns, float gain);
    /// The sum as a waveform, in the form that nonlinear_step() takes. It then starts again.
    void finish(sample* const* coupling);

    /// For a DFT of Q between the planes.
    struct radix {
        size_t size;
        std::vector<float> cosines, sines; ///< of each multiple of 1 / Q turns
        planes twiddles;                   ///< exp(-2 pi i bin / (Q N))
    };

    float* plane(float* spectrum, size_t alias, size_t pol) const {
        return spectrum + (alias * polarizations + pol) * plane_floats;
    }

    const propagator& plan;
    const size_t length, polarizations, plane_floats;
    std::vector<float> bins; ///< at each place of a plane
    size_t lanes = 0;
    planes work, sums, spare;

private:
    const radix& radix_of(size_t size);
    const float* pulse_of(size_t pulse, size_t aliases);

    const coupled_channel& d_kernel;
    std::map<size_t, radix> d_radices;
    std::map<std::pair<size_t, size_t>, planes> d_pulses;
};

} // namespace gr::kerr::kernel
