// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/kernel/base.h>

#include <array>

namespace gr::kerr::kernel {

/// Sums over one polarisation's received points y and sent points x. They add up across stretches.
struct moments {
    double symbols = 0;
    double received = 0;            ///< of |y|^2
    double sent = 0;                ///< of |x|^2
    std::complex<double> cross = 0; ///< of y conj(x)

    /// The least-squares gain h.
    std::complex<double> gain() const { return cross / sent; }

    void operator+=(const moments& more) {
        *this = {symbols + more.symbols, received + more.received, sent + more.sent,
                 cross + more.cross};
    }
};

/// One for each polarisation; the second stays empty if there is only one.
using polarization_moments = std::array<moments, 2>;

/// Adds `count` symbols, of which the first is number `first` of its stream. A symbol past the
/// alphabet, or a point that is not finite, is left out.
KERR_API void add_moments(const std::vector<sample>& points, size_t polarizations, uint64_t first,
                          const uint8_t* sent, const sample* received, size_t count,
                          polarization_moments& sums);

/// The same against the sent points themselves. A pair that is not finite is left out.
KERR_API void add_moments(size_t polarizations, uint64_t first, const sample* sent,
                          const sample* received, size_t count, polarization_moments& sums);

/// For sent points of any scale: `snr_db` against their own mean energy, and not against 1.
KERR_API double scaled_snr_db(const polarization_moments& sums);

/// -10 log10 of the mean of |y / h - x|^2, or NaN if there are too few symbols to tell.
KERR_API double snr_db(const polarization_moments& sums);

} // namespace gr::kerr::kernel
