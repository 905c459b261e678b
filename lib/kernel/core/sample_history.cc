// SPDX-License-Identifier: GPL-3.0-or-later
#include "sample_history.h"

#include <algorithm>

namespace gr::kerr::kernel {

sample_history::sample_history(size_t polarizations, size_t zeros_before)
    : d_pols(polarizations), d_samples(zeros_before * d_pols), d_start(-int64_t(zeros_before)) {}

void sample_history::append(const void* samples, size_t count) {
    constexpr float largest = 1e15f; // so that energies fit a float
    const auto* given = static_cast<const sample*>(samples);
    const auto added = d_samples.insert(d_samples.end(), given, given + count * d_pols);
    int has_bad = 0; // this loop is vectorised, and the next is not
    for (size_t n = 0; n < 2 * count * d_pols; ++n)
        has_bad |= !(std::abs(static_cast<const float*>(samples)[n]) < largest);
    if (has_bad)
        std::replace_if(
            added, d_samples.end(),
            [](sample z) {
                return !(std::abs(z.real()) < largest && std::abs(z.imag()) < largest);
            },
            0);
}

std::vector<sample> sample_history::copy(int64_t first, size_t count) const {
    std::vector<sample> samples(count * d_pols);
    const int64_t from = std::max(first, d_start), to = std::min<int64_t>(first + count, end());
    if (from < to)
        std::copy(at(from), at(to), samples.begin() + (from - first) * d_pols);
    return samples;
}

void sample_history::forget_before(int64_t position) {
    const int64_t stale = (std::min(position, end()) - d_start) * int64_t(d_pols);
    if (2 * stale <= int64_t(d_samples.size()))
        return;
    d_samples.erase(d_samples.begin(), d_samples.begin() + stale);
    d_start += stale / d_pols;
}

} // namespace gr::kerr::kernel
