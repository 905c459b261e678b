// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/kernel/base.h>

namespace gr::kerr::kernel {

/// -> symbols whose bits come from a linear-feedback shift register (a PRBS).
///
/// Over GF(2), the register holds x^(stride k) modulo the polynomial at symbol k, and each bit is
/// the parity of a mask of it. So any symbol can be reached in log k steps.
class KERR_API prbs_source : public map {
public:
    /// `masks` are most significant first, and `flips` are the bits that are then inverted. It
    /// starts again after `period` symbols, unless that is 0.
    prbs_source(uint64_t polynomial, size_t stride, std::vector<uint32_t> masks, uint8_t flips,
                uint64_t period);
    void run(const span& work) const override;

private:
    uint64_t shifted(uint64_t state) const {
        return (state << 1) ^ (state & d_last_bit ? d_polynomial : 0);
    }
    uint64_t product(uint64_t a, uint64_t b) const;
    uint64_t state_at(uint64_t symbol) const;

    uint64_t d_polynomial, d_last_bit, d_period;
    size_t d_stride;
    std::vector<uint32_t> d_masks;
    uint8_t d_flips;
};

} // namespace gr::kerr::kernel
