// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel_block.h"

#include <optional>
#include <set>

namespace gr::kerr {

/// Every block whose output reaches an input, nearest first.
std::vector<block_sptr> blocks_upstream(const gr::block& block, size_t port);

/// The most items that will reach an input from what its sources have already made.
uint64_t items_on_the_way(const gr::block& block, size_t port);

/// Follows changes of link in the blocks upstream of one input.
///
/// A change reaches the blocks one at a time, while symbols made for the old link sit in their
/// buffers. It is over when the last block has changed and its tag has arrived.
class KERR_API link_watch {
public:
    /// Returns whether the links differ from those at the last observe().
    bool attach(const gr::block& block, size_t port);

    /// Has the attached blocks tell `listener` of each change, until they stop.
    void subscribe(const std::shared_ptr<change_listener>& listener) const;

    /// Notes the tags on `items` more items. Returns whether a change touched any of those items.
    bool observe(const std::vector<gr::tag_t>& tags, size_t items);

    /// After an observe() that returned true for the items before `end`: the item up to which the
    /// change has reached. One call's items can be seconds' worth, so a tag's place matters.
    uint64_t reach(uint64_t end) const { return d_last_tag.value_or(end); }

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
    std::optional<uint64_t> d_last_tag; // if the change ended there
};

} // namespace gr::kerr
