// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/kernel/base.h>

namespace gr::kerr::kernel {

/// A map on waveforms, with a transmitter's laser on each input, a receiver's on each output, or
/// both. A laser's phase belongs to a place in the stream. With clean lasers it costs nothing.
class KERR_API with_lasers : public map {
public:
    struct laser {
        double deviation_rad = 0; ///< of its phase, from one sample to the next
        int64_t offset = 0;       ///< in 2^-64 cycles a sample, as a channel_filter's carriers

        bool is_clean() const { return deviation_rad == 0 && offset == 0; }
    };

    with_lasers(map::sptr inner, laser on_inputs, laser on_outputs, uint64_t seed);
    void run(const span& work) const override;

private:
    map::sptr d_inner;
    laser d_on_inputs, d_on_outputs;
    uint64_t d_seed;
};

/// A run of phases, in 2^-32 turns.
struct alignas(64) phase_run {
    static constexpr size_t size = 256;
    uint32_t fractions[size] = {};

    /// The first `count` as unit phasors.
    void to_phasors(size_t count, sample* out) const;
};

/// Shifts `count` samples of all polarisations, from position `first`, up by a laser's `offset`.
void shift_frequency(const sample* in, int64_t first, size_t count, size_t polarizations,
                     int64_t offset, sample* out);

} // namespace gr::kerr::kernel
