// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <string>

namespace gr::kerr::kernel {

/// A report's key that starts so goes on with a warning for the user.
inline constexpr char warning_key[] = "warning=";

/// Puts a figure in place of {name}, in a message that Python has worded.
void fill(std::string& text, const std::string& name, double value, int decimals);

} // namespace gr::kerr::kernel
