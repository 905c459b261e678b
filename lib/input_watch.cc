// SPDX-License-Identifier: GPL-3.0-or-later
#include "input_watch.h"

#include "link_watch.h"

#include <gnuradio/buffer.h>

#include <map>

namespace gr::kerr {
namespace {

// Long enough for a change that began upstream to reach this block, past others' designs.
constexpr std::chrono::seconds patience{2};

/// The most items that can wait on the way to an input. Bytes are left out: they have no power.
double buffered_items(const gr::block& block, int port, std::map<long, double>& behind) {
    const auto buffer = block.detail()->input(port)->buffer();
    if (buffer->get_sizeof_item() == 1)
        return 0;
    const block_sptr writer = buffer->link();
    const auto [most, is_new] = behind.emplace(writer->unique_id(), 0);
    for (int p = 0; is_new && p < writer->detail()->ninputs(); ++p)
        most->second = std::max(most->second, buffered_items(*writer, p, behind));
    return buffer->bufsize() + most->second * writer->relative_rate();
}

} // namespace

input_watch::input_watch() = default;
input_watch::~input_watch() = default;

void input_watch::assign(std::vector<kernel::input_limits::sptr> limits) {
    const std::lock_guard lock(d_mutex);
    d_limits = std::move(limits);
    d_has_seen_a_change = d_has_run;
    d_check.reset();
}

std::string input_watch::observe(const gr::block& owner, const void* const* in, size_t samples) {
    const std::lock_guard lock(d_mutex);
    d_has_run = true;
    if (d_limits.empty())
        return "";
    if (!d_check)
        attach(owner);
    bool is_changing = false;
    std::vector<gr::tag_t> tags;
    for (size_t p = 0; p < d_upstream.size(); ++p) {
        const uint64_t first = owner.detail()->nitems_read(p);
        owner.detail()->get_tags_in_range(tags, p, first, first + samples, link_tag_key(),
                                          owner.unique_id());
        is_changing |= d_upstream[p].observe(tags, samples / d_limits[0]->samples_per_symbol);
    }
    d_stale_samples -= std::min(d_stale_samples, samples);
    if (is_changing) {
        d_has_seen_a_change = true;
        restart();
        return "";
    }
    d_check->push(in, samples);
    if (d_check->complaint().empty())
        return "";
    d_found_at = d_found_at.value_or(clock::now());
    const bool may_be_a_change = d_has_seen_a_change || d_check->has_passed();
    return may_be_a_change && clock::now() - *d_found_at < patience ? "" : take_complaint();
}

std::string input_watch::stop() {
    const std::lock_guard lock(d_mutex);
    d_has_run = d_has_seen_a_change = false;
    if (!d_check)
        return "";
    d_check->finish();
    return take_complaint();
}

void input_watch::attach(const gr::block& owner) {
    d_upstream.assign(d_limits.size(), {});
    d_stale_samples = 0;
    std::map<long, double> behind;
    for (size_t p = 0; p < d_upstream.size(); ++p) {
        d_upstream[p].attach(owner, p);
        if (d_has_seen_a_change) // a stock block tags no change of its gain
            d_stale_samples = std::max<double>(d_stale_samples, buffered_items(owner, p, behind));
    }
    restart();
}

void input_watch::restart() {
    d_check.emplace(d_limits, d_stale_samples);
    d_found_at.reset();
}

std::string input_watch::take_complaint() {
    std::string complaint = d_check->complaint();
    if (!complaint.empty())
        d_limits.clear();
    d_check.reset();
    return complaint;
}

} // namespace gr::kerr
