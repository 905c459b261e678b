// SPDX-License-Identifier: GPL-3.0-or-later
// Error counts, and the exact binomial interval of Clopper and Pearson, Biometrika 26(4), 1934: the
// 2.5 % point of Beta(k, n - k + 1), and the 97.5 % point of Beta(k + 1, n - k).

#include <gnuradio/kerr/kernel/error_counter.h>

#include "clopper_pearson.h"
#include "kernel/core/checks.h"

#include <boost/math/special_functions/beta.hpp>

namespace gr::kerr::kernel {

error_counts count_errors(const uint8_t* sent, const uint8_t* decided, size_t symbols) {
    error_counts counts{symbols};
    constexpr size_t piece = 4096; // 16-bit sums, which the compiler vectorises well
    for (size_t start = 0; start < symbols; start += piece) {
        uint16_t errors = 0, bit_errors = 0;
        for (size_t k = start, end = std::min(symbols, start + piece); k < end; ++k) {
            uint8_t bits = sent[k] ^ decided[k];
            errors += bits != 0;
            bits -= bits >> 1 & 0x55;
            bits = (bits & 0x33) + (bits >> 2 & 0x33);
            bit_errors += (bits + (bits >> 4)) & 0x0F;
        }
        counts.errors += errors;
        counts.bit_errors += bit_errors;
    }
    return counts;
}

std::pair<double, double> confidence_interval(uint64_t errors, uint64_t symbols) {
    require(errors <= symbols, "errors: more than there are symbols");
    return clopper_pearson(errors, symbols);
}

std::pair<double, double> clopper_pearson(double k, double n) {
    if (std::min(k, n - k) > 1e5) {
        // Here the exact form is slow, and Wilson's agrees with it to five digits.
        const double z = z_95;
        const double spread = z * std::sqrt(k * (n - k) / n + z * z / 4);
        return {(k + z * z / 2 - spread) / (n + z * z), (k + z * z / 2 + spread) / (n + z * z)};
    }
    using namespace boost::math;
    constexpr policies::policy<policies::promote_double<false>> in_double;
    return {k == 0 ? 0.0 : ibeta_inv(k, n - k + 1, 0.025, in_double),
            k == n ? 1.0 : ibeta_inv(k + 1, n - k, 0.975, in_double)};
}

} // namespace gr::kerr::kernel
