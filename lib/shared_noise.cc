// SPDX-License-Identifier: GPL-3.0-or-later
#include "shared_noise.h"

#include "kernel_block.h"

#include <gnuradio/buffer.h>

#include <map>

namespace gr::kerr {
namespace {

/// Every block that streams join to `first`, in either direction, oldest first.
std::map<long, block_sptr> blocks_joined_to(const block_sptr& first) {
    std::map<long, block_sptr> found;
    for (std::vector<block_sptr> waiting{first}; !waiting.empty();) {
        const block_sptr block = std::move(waiting.back());
        waiting.pop_back();
        const auto detail = block->detail();
        if (!detail || !found.emplace(block->unique_id(), block).second)
            continue;
        for (int p = 0; p < detail->ninputs(); ++p)
            if (const auto reader = detail->input(p))
                waiting.push_back(reader->buffer()->link());
        for (int p = 0; p < detail->noutputs(); ++p)
            for (size_t r = 0; r < detail->output(p)->nreaders(); ++r)
                waiting.push_back(detail->output(p)->reader(r)->link());
    }
    return found;
}

} // namespace

void noise_names::assign(std::set<std::string> names) {
    const std::lock_guard lock(d_mutex);
    d_names = std::move(names);
}

std::set<std::string> noise_names::names() const {
    const std::lock_guard lock(d_mutex);
    return d_names;
}

std::string noise_names::take_warning(gr::block& owner) {
    const std::set<std::string> added = names();
    if (added.empty())
        return "";
    for (const auto& [id, block] : blocks_joined_to(cast_to_block_sptr(owner.to_basic_block()))) {
        const auto* holder = dynamic_cast<const kernel_holder*>(block.get());
        if (!holder || id >= owner.unique_id())
            continue;
        for (const std::string& name : holder->noises.names())
            if (added.count(name)) {
                const std::string warning = owner.alias() + " and " + block->alias() +
                                            " add the same " + name +
                                            "; for independent noise, give each its own seed";
                return std::exchange(d_last_warning, warning) == warning ? "" : warning;
            }
    }
    return "";
}

} // namespace gr::kerr
