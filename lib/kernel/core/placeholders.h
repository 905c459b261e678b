// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <string>

namespace gr::kerr::kernel {

/// Puts a figure in place of {name}, in a message that Python has worded.
void fill(std::string& text, const std::string& name, double value, int decimals);

} // namespace gr::kerr::kernel
