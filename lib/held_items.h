// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/kerr/api.h>

namespace gr::kerr {

/// Has the buffer ahead of a block from make_block() take as many items as it holds back. Otherwise
/// a branch round the block fills that buffer first, and the flowgraph stalls. Call it before the
/// start.
KERR_API void expect_to_hold(const block_sptr& block, size_t items);

} // namespace gr::kerr
