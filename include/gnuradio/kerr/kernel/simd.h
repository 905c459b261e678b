// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/api.h>

#include <string>
#include <vector>

namespace gr::kerr::kernel {

/// The SIMD targets that this build and this CPU share, best first.
KERR_API std::vector<std::string> simd_targets();
/// The target in use.
KERR_API std::string simd_target();
/// Uses the named target, or the best if the name is empty. No kernel may be running.
KERR_API void use_simd_target(const std::string& name);

} // namespace gr::kerr::kernel
