// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/api.h>

#include <stdexcept>

namespace gr::kerr {

/// From a kernel's callback, when the flowgraph or the program is ending. It is not a fault.
struct KERR_API call_abandoned : std::runtime_error {
    call_abandoned() : std::runtime_error("the flowgraph ended during a call to Python") {}
};

} // namespace gr::kerr
