// SPDX-License-Identifier: GPL-3.0-or-later
// An instrument's sink. It keeps the latest items for Python to fetch, and never calls Python or
// waits for it, so a slow or dead display cannot hold a flowgraph up.
#include "bindings.h"

#include "link_watch.h"

#include <gnuradio/sync_block.h>

#include <mutex>

namespace gr::kerr::bindings {
namespace {

class record_sink final : public gr::sync_block {
public:
    record_sink(const std::string& name, size_t item_bytes)
        : sync_block(name, io_signature::make(1, 1, item_bytes), io_signature::make(0, 0, 0)),
          d_item_bytes(item_bytes), d_ring(item_bytes) {}

    bool start() override {
        const std::lock_guard lock(d_mutex);
        d_first = d_end; // a new stream does not continue the old one
        d_changed.reset();
        d_watch.attach(*this, 0);
        return true;
    }

    int work(int items, gr_vector_const_void_star& in, gr_vector_void_star&) override {
        get_tags_in_window(d_tags, 0, 0, items, link_tag_key());
        const std::lock_guard lock(d_mutex);
        for (const auto& tag : d_tags)
            d_changed = std::max(d_changed.value_or(0), d_end + tag.offset - nitems_read(0));
        d_end += items;
        d_watch.observe(d_tags, items);
        note_change_in_flight();
        const size_t kept = std::min<size_t>(items, capacity());
        const auto* from = static_cast<const uint8_t*>(in[0]) + (items - kept) * d_item_bytes;
        const auto [at, run, rest] = place_of_latest(kept);
        std::copy_n(from, run, d_ring.data() + at);
        std::copy_n(from + run, rest, d_ring.data());
        return items;
    }

    /// Keeps so many items from now on.
    void keep(size_t items) {
        const std::lock_guard lock(d_mutex);
        if (items = std::max<size_t>(items, 1); items != capacity()) {
            d_ring = std::vector<uint8_t>(items * d_item_bytes);
            d_first = d_end;
        }
    }

    /// As if the next item had a tag.
    void note_change() {
        const std::lock_guard lock(d_mutex);
        if (d_end > d_first)
            d_changed = d_end;
    }

    uint64_t items_seen() const {
        const std::lock_guard lock(d_mutex);
        return d_end;
    }

    /// The items' bytes, oldest first, and how many have come since a change, if there was one.
    py::tuple latest() {
        py::array_t<uint8_t> bytes(ring_bytes());
        uint8_t* to = bytes.mutable_data();
        std::unique_lock lock(d_mutex); // Python may run anything, so it is not called under this
        const size_t room = std::min<size_t>(bytes.size() / d_item_bytes, capacity());
        const auto [at, run, rest] = place_of_latest(std::min<uint64_t>(d_end - d_first, room));
        std::copy_n(d_ring.data(), rest, std::copy_n(d_ring.data() + at, run, to));
        note_change_in_flight();
        const auto since = d_changed ? std::optional(d_end - *d_changed) : std::nullopt;
        lock.unlock();
        return py::make_tuple(bytes[py::slice(0, run + rest, 1)], since);
    }

private:
    /// Until a change's tag arrives, what comes was made with the old settings.
    void note_change_in_flight() {
        if (d_watch.observe({}, 0))
            d_changed = d_end;
    }

    size_t capacity() const { return d_ring.size() / d_item_bytes; }

    size_t ring_bytes() const {
        const std::lock_guard lock(d_mutex);
        return d_ring.size();
    }

    /// In bytes: where they start, how many lie before the ring's end, and how many after.
    std::array<size_t, 3> place_of_latest(size_t items) const {
        const size_t at = (d_end - items) % capacity(), run = std::min(items, capacity() - at);
        return {at * d_item_bytes, run * d_item_bytes, (items - run) * d_item_bytes};
    }

    const size_t d_item_bytes;
    std::vector<gr::tag_t> d_tags;
    mutable std::mutex d_mutex;
    link_watch d_watch;
    std::vector<uint8_t> d_ring;
    uint64_t d_first = 0, d_end = 0; // count all items ever seen; none before the first is valid
    std::optional<uint64_t> d_changed;
};

} // namespace

void bind_record_sink(py::module_& module) {
    py::class_<record_sink, gr::sync_block, gr::block, gr::basic_block,
               std::shared_ptr<record_sink>>(module, "record_sink")
        .def(py::init(&gnuradio::make_block_sptr<record_sink, const std::string&, size_t>))
        .def("_keep", &record_sink::keep)
        .def("_note_change", &record_sink::note_change)
        .def("_items_seen", &record_sink::items_seen)
        .def("_latest", &record_sink::latest);
}

} // namespace gr::kerr::bindings
