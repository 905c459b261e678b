// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "batch_means.h"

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

/// The same run as blocks, in order: at most `most_blocks`.
using block_moments = std::vector<polarization_moments>;

polarization_moments total_of(const block_moments& blocks);

/// Whether the gain's phase wanders from block to block. That shows slow XPM, or a laser's drift,
/// far sooner than the errors do.
KERR_API bool is_phase_slow(const block_moments& blocks);

/// Half the 95 % interval of their SNR, in dB, or NaN if they are too few to tell. `is_slow` is
/// as in `margin_of_mean`, and it tries the phase itself.
KERR_API double snr_margin_db(const block_moments& blocks, bool is_scaled, bool is_slow = false);

/// The variance of their gain's relative error, as wide as its 95 % interval has it.
KERR_API double gain_variance(const block_moments& blocks);

} // namespace gr::kerr::kernel
