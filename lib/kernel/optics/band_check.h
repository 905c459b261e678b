// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fiber_frame.h"

#include <optional>

namespace gr::kerr::kernel {

/// Whether a frame's spectrum fits its sample rate.
class band_check {
public:
    band_check(const fiber_frame& frame, const fiber_frame::solution& result);

    /// Whether aliasing must be measured, given the spectrum of a like frame that had none.
    bool needs_measuring(const outer_bands& cleared) const;
    /// Its error, if that is a fault. `result` is what `how` gives. It costs one more such run.
    std::optional<double> aliasing(fiber_frame::trial how,
                                   const fiber_frame::solution& result) const;
    bool is_at_edge() const;

private:
    const fiber_frame& d_frame;
    const outer_bands d_most;
    double d_floor; // white noise's share of the input's energy, if it is all that is out there
};

} // namespace gr::kerr::kernel
