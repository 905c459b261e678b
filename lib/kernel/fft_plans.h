// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/kernel/fiber.h>

#include <fftw3.h>
#include <hwy/aligned_allocator.h>

namespace gr::kerr::kernel {

/// Unscaled, out-of-place transforms of one length. Threads may share them.
///
/// gr::fft::fft does not serve here: it owns its buffers, and it plans by timing, which takes
/// seconds for long frames and lets two runs with one seed round differently.
class fft_plans {
public:
    using buffer = hwy::AlignedFreeUniquePtr<sample[]>;

    explicit fft_plans(size_t length);
    fft_plans(const fft_plans&) = delete;
    fft_plans& operator=(const fft_plans&) = delete;
    ~fft_plans();

    buffer allocate() const;
    // Both take buffers from allocate(), and spoil the first.
    void forward(sample* from, sample* to) const;
    void inverse(sample* from, sample* to) const;

private:
    size_t d_length;
    fftwf_plan d_forward, d_inverse;
};

/// Checks the shape, and returns what a kernel that uses it reads.
reach margins_of(const frame_shape& frame);

} // namespace gr::kerr::kernel
