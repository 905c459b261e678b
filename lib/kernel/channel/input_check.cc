// SPDX-License-Identifier: GPL-3.0-or-later
#include "input_check.h"

#include "kernel/core/checks.h"
#include "kernel/core/placeholders.h"

namespace gr::kerr::kernel {
namespace {

// A rest is at most an eighth of the signal before it, so a short stream has few.
constexpr size_t windows_per_rest = 8;

/// The share of the power at or beyond each bin, on both sides.
std::vector<double> shares_beyond(const std::vector<double>& shares) {
    const size_t half = shares.size() / 2;
    std::vector<double> beyond(half + 1, shares[half]);
    for (size_t k = half; k-- > 0;)
        beyond[k] = beyond[k + 1] + shares[k] + (k ? shares[shares.size() - k] : 0);
    return beyond;
}

std::string line_complaint(const input_limits::shape_limits& limits, const field_reading& seen) {
    const auto& shares = seen.shares;
    const size_t bins = shares.size();
    const size_t top = std::max_element(shares.begin(), shares.end()) - shares.begin();
    // A weak input may be one channel alone. One with the power of all must spread as all do.
    const double spread = std::clamp(seen.mean_power, limits.channel_power, limits.power);
    if (shares[top] <= limits.line_share * limits.channel_power / spread)
        return "";
    const double share = shares[(top + bins - 1) % bins] + shares[top] + shares[(top + 1) % bins];
    const double cycles = static_cast<double>(top) / bins - (2 * top >= bins);
    std::string text = limits.line_complaint;
    fill(text, "line_percent", 100 * share, 0);
    fill(text, "line_ghz", cycles * limits.sample_rate / 1e9, 1);
    return text;
}

/// The power at which a stretch's ends may be abrupt. A lone pulse, well under a symbol long, has
/// no such excuse for its width.
double excused_end_power(const field_reading& seen, size_t samples_per_symbol) {
    const bool is_cut = seen.silent_before == 0 || seen.silent_after == 0;
    const double duration = seen.mean_power * seen.samples / seen.peak_power;
    // An end that was cut at a zero crossing, or then filtered, is weak and still leaks.
    if (is_cut || 2 * duration >= samples_per_symbol)
        return std::max(seen.end_power, std::sqrt(seen.mean_cubed_power / seen.mean_power));
    return seen.samples >= samples_per_symbol ? seen.end_power : 0;
}

std::string width_complaint(const input_limits& all, const field_reading& seen,
                            const std::vector<double>& beyond, double white) {
    const auto& limits = *all.shape;
    const double bins = seen.shares.size(), energy = seen.mean_power * seen.samples;
    // Sparse pulses count as the steady signal whose Kerr effect is as strong.
    const double steady = std::sqrt(seen.mean_cubed_power / seen.mean_power / limits.cubed_ratio);
    const double level = std::min(std::max(seen.mean_power, steady), limits.power + white);
    const double scatter = 1 + limits.spare_samples / seen.samples;
    const double leaked =
        excused_end_power(seen, all.samples_per_symbol) * limits.end_leakage / energy;
    for (size_t k = 1; k < beyond.size(); ++k) {
        const double most = limits.power_beyond[k] + 2 * white * (1 - 2 * (k - 1) / bins);
        if (level * (beyond[k] - leaked * bins / k) <= scatter * most + limits.stray_power)
            continue;
        const auto is_reached = [](double share) { return share >= 0.01; };
        const size_t reach = std::count_if(beyond.begin(), beyond.end(), is_reached);
        std::string text = limits.width_complaint;
        fill(text, "edge_ghz", k / bins * limits.sample_rate / 1e9, 1);
        fill(text, "reach_ghz", std::max(k, reach - 1) / bins * limits.sample_rate / 1e9, 1);
        return text;
    }
    return "";
}

std::string hole_complaint(const input_limits::shape_limits& limits, const field_reading& seen) {
    const double duty = std::sqrt(std::pow(seen.mean_power, 3) / seen.mean_cubed_power);
    if (!(duty * seen.samples >= limits.hole_samples))
        return "";
    const size_t bins = seen.shares.size();
    std::vector<double> cells(limits.least_cells.size());
    for (size_t k = 0; k < bins; ++k)
        cells[k / limits.cell_bins] += seen.shares[(k + bins / 2) % bins];
    const double top = *std::max_element(cells.begin(), cells.end());
    const auto is_flank = [&](double cell) { return cell >= limits.flank_share * top; };
    const size_t first = std::find_if(cells.begin(), cells.end(), is_flank) - cells.begin();
    const size_t end = cells.rend() - std::find_if(cells.rbegin(), cells.rend(), is_flank);
    const auto lack = [&](size_t k) { return limits.least_cells[k] * top - cells[k]; };
    size_t deepest = first;
    for (size_t k = first; k < end; ++k)
        deepest = lack(k) > lack(deepest) ? k : deepest;
    if (!(first < end && lack(deepest) > 0))
        return "";
    const double cycles = (deepest + 0.5) * limits.cell_bins / bins - 0.5;
    std::string text = limits.hole_complaint;
    fill(text, "hole_ghz", cycles * limits.sample_rate / 1e9, 1);
    return text;
}

std::string complaint_of(const input_limits& limits, const field_reading& seen) {
    const double most_power = limits.power.mean + limits.power.spare_energy / seen.samples;
    if (!limits.shape)
        return seen.mean_power > most_power ? limits.power.complaint : "";
    const auto& shape = *limits.shape;
    const auto beyond = shares_beyond(seen.shares);
    // As the outermost eighth of the spectrum shows it.
    const double white =
        std::min(8 * beyond[7 * beyond.size() / 8] * seen.mean_power, shape.white_power);
    if (seen.mean_power > most_power + 2 * white)
        return limits.power.complaint;
    if (std::string text = line_complaint(shape, seen); !text.empty())
        return text;
    const double most_cubes =
        shape.cubed_margin * shape.cubed_ratio * std::pow(shape.power + white, 2) * seen.mean_power;
    const double spare_cubes = shape.spare_cubes * std::pow(1 + white / shape.power, 3);
    if (seen.mean_cubed_power > most_cubes + spare_cubes / seen.samples)
        return shape.peak_complaint;
    const std::string text = width_complaint(limits, seen, beyond, white);
    return text.empty() ? hole_complaint(shape, seen) : text;
}

size_t bins_of(const std::optional<input_limits::shape_limits>& shape) {
    if (!shape)
        return 0;
    require_count(shape->power_beyond.size(), 16, max_table / 2, "power_beyond");
    require(shape->channel_power > 0 && shape->channel_power <= shape->power,
            "channel_power: must be above 0, and at most the power of all");
    const size_t bins = 2 * (shape->power_beyond.size() - 1);
    require(shape->cell_bins && shape->least_cells.size() == (bins - 1) / shape->cell_bins + 1,
            "least_cells: need one for each cell");
    return bins;
}

} // namespace

input_limits::input_limits(size_t polarizations, size_t samples_per_symbol, size_t window,
                           size_t rests, power_limit power, std::optional<shape_limits> shape)
    : meter(polarizations, bins_of(shape)), samples_per_symbol(samples_per_symbol), window(window),
      rests(rests), power(std::move(power)), shape(std::move(shape)) {
    require_count(samples_per_symbol, 1, max_sps, "samples_per_symbol");
    require_count(window, 2, max_table, "window");
}

void require_fields(const std::vector<port>& ports, const std::vector<input_limits::sptr>& limits) {
    require_count(limits.size(), 0, ports.size(), "limits");
    for (size_t p = 0; p < limits.size(); ++p)
        require(limits[p] && ports[p] == port{scalar::complex, ports[0].items_per_step,
                                              limits[p]->meter.polarizations()},
                "limits: do not fit the kernel's inputs");
}

input_check::input_check(const std::vector<input_limits::sptr>& limits, size_t skipped) {
    for (const auto& one : limits)
        d_inputs.push_back({one, skipped});
}

void input_check::push(const void* const* in, size_t samples) {
    // All inputs go in step, so that the earliest fault is the one found.
    for (size_t done = 0, count; done < samples && d_complaint.empty(); done += count) {
        count = samples - done;
        for (const input& one : d_inputs) {
            const size_t held = one.held.size() / one.limits->meter.polarizations();
            count = std::min(count, one.to_skip ? one.to_skip : one.limits->window - held);
        }
        for (size_t port = 0; port < d_inputs.size(); ++port) {
            input& one = d_inputs[port];
            if (one.to_skip) {
                one.to_skip -= count;
                continue;
            }
            const size_t pols = one.limits->meter.polarizations();
            const sample* first = static_cast<const sample*>(in[port]) + done * pols;
            one.held.insert(one.held.end(), first, first + count * pols);
            if (one.held.size() == one.limits->window * pols)
                judge(port, false);
        }
    }
}

void input_check::finish() {
    for (size_t port = 0; port < d_inputs.size(); ++port)
        judge(port, true);
}

bool input_check::has_passed() const {
    return std::any_of(d_inputs.begin(), d_inputs.end(), [](const input& in) { return in.passed; });
}

void input_check::judge(size_t port, bool is_last) {
    if (!d_complaint.empty())
        return;
    input& one = d_inputs[port];
    const input_limits& limits = *one.limits;
    const auto seen =
        limits.meter.read(one.held.data(), one.held.size() / limits.meter.polarizations());
    // What starts late in a window begins the next, so that no lone pulse is cut in two.
    if (!is_last && seen.silent_after == 0 && 2 * seen.silent_before > limits.window) {
        const size_t dropped = (seen.silent_before - 1) * limits.meter.polarizations();
        one.held.erase(one.held.begin(), one.held.begin() + dropped);
        return;
    }
    one.held.clear();
    if (seen.samples == 0)
        return;
    d_complaint = complaint_of(limits, seen);
    if (d_complaint.empty()) {
        const size_t rests = std::min(one.passed / windows_per_rest, limits.rests);
        one.passed += 1 + rests;
        one.to_skip = rests * limits.window;
        return;
    }
    fill(d_complaint, "input", port, 0);
    fill(d_complaint, "mean_dbm", 10 * std::log10(1e3 * seen.mean_power), 1);
    fill(d_complaint, "peak_dbm", 10 * std::log10(1e3 * seen.peak_power), 1);
}

} // namespace gr::kerr::kernel
