// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/kernel/stream.h>

namespace gr::kerr::kernel {

/// A stream whose work may be long, and which a flowgraph therefore tells of live changes.
class live_stream : public stream {
public:
    /// From an `interruption`, when another kernel waits. push() then returns, with its input
    /// kept, and the next one goes on.
    struct superseded {};

    /// A block upstream changed at that step of the next push(), so the input may jump there.
    virtual void expect_jump(size_t step) = 0;

protected:
    using stream::stream;
};

} // namespace gr::kerr::kernel
