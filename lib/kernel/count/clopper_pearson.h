// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <utility>

namespace gr::kerr::kernel {

constexpr double z_95 = 1.959963984540054; ///< deviations in half of a normal 95 % interval

/// `confidence_interval` for k errors in n trials, which need not be whole.
std::pair<double, double> clopper_pearson(double k, double n);

} // namespace gr::kerr::kernel
