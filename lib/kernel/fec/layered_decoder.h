// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "circulants.h"
#include "llr_scale.h"

namespace gr::kerr::kernel {

/// Layered belief propagation in bytes, which gives the same result on every SIMD target.
class layered_decoder {
public:
    struct outcome {
        bool is_code_word; ///< every check holds, and no bit is left undecided
        int iterations;
    };
    struct job {
        const float* llrs;
        size_t words;
        int most_iterations;
        uint8_t* decoded_words;
        outcome* outcomes;
    };
    /// The fixed-point arithmetic.
    struct number_format {
        double units_per_nat;
        std::array<uint8_t, 16> correction; ///< ln(1 + e^-x), in those units
    };

    layered_decoder(const parity_checks& checks, size_t information_bits);

    void decode(const parity_checks& checks, const job& work) const;

    const number_format& format() const { return d_format; }
    /// From a word's LLRs to beliefs, which are in the format's units and positive for a 0.
    float belief_factor(const float* llrs) const;

private:
    llr_scale d_scale;
    number_format d_format;
    std::optional<circulants> d_circulants;
};

} // namespace gr::kerr::kernel
