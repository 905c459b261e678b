// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "adaptive_fiber.h"

namespace gr::kerr::kernel {

/// What one frame teaches about those that are like it. It saves time; each frame's steps are
/// still checked.
struct frame_lesson {
    double kerr_rad = 0;      ///< the frame's mean Kerr phase, by which likeness is judged
    double steps = 0;         ///< to start from; 0 if it has nothing to teach
    double too_few = 0;       ///< steps that lately missed the tolerance
    double audited = 0;       ///< the fewest steps that have passed an audit; 0 if none have
    outer_bands cleared = {}; ///< the spectrum when aliasing was last measured, and not found

    /// Why more steps would not help, and the error and the steps at which that showed.
    struct {
        fiber_fault fault = fiber_fault::none;
        double error = 0;
        size_t steps = 0;
    } obstacle = {};
};

class frame_lessons {
public:
    /// Its steps are 0 if no frame was like that.
    frame_lesson recall(double kerr_rad) const;
    void learn(const frame_lesson& lesson);

private:
    std::vector<frame_lesson> d_lessons; // the oldest first
};

} // namespace gr::kerr::kernel
