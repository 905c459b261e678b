// SPDX-License-Identifier: GPL-3.0-or-later
#include "snr_meter.h"

#include <gnuradio/kerr/kernel/stream.h>

#include "kernel/core/checks.h"

#include <deque>

namespace gr::kerr::kernel {

class metering_stream final : public stream {
public:
    metering_stream(const base::sptr& kernel, size_t outputs) : stream(kernel->ports(), outputs) {
        adopt(kernel);
        d_kernel->d_display->snr_db = d_kernel->d_display->snr_margin_db = NAN;
    }

    void adopt(base::sptr kernel) override {
        d_kernel = std::static_pointer_cast<const snr_meter>(kernel);
        d_blocks.clear();
    }

    void push(const void* const* in, size_t steps) override {
        const auto* received = static_cast<const sample*>(in[1]);
        keep_sent(in[0], steps);
        d_received.insert(d_received.end(), received, received + steps);
        const size_t clear = d_received.size() - std::min(d_received.size(), d_kernel->d_margin);
        measure(clear / snr_meter::block * snr_meter::block, clear);
    }

    void finish() override {
        const size_t held = d_received.size();
        measure(held, held - std::min(held, d_kernel->d_margin));
    }

private:
    void keep_sent(const void* in, size_t steps) {
        if (d_kernel->d_points.empty()) {
            const auto* points = static_cast<const sample*>(in);
            d_sent_points.insert(d_sent_points.end(), points, points + steps);
        } else {
            const auto* symbols = static_cast<const uint8_t*>(in);
            d_sent.insert(d_sent.end(), symbols, symbols + steps);
        }
    }

    polarization_moments moments_of(size_t from, size_t to, uint64_t origin) const {
        polarization_moments sums;
        if (d_kernel->d_points.empty())
            add_moments(d_kernel->d_polarizations, origin + from, d_sent_points.data() + from,
                        d_received.data() + from, to - from, sums);
        else
            add_moments(d_kernel->d_points, d_kernel->d_polarizations, origin + from,
                        d_sent.data() + from, d_received.data() + from, to - from, sums);
        return sums;
    }

    block_moments grouped_window() const {
        const size_t together = (d_blocks.size() + most_blocks - 1) / most_blocks;
        block_moments groups;
        groups.reserve(most_blocks);
        size_t count = 0;
        for (const polarization_moments& block : d_blocks) {
            if (count++ % together == 0)
                groups.emplace_back();
            for (size_t p = 0; p < block.size(); ++p)
                groups.back()[p] += block[p];
        }
        return groups;
    }

    /// Passes on `count` symbols, of which those before `clear` are far enough from the end.
    void measure(size_t count, size_t clear) {
        const uint64_t origin = written();
        const size_t first = d_kernel->d_margin - std::min<uint64_t>(d_kernel->d_margin, origin);
        for (size_t start = 0; start < count; start += snr_meter::block) {
            const size_t end = std::min(start + snr_meter::block, count);
            const size_t from = std::max(start, first), to = std::min(end, clear);
            if (from < to && origin + start < d_kernel->d_display->settled_at + snr_meter::block)
                d_blocks.clear();
            if (from < to)
                d_blocks.push_back(moments_of(from, to, origin));
            while (d_blocks.size() * snr_meter::block >= d_kernel->d_window + snr_meter::block)
                d_blocks.pop_front();
            const block_moments window = grouped_window();
            const polarization_moments sums = total_of(window);
            const bool is_scaled = d_kernel->d_points.empty();
            const double figure = is_scaled ? scaled_snr_db(sums) : snr_db(sums);
            const double margin_db = snr_margin_db(window, is_scaled);
            write(start, end, std::isnan(figure) ? moments_of(start, end, origin) : sums, figure);
            d_kernel->d_display->snr_db = figure;
            d_kernel->d_display->snr_margin_db = margin_db;
            if (from < to && !std::isnan(figure))
                publish({{"snr_db", figure},
                         {"snr_margin_db", margin_db},
                         {"symbols", sums[0].symbols + sums[1].symbols},
                         {"settling", origin + start < d_kernel->d_display->settled_at}});
        }
        if (d_kernel->d_points.empty())
            d_sent_points.erase(d_sent_points.begin(), d_sent_points.begin() + count);
        else
            d_sent.erase(d_sent.begin(), d_sent.begin() + count);
        d_received.erase(d_received.begin(), d_received.begin() + count);
    }

    void write(size_t start, size_t end, const polarization_moments& sums, double figure) {
        sample inverses[2];
        for (size_t p = 0; p < 2; ++p) {
            const auto inverse = sample(1.0 / sums[p % d_kernel->d_polarizations].gain());
            inverses[p] = is_finite(inverse) ? inverse : 1;
        }
        const std::vector<void*> out = append(end - start);
        for (size_t k = start; k < end; ++k) // blocks start on an X
            static_cast<sample*>(out[0])[k - start] = d_received[k] * inverses[k % 2];
        if (out[1])
            std::fill_n(static_cast<float*>(out[1]), end - start, figure);
    }

    std::shared_ptr<const snr_meter> d_kernel;
    std::vector<uint8_t> d_sent;
    std::vector<sample> d_sent_points, d_received;
    std::deque<polarization_moments> d_blocks;
};

snr_meter::snr_meter(std::vector<sample> points, size_t polarizations, size_t window, size_t margin,
                     std::shared_ptr<reading> display)
    : d_points(std::move(points)), d_polarizations(polarizations), d_window(window),
      d_margin(margin), d_display(std::move(display)) {
    require_count(d_points.size(), 0, max_points, "points");
    require_finite(d_points, "points");
    require_count(polarizations, 1, 2, "polarizations");
    require_count(window, 1, 1 << 24, "window");
    require_count(margin, 0, 1 << 24, "margin");
    require(d_display != nullptr, "display: is null");
    const scalar sent = d_points.empty() ? scalar::complex : scalar::byte;
    d_ports = {{{sent}, {scalar::complex}}, {{scalar::complex}, {scalar::real}}};
}

std::unique_ptr<stream> snr_meter::open(size_t outputs, uint64_t) const {
    return std::make_unique<metering_stream>(shared_from_this(), outputs);
}

} // namespace gr::kerr::kernel
