// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/channel/input_check.h"

#include <gnuradio/block.h>

#include <chrono>
#include <mutex>

namespace gr::kerr {

class link_watch;

/// Runs a block's input_check in a flowgraph, and complains once for each set of limits.
///
/// A change of link reaches the blocks one at a time, while samples made for the old link sit in
/// their buffers. Those are not judged, and a complaint waits in case such a change has begun.
class input_watch {
public:
    input_watch();
    ~input_watch();

    /// From any thread. With no limits it watches nothing.
    void assign(std::vector<kernel::input_limits::sptr> limits);

    // These are for the block's own thread. Each returns what to tell the user, if anything.
    std::string observe(const gr::block& owner, const void* const* in, size_t samples);
    std::string stop();

private:
    using clock = std::chrono::steady_clock;

    void attach(const gr::block& owner);
    void restart();
    std::string take_complaint();

    std::mutex d_mutex;
    std::vector<kernel::input_limits::sptr> d_limits; // emptied by a complaint
    std::optional<kernel::input_check> d_check;
    std::optional<clock::time_point> d_found_at;
    std::vector<link_watch> d_upstream;
    size_t d_stale_samples = 0; // that may still come from before the last assign()
    bool d_has_run = false;
    bool d_has_seen_a_change = false;
};

/// For a block from make_block() whose inputs are fields.
KERR_API void limit_inputs(const block_sptr& block, std::vector<kernel::input_limits::sptr> limits);

} // namespace gr::kerr
