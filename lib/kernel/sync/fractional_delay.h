// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/core/sample_history.h"

namespace gr::kerr::kernel {

/// The samples at first, first + step, ... It reads 4 samples beyond them on each side.
///
/// Its filter has the least mean square error on a flat band of half the sample rate, and each
/// position is rounded to 1/128.
std::vector<sample> resampled(const sample_history& samples, double first, double step,
                              size_t count, bool conjugates);

} // namespace gr::kerr::kernel
