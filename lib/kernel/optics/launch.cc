// SPDX-License-Identifier: GPL-3.0-or-later
// A very slow AGC. It must scale a signal without flattening its pulses or its bursts.

#include "launch.h"

#include <gnuradio/kerr/kernel/stream.h>

#include "energy.h"
#include "kernel/core/checks.h"
#include "kernel/core/placeholders.h"

#include <deque>
#include <utility>

namespace gr::kerr::kernel {
namespace {

class launch_stream final : public stream {
public:
    launch_stream(base::sptr kernel, size_t outputs) : stream(kernel->ports(), outputs) {
        adopt(std::move(kernel));
    }

    void adopt(base::sptr kernel) override {
        d_kernel = std::static_pointer_cast<const launch>(kernel);
    }

    void push(const void* const* in, size_t steps) override {
        const auto* samples = static_cast<const sample*>(in[0]);
        d_held.insert(d_held.end(), samples, samples + steps * plan().polarizations);
        while (held_samples() - d_measured >= plan().block_samples) {
            measure(plan().block_samples);
            if (d_window.empty() || d_window.size() >= plan().first_window)
                pass_measured();
        }
        forget_passed();
    }

    void finish() override {
        measure(held_samples() - d_measured);
        d_longest_dark = d_dark_start; // the signal is whole, so all of it counts
        pass_measured();
        forget_passed();
    }

private:
    struct block {
        double energy, samples;
    };

    const launch::tables& plan() const { return d_kernel->plan(); }
    size_t held_samples() const { return d_held.size() / plan().polarizations; }

    void measure(size_t samples) {
        const sample* from = d_held.data() + d_measured * plan().polarizations;
        double energy = energy_of(from, samples * plan().polarizations);
        size_t counted = samples * plan().polarizations;
        if (!(energy > 1e-25 && energy < 1e35)) { // beyond a float's squares, or a NaN
            energy = 0;
            for (const sample* end = from + counted; from != end; ++from)
                if (is_finite(*from))
                    energy += std::norm(std::complex<double>(*from));
                else
                    --counted;
        }
        d_measured += samples;
        d_dark_run = energy > 0 ? 0 : d_dark_run + samples;
        if (energy > 0 || !d_window.empty()) {
            d_window.push_back({energy, double(counted) / plan().polarizations});
            d_longest_dark = std::max(d_longest_dark, d_dark_run);
        } else {
            d_dark_start += samples;
        }
        if (d_window.size() > plan().window)
            d_window.pop_front();
    }

    void pass_measured() {
        // A dark start is the wait for a signal, unless such darkness comes again, as between
        // pulses.
        if (!d_window.empty())
            d_window.front().samples += std::min(std::exchange(d_dark_start, 0), d_longest_dark);
        block whole{0, 0};
        for (const block& part : d_window)
            whole = {whole.energy + part.energy, whole.samples + part.samples};
        const double mean = whole.energy > 0 ? whole.energy / whole.samples : 0;
        if (mean > 0)
            watch_drift(mean);
        else
            d_window.clear(); // what follows so long a darkness is a new signal
        const size_t pols = plan().polarizations, count = d_measured - d_passed;
        scale(d_held.data() + d_passed * pols, count * pols,
              mean > 0 ? std::min(std::sqrt(plan().power / mean), 1e38) : 0,
              static_cast<sample*>(append(count)[0]));
        d_passed = d_measured;
    }

    void watch_drift(double mean) {
        d_first_mean = d_first_mean > 0 ? d_first_mean : mean;
        const double drift = mean / d_first_mean;
        if (std::max(drift, 1 / drift) <= plan().most_drift || std::exchange(d_has_warned, true))
            return;
        std::string text = plan().warning;
        fill(text, "drift_db", 10 * std::log10(drift), 1);
        publish({{warning_key + text, 1}});
    }

    void forget_passed() {
        d_held.erase(d_held.begin(), d_held.begin() + d_passed * plan().polarizations);
        d_measured -= std::exchange(d_passed, 0);
    }

    std::shared_ptr<const launch> d_kernel;
    std::vector<sample> d_held;
    size_t d_passed = 0, d_measured = 0; // samples of those held
    std::deque<block> d_window;
    size_t d_dark_start = 0, d_dark_run = 0, d_longest_dark = 0; // samples
    double d_first_mean = 0;
    bool d_has_warned = false;
};

} // namespace

launch::launch(tables plan) : d_plan(std::move(plan)) {
    require_non_negative(d_plan.power, "power");
    require_count(d_plan.block_samples, 1, max_table, "block_samples");
    require_count(d_plan.first_window, 1, d_plan.window, "first_window");
    d_ports = {{field_port(d_plan.polarizations)}, {field_port(d_plan.polarizations)}};
}

std::unique_ptr<stream> launch::open(size_t outputs, uint64_t) const {
    return std::make_unique<launch_stream>(shared_from_this(), outputs);
}

} // namespace gr::kerr::kernel
