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
        const llr_scale* scale; ///< null to take the LLRs as they stand
        int most_iterations;
        uint8_t* decoded_words;
        outcome* outcomes;
    };

    layered_decoder(const parity_checks& checks, size_t information_bits);

    void decode(const parity_checks& checks, const float* llrs, size_t words, int most_iterations,
                uint8_t* decoded_words, outcome* outcomes) const;

private:
    llr_scale d_scale;
    std::optional<circulants> d_circulants;
};

} // namespace gr::kerr::kernel
