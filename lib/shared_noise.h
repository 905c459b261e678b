// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/kerr/api.h>

#include <mutex>
#include <set>

namespace gr::kerr {

/// The random sequences that a block adds to its signal. Equal names are equal numbers.
class noise_names {
public:
    void assign(std::set<std::string> names);

    /// What to tell the user, if a block that is joined to `owner` by streams adds one of the same.
    /// Only the later of the two speaks, and only once. Call it when the flowgraph has started.
    std::string take_warning(gr::block& owner);

private:
    std::set<std::string> names() const;

    mutable std::mutex d_mutex;
    std::set<std::string> d_names;
    std::string d_last_warning;
};

/// For a block from make_block().
KERR_API void name_noises(const block_sptr& block, std::set<std::string> names);

} // namespace gr::kerr
