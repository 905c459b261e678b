// SPDX-License-Identifier: GPL-3.0-or-later
// The memoryless WDM channel: SPM and XPM as in kerr_rotation.cc, and then white Gaussian noise.
// Keykhosravi, Tavana, Agrell and Durisi, IEEE Trans. Commun. 66(7), 2018.

#include <gnuradio/kerr/kernel/memoryless_channel.h>

#include "kernel/core/checks.h"
#include "kernel/random/random.h"
#include "kerr_rotation.h"

namespace gr::kerr::kernel {

memoryless_channel::memoryless_channel(size_t channels, double eta, double noise_variance,
                                       uint64_t seed)
    : d_eta(eta), d_noise_variance(noise_variance), d_seed(seed) {
    require_count(channels, 1, max_channels, "channels");
    require(is_finite(eta), "eta: must be finite");
    require_non_negative(noise_variance, "noise_variance");
    d_ports.inputs.assign(channels, {scalar::complex});
    d_ports.outputs = d_ports.inputs;
}

void memoryless_channel::run(const span& work) const {
    constexpr size_t piece = 4096; // still in cache when the noise is added
    const size_t channels = d_ports.inputs.size();
    const sample* in[max_channels];
    sample* out[max_channels];
    for (size_t done = 0; done < work.steps; done += piece) {
        const size_t count = std::min(piece, work.steps - done);
        for (size_t c = 0; c < channels; ++c) {
            in[c] = work.input<sample>(c) + done;
            out[c] = work.out[c] ? work.output<sample>(c) + done : nullptr;
        }
        kerr_rotate(in, out, channels, count, d_eta);
        std::array<const sample*, 2> needed_next = {};
        if (done + 2 * piece <= work.steps)
            needed_next = {in[0] + piece, in[channels - 1] + piece};
        for (uint32_t c = 0; c < channels; ++c)
            if (out[c])
                add_noise({d_seed, purpose::channel_noise, c}, work.first + done, count,
                          d_noise_variance, out[c], needed_next);
    }
}

} // namespace gr::kerr::kernel
