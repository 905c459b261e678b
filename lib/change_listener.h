// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/kerr/api.h>

#include <mutex>

namespace gr::kerr {

/// A probe that hears of a change upstream at once. The change's tag may be seconds away, and the
/// scheduler does not call a block that has no input.
class change_listener {
public:
    virtual ~change_listener() = default;

    /// From any thread. If the change `is_tagged`, a tag will show where it begins.
    virtual void on_change(bool is_tagged) = 0;
};

/// The listeners downstream of one block.
class change_listeners {
public:
    void add(const std::shared_ptr<change_listener>& listener);
    void clear();
    void notify() const;

private:
    mutable std::mutex d_mutex;
    std::vector<std::weak_ptr<change_listener>> d_listeners;
};

/// Tells an SER probe, or an SNR probe's meter, that a block which sends no tag has changed.
KERR_API void announce_change(const block_sptr& probe);

} // namespace gr::kerr
