// SPDX-License-Identifier: GPL-3.0-or-later
#include "change_listener.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

namespace gr::kerr {

void change_listeners::add(const std::shared_ptr<change_listener>& listener) {
    const std::lock_guard lock(d_mutex);
    d_listeners.push_back(listener);
}

void change_listeners::clear() {
    const std::lock_guard lock(d_mutex);
    d_listeners.clear();
}

void change_listeners::notify() const {
    std::unique_lock lock(d_mutex);
    const auto listeners = d_listeners;
    lock.unlock(); // a listener holds its own lock while it is added
    for (const auto& listener : listeners)
        if (const auto alive = listener.lock())
            alive->on_change(true);
}

void announce_change(const block_sptr& probe) {
    auto listener = std::dynamic_pointer_cast<change_listener>(probe);
    // A meter's listener is the change marker on its second input.
    if (const auto detail = probe->detail(); !listener && detail && detail->ninputs() == 2)
        listener = std::dynamic_pointer_cast<change_listener>(detail->input(1)->buffer()->link());
    if (listener)
        listener->on_change(false);
}

} // namespace gr::kerr
