// SPDX-License-Identifier: GPL-3.0-or-later
#include "prbs_source.h"

#include "kernel/core/checks.h"

namespace gr::kerr::kernel {

prbs_source::prbs_source(uint64_t polynomial, size_t stride, std::vector<uint32_t> masks,
                         uint8_t flips, uint64_t period)
    : d_polynomial(polynomial), d_period(period), d_stride(stride), d_masks(std::move(masks)),
      d_flips(flips) {
    require(polynomial >= 4 && polynomial >> 33 == 0, "polynomial: needs a degree from 2 to 32");
    require_count(stride, 1, 16, "stride");
    require_count(d_masks.size(), 1, 8, "masks");
    d_last_bit = uint64_t{1} << (62 - __builtin_clzll(polynomial));
    d_ports.outputs = {{scalar::byte}};
}

uint64_t prbs_source::product(uint64_t a, uint64_t b) const {
    uint64_t sum = 0;
    for (; b != 0; b >>= 1, a = shifted(a))
        sum ^= b & 1 ? a : 0;
    return sum;
}

uint64_t prbs_source::state_at(uint64_t symbol) const {
    uint64_t state = 1, power = 1;
    for (size_t n = 0; n < d_stride; ++n)
        power = shifted(power);
    for (; symbol != 0; symbol >>= 1, power = product(power, power))
        state = symbol & 1 ? product(state, power) : state;
    return state;
}

void prbs_source::run(const span& work) const {
    uint8_t* out = work.output<uint8_t>(0);
    uint64_t position = d_period ? work.first % d_period : work.first, state = state_at(position);
    for (size_t k = 0; k < work.steps; ++k) {
        unsigned symbol = 0;
        for (uint32_t mask : d_masks)
            symbol = symbol << 1 | __builtin_parity(state & mask);
        out[k] = symbol ^ d_flips;
        for (size_t n = 0; n < d_stride; ++n)
            state = shifted(state);
        if (++position == d_period)
            position = 0, state = 1;
    }
}

} // namespace gr::kerr::kernel
