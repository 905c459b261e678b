// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/block.h>

namespace gr::kerr {

/// The block of a modem_transmitter, which takes PDUs at its port `pdus`.
block_sptr make_packet_source(const std::string& name, const kernel::base::sptr& kernel,
                              const kernel::link_label& label);

/// What such a block has queued, and not yet put in a frame.
KERR_API size_t backlog_bytes(const block_sptr& block);

} // namespace gr::kerr
