// SPDX-License-Identifier: GPL-3.0-or-later
// A polyphase pulse shaper that takes the nearest of many phases. Symbol k is centred at k + 1/2
// symbols from the stream's start, as sample n is at n + 1/2 samples.

#include "retimed_transmitter.h"

#include "kernel/core/checks.h"

#include <cmath>

namespace gr::kerr::kernel {

retimed_transmitter::retimed_transmitter(map::sptr source, std::vector<sample> amplitudes,
                                         port output, double symbols_per_sample, size_t reach,
                                         std::vector<float> taps)
    : d_source(std::move(source)), d_amplitudes(std::move(amplitudes)),
      d_symbols_per_sample(symbols_per_sample), d_window(2 * reach + 1), d_taps(std::move(taps)) {
    require(d_source && d_source->ports() == port_set{{}, {{scalar::byte}}},
            "source: must give symbols");
    require_count(d_amplitudes.size(), 1, max_points, "amplitudes");
    require_finite(d_amplitudes, "amplitudes");
    d_amplitudes.resize(max_points);
    require(output.type == scalar::complex, "output: must be complex");
    require_count(output.items_per_step, 1, max_sps, "items_per_step");
    require_count(output.vector_length, 1, 2, "vector_length");
    require(symbols_per_sample > 0 && symbols_per_sample <= 1,
            "symbols_per_sample: must be above 0, and at most 1");
    require_count(reach, 0, max_table, "reach");
    require(!d_taps.empty() && d_taps.size() % d_window == 0, "taps: must be whole rows");
    require_finite(d_taps, "taps");
    d_ports = {{}, {output}};
}

template <size_t pols>
void retimed_transmitter::shape(int64_t first_sample, size_t count, sample* out) const {
    const size_t phases = d_taps.size() / d_window;
    const auto time_of = [&](size_t n) {
        return (first_sample + int64_t(n) + 0.5) * d_symbols_per_sample;
    };
    const int64_t first = std::floor(time_of(0)), last = std::floor(time_of(count - 1));
    std::vector<uint8_t> symbols((last - first + d_window) * pols);
    void* drawn = symbols.data();
    d_source->run(
        {(first - int64_t(d_window / 2)) * int64_t(pols), symbols.size(), nullptr, &drawn});
    std::vector<sample> points(symbols.size());
    for (size_t k = 0; k < symbols.size(); ++k)
        points[k] = d_amplitudes[symbols[k]];
    for (size_t n = 0; n < count; ++n, out += pols) {
        const double time = time_of(n), symbol = std::floor(time);
        const size_t phase = std::min<size_t>((time - symbol) * phases, phases - 1);
        const float* tap = &d_taps[phase * d_window];
        const sample* near = &points[(int64_t(symbol) - first) * pols];
        sample sums[pols] = {};
        for (size_t j = 0; j < d_window; ++j)
            for (size_t p = 0; p < pols; ++p)
                sums[p] += tap[j] * near[j * pols + p];
        std::copy_n(sums, pols, out);
    }
}

void retimed_transmitter::run(const span& work) const {
    const port& output = d_ports.outputs[0];
    const int64_t sps = output.items_per_step;
    if (work.steps > 0 && output.vector_length == 1)
        shape<1>(work.first * sps, work.steps * sps, work.output<sample>(0));
    else if (work.steps > 0)
        shape<2>(work.first * sps, work.steps * sps, work.output<sample>(0));
}

} // namespace gr::kerr::kernel
