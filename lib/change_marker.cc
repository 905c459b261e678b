// SPDX-License-Identifier: GPL-3.0-or-later
#include "change_marker.h"

#include "link_watch.h"

#include <gnuradio/buffer.h>
#include <gnuradio/sync_block.h>

namespace gr::kerr {
namespace {

using kernel::sample;
using kernel::snr_meter;

// Filters and dispersion smear a change over the symbols after its tag.
constexpr uint64_t smeared_symbols = 1024;

class change_marker final : public gr::sync_block, public change_listener {
public:
    explicit change_marker(std::shared_ptr<snr_meter::reading> meter)
        : sync_block("change_marker", io_signature::make(1, 1, sizeof(sample)),
                     io_signature::make(1, 1, sizeof(sample))),
          d_meter(std::move(meter)) {}

    bool start() override {
        const std::lock_guard lock(d_mutex);
        d_watch.attach(*this, 0);
        d_watch.subscribe(std::dynamic_pointer_cast<change_listener>(shared_from_this()));
        d_meter->settled_at = d_passed = 0; // the meter's stream starts anew too
        d_is_running = true;
        return true;
    }

    bool stop() override {
        const std::lock_guard lock(d_mutex);
        d_is_running = false;
        return true;
    }

    void on_change(bool is_tagged) override {
        const std::lock_guard lock(d_mutex);
        if (!d_is_running)
            return;
        settle(d_passed + (is_tagged ? 0 : items_on_the_way(*this, 0)));
        // The meter itself reports only when points reach it.
        pmt::pmt_t stats = pmt::make_dict();
        for (const auto& [key, value] : std::map<std::string, double>{
                 {"snr_db", NAN}, {"snr_margin_db", NAN}, {"symbols", 0}, {"settling", 1}})
            stats = pmt::dict_add(stats, pmt::intern(key), pmt::from_double(value));
        stats = pmt::dict_add(stats, pmt::intern("item"), pmt::from_uint64(nitems_written(0)));
        detail()->output(0)->reader(0)->link()->message_port_pub(pmt::intern("status"), stats);
    }

    int work(int items, gr_vector_const_void_star& in, gr_vector_void_star& out) override {
        std::copy_n(static_cast<const sample*>(in[0]), items, static_cast<sample*>(out[0]));
        const std::lock_guard lock(d_mutex);
        d_passed += items;
        get_tags_in_window(d_tags, 0, 0, items, link_tag_key());
        const uint64_t end = nitems_read(0) + items;
        if (d_watch.observe(d_tags, items))
            settle(d_passed - (end - d_watch.reach(end)));
        return items;
    }

private:
    void settle(uint64_t reach) {
        d_meter->settled_at = std::max<uint64_t>(d_meter->settled_at, reach + smeared_symbols);
    }

    const std::shared_ptr<snr_meter::reading> d_meter;
    std::mutex d_mutex;
    bool d_is_running = false;
    link_watch d_watch;
    std::vector<gr::tag_t> d_tags;
    uint64_t d_passed = 0;
};

} // namespace

block_sptr make_change_marker(std::shared_ptr<snr_meter::reading> meter) {
    return gnuradio::make_block_sptr<change_marker>(std::move(meter));
}

} // namespace gr::kerr
