// SPDX-License-Identifier: GPL-3.0-or-later
#include "link_watch.h"

#include <gnuradio/buffer.h>

namespace gr::kerr {
namespace {

// After this long, a block that still has the old link is taken to have it on purpose.
constexpr std::chrono::seconds longest_change{1};
// After this many symbols, a tag is taken to have been dropped on the way.
constexpr uint64_t longest_flight = 1 << 20;

} // namespace

std::vector<block_sptr> blocks_upstream(const gr::block& block, size_t port) {
    std::vector<block_sptr> found{block.detail()->input(port)->buffer()->link()};
    std::set<block_sptr> seen(found.begin(), found.end());
    for (size_t next = 0; next < found.size(); ++next) {
        const auto detail = found[next]->detail();
        for (int p = 0; p < detail->ninputs(); ++p)
            if (const auto source = detail->input(p)->buffer()->link(); seen.insert(source).second)
                found.push_back(source);
    }
    return found;
}

uint64_t items_on_the_way(const gr::block& block, size_t port) {
    const block_sptr source = block.detail()->input(port)->buffer()->link();
    const double rate = source->relative_rate();
    double earlier = 0;
    for (int p = 0; p < source->detail()->ninputs(); ++p)
        earlier = std::max(earlier, rate * items_on_the_way(*source, p));
    // Our own blocks hold whole frames inside.
    if (std::dynamic_pointer_cast<kernel_holder>(source) && source->detail()->ninputs() > 0)
        earlier += std::max(0.0, rate * source->nitems_read(0) - source->nitems_written(0));
    return inspect_input(block, port).items + std::min<double>(earlier, longest_flight);
}

bool link_watch::attach(const gr::block& block, size_t port) {
    d_blocks.clear();
    std::set<uint64_t> links_held;
    for (const block_sptr& upstream : blocks_upstream(block, port))
        if (const auto holder = std::dynamic_pointer_cast<kernel_holder>(upstream)) {
            d_blocks.push_back(
                {holder, pmt::intern(upstream->symbol_name()), holder->tagged_generation});
            links_held.insert(holder->slot.get().label.id);
        }
    return links_held != d_links_held;
}

void link_watch::subscribe(const std::shared_ptr<change_listener>& listener) const {
    for (const upstream_block& block : d_blocks)
        if (const auto holder = block.holder.lock())
            holder->listeners.add(listener);
}

bool link_watch::observe(const std::vector<gr::tag_t>& tags, size_t items) {
    bool in_flight = false;
    std::set<uint64_t> links_just_left;
    d_links_held.clear();
    // Farthest first, so that the nearest block's label is the one that stays.
    for (auto block = d_blocks.rbegin(); block != d_blocks.rend(); ++block) {
        const auto holder = block->holder.lock();
        if (!holder)
            continue;
        const auto now = holder->slot.get();
        for (const auto& tag : tags)
            if (pmt::eq(tag.srcid, block->name))
                block->arrived_generation =
                    std::max(block->arrived_generation, pmt::to_uint64(tag.value));
        if (d_items_waited > longest_flight)
            block->arrived_generation = now.generation;
        in_flight |= block->arrived_generation != now.generation;
        d_links_held.insert(now.label.id);
        if (now.previous_link_id != 0 && now.previous_link_id != now.label.id &&
            std::chrono::steady_clock::now() - now.replaced_at < longest_change)
            links_just_left.insert(now.previous_link_id);
        if (now.label.id != 0) // a part of the bench has no link
            d_label = now.label;
    }
    d_items_waited = in_flight && tags.empty() ? d_items_waited + items : 0;
    const bool half_done = std::any_of(links_just_left.begin(), links_just_left.end(),
                                       [&](uint64_t id) { return d_links_held.count(id) > 0; });
    d_last_tag.reset();
    if (!in_flight && !half_done)
        for (const auto& tag : tags)
            d_last_tag = std::max(d_last_tag.value_or(0), tag.offset);
    return in_flight || half_done || !tags.empty();
}

} // namespace gr::kerr
