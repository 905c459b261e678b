// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/kerr/kernel/slot.h>

#include <functional>

namespace gr::kerr {

/// A GNU Radio block with the kernel's ports. It is a sync, decimating or interpolating block
/// where the kernel allows, and otherwise a general block that drains the kernel's tail.
KERR_API block_sptr make_block(const std::string& name, kernel::base::sptr kernel,
                               const kernel::link_label& label = {});

/// Gives a block from make_block() a new kernel, at any time and from any thread. A running block
/// tags its first new item `kerr_link`. Throws std::invalid_argument, and keeps the old kernel, if
/// the class or the ports differ.
KERR_API void set_kernel(const block_sptr& block, kernel::base::sptr kernel,
                         const kernel::link_label& label = {});

using link_handler = std::function<void(const block_sptr&, const pmt::pmt_t&)>;

/// Says what to do with messages to the `link` port. Call it before the flowgraph starts.
KERR_API void on_link_message(const block_sptr& block, link_handler handler);

} // namespace gr::kerr
