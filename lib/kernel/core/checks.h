// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/kernel/base.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <string>

namespace gr::kerr::kernel {

inline void require(bool holds, const char* complaint) {
    if (!holds)
        throw std::invalid_argument(complaint);
}

inline void require_count(size_t count, size_t least, size_t most, const std::string& name) {
    if (count < least || count > most)
        throw std::invalid_argument(name + ": must number from " + std::to_string(least) + " to " +
                                    std::to_string(most) + ", not " + std::to_string(count));
}

inline bool is_finite(double value) {
    return std::isfinite(value);
}

inline bool is_finite(sample value) {
    return std::isfinite(value.real()) && std::isfinite(value.imag());
}

template <class T>
void require_finite(const std::vector<T>& table, const std::string& name) {
    if (!std::all_of(table.begin(), table.end(), [](T value) { return is_finite(value); }))
        throw std::invalid_argument(name + ": holds a NaN or an infinity");
}

inline void require_non_negative(double value, const std::string& name) {
    if (!is_finite(static_cast<float>(value)) || value < 0)
        throw std::invalid_argument(name + ": must be finite and not negative");
}

inline port field_port(size_t polarizations) {
    require_count(polarizations, 1, 2, "polarizations");
    return {scalar::complex, 1, polarizations};
}

constexpr size_t max_sps = 1 << 16;
constexpr size_t max_channels = 256;
constexpr size_t max_columns = 1 << 15;
constexpr size_t max_hypotheses = 1 << 18;
constexpr size_t max_table = 1 << 25;

constexpr size_t round_up(size_t count, size_t multiple) {
    return (count + multiple - 1) / multiple * multiple;
}

} // namespace gr::kerr::kernel
