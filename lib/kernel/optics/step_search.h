// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fiber_frame.h"
#include "frame_lessons.h"

namespace gr::kerr::kernel {

struct frame_outcome {
    size_t steps = 0;
    double error = 0; ///< a bound on its energy, over the field's; NaN if it was not measured
    fiber_fault fault = fiber_fault::none;
    double peak_w = 0, peak_kerr_rad = 0, edge_share = 0;
    frame_lesson lesson;
};

struct frame_duties {
    bool audits = false;     ///< makes the checks that are otherwise for frames unlike the earlier
    bool checks_band = true; ///< looks for aliasing, and for light at the edge
};

/// Propagates the frame in as many steps as the tolerance needs, and writes its kept samples.
frame_outcome propagate_frame(const fiber_frame& frame, const frame_lessons& earlier,
                              frame_duties duties, sample* out, sample* taps);

} // namespace gr::kerr::kernel
