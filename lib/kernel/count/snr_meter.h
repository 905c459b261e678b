// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "moments.h"

#include <atomic>
#include <cmath>

namespace gr::kerr::kernel {

/// sent symbols, received points -> the points without each polarisation's gain, and optionally the
/// SNR in dB at each. Both are of the last `window` symbols. The stream's first and last `margin`
/// symbols are not counted. It reports `snr_db`, `snr_margin_db`, `symbols` and `settling` after
/// every block that it counts.
/// With no `points`, the first input is the sent points themselves, at any scale.
class KERR_API snr_meter : public base {
public:
    /// Where any thread can see the newest figure.
    struct reading {
        std::atomic<double> snr_db{NAN}, snr_margin_db{NAN};
        /// The window holds one block alone until it is past this symbol.
        std::atomic<uint64_t> settled_at{0};
    };
    static constexpr size_t block = 1024;

    snr_meter(std::vector<sample> points, size_t polarizations, size_t window, size_t margin,
              std::shared_ptr<reading> display);
    std::unique_ptr<stream> open(size_t outputs, uint64_t earlier_steps = 0) const override;

private:
    friend class metering_stream;
    std::vector<sample> d_points;
    size_t d_polarizations, d_window, d_margin;
    std::shared_ptr<reading> d_display;
};

} // namespace gr::kerr::kernel
