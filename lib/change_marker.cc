// SPDX-License-Identifier: GPL-3.0-or-later
#include "change_marker.h"

#include "link_watch.h"

#include <gnuradio/sync_block.h>

namespace gr::kerr {
namespace {

using kernel::sample;
using kernel::snr_meter;

// Filters and dispersion smear a change over the symbols after its tag.
constexpr uint64_t smeared_symbols = 1024;

class change_marker final : public gr::sync_block {
public:
    explicit change_marker(std::shared_ptr<snr_meter::reading> meter)
        : sync_block("change_marker", io_signature::make(1, 1, sizeof(sample)),
                     io_signature::make(1, 1, sizeof(sample))),
          d_meter(std::move(meter)) {}

    bool start() override {
        d_watch.attach(*this, 0);
        d_meter->settled_at = d_passed = 0; // the meter's stream starts anew too
        return true;
    }

    int work(int items, gr_vector_const_void_star& in, gr_vector_void_star& out) override {
        std::copy_n(static_cast<const sample*>(in[0]), items, static_cast<sample*>(out[0]));
        d_passed += items;
        get_tags_in_window(d_tags, 0, 0, items, link_tag_key());
        if (d_watch.observe(d_tags, items))
            d_meter->settled_at = d_passed + smeared_symbols;
        return items;
    }

private:
    const std::shared_ptr<snr_meter::reading> d_meter;
    link_watch d_watch;
    std::vector<gr::tag_t> d_tags;
    uint64_t d_passed = 0;
};

} // namespace

block_sptr make_change_marker(std::shared_ptr<snr_meter::reading> meter) {
    return gnuradio::make_block_sptr<change_marker>(std::move(meter));
}

} // namespace gr::kerr
