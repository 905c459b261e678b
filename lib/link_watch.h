// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel_block.h"

#include <set>

namespace gr::kerr {

/// Every block whose output reaches an input, nearest first.
std::vector<block_sptr> blocks_upstream(const gr::block& block, size_t port);

/// Follows changes of link in the blocks upstream of one input.
///
/// A change reaches the blocks one at a time, while symbols made for the old link sit in their
/// buffers. It is over when the last block has changed and its tag has arrived.
class KERR_API link_watch {
public:
    /// Returns whether the links differ from those at the last observe().
    bool attach(const gr::block& block, size_t port);

    /// Notes the tags on `items` more items. Returns whether a change touched any of those items.
    bool observe(const std::vector<gr::tag_t>& tags, size_t items);

    /// Of the nearest block, as of the last observe().
    const kernel::link_label& label() const { return d_label; }

private:
    struct upstream_block {
        std::weak_ptr<kernel_holder> holder;
        pmt::pmt_t name;
        uint64_t arrived_generation;
    };

    std::vector<upstream_block> d_blocks;
    kernel::link_label d_label;
    std::set<uint64_t> d_links_held;
    uint64_t d_items_waited = 0;
};

} // namespace gr::kerr
