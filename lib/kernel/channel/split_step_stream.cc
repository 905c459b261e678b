// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/kerr/kernel/stream.h>

#include "kernel/core/checks.h"
#include "kernel/core/cores.h"
#include "relay.h"

namespace gr::kerr::kernel {
namespace {

/// Runs each column once, where a map's own stream would repeat those that the next depends on.
class split_step_stream final : public stream {
public:
    split_step_stream(std::shared_ptr<const split_step> kernel, int64_t first, size_t outputs)
        : stream(kernel->ports(), outputs), d_kernel(std::move(kernel)),
          d_pols(d_kernel->plan().polarizations), d_end(first) {
        begin();
    }

    void adopt(base::sptr kernel) override {
        const auto next = std::static_pointer_cast<const split_step>(kernel);
        const frame_shape &was = d_kernel->plan().frame, &is = next->plan().frame;
        const bool fits = was.length == is.length && was.overlap == is.overlap &&
                          d_kernel->stages() == next->stages();
        if (!fits)
            drain();
        d_kernel = next;
        if (!fits)
            begin();
    }

    void push(const void* const* in, size_t steps) override {
        const auto* samples = static_cast<const sample*>(in[0]);
        d_held.insert(d_held.end(), samples, samples + steps * d_pols);
        d_end += steps;
        // In pairs, or a second core would often have nothing to do.
        const size_t group = relay::is_heavy(*d_kernel) && usable_cores() > 1 ? 2 : 1;
        advance(complete_columns() / group * group, INT64_MAX);
    }

    void finish() override {
        drain();
        begin();
    }

private:
    int64_t hop() const { return d_kernel->margins().hop; }

    void begin() {
        const int64_t lead =
            (d_kernel->plan().frame.overlap + d_kernel->plan().widening) * (d_kernel->stages() - 1);
        d_start = d_end;
        d_position = d_start - round_up(lead, hop());
        d_held_start = std::min(d_start, d_position + d_kernel->input_offset());
        d_held.assign((d_start - d_held_start) * d_pols, 0);
        d_relay.emplace(*d_kernel);
    }

    size_t complete_columns() const {
        return std::max<int64_t>(d_end - d_position - d_kernel->margins().after, 0) / hop();
    }

    // Only columns that lack input know of the end, so the pieces pushed cannot change a bit.
    void drain() {
        if (d_end == d_start)
            return;
        advance(complete_columns(), INT64_MAX);
        const int64_t left = d_end - d_position, padded = round_up(left, hop());
        d_held.resize((d_position + padded + d_kernel->margins().after - d_held_start) * d_pols);
        advance(padded / hop(), d_end);
        retract(padded - left);
    }

    void advance(size_t columns, int64_t end) {
        if (columns == 0)
            return;
        const size_t early = std::clamp<int64_t>((d_start - d_position) / hop(), 0, columns);
        const auto held_before = [&] {
            return d_position + d_kernel->input_offset() - d_held_start;
        };
        d_relay->run(*d_kernel, {d_start, end, d_kernel->plan().widening}, d_position, columns,
                     d_held.data() + held_before() * d_pols, early,
                     static_cast<sample*>(append((columns - early) * hop())[0]));
        d_position += columns * hop();
        const int64_t stale = held_before();
        d_held.erase(d_held.begin(), d_held.begin() + stale * d_pols);
        d_held_start += stale;
    }

    std::shared_ptr<const split_step> d_kernel;
    const size_t d_pols;
    std::optional<relay> d_relay;
    int64_t d_start = 0, d_end; // of the input so far
    int64_t d_position = 0;     // of the next column's output
    int64_t d_held_start = 0;
    std::vector<sample> d_held;
};

} // namespace

std::unique_ptr<stream> split_step::open_at(int64_t first, size_t outputs) const {
    return std::make_unique<split_step_stream>(
        std::static_pointer_cast<const split_step>(shared_from_this()), first, outputs);
}

} // namespace gr::kerr::kernel
