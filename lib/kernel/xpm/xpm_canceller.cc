// SPDX-License-Identifier: GPL-3.0-or-later
#include "xpm_canceller.h"

#include <gnuradio/kerr/kernel/stream.h>

#include "kernel/core/checks.h"
#include "kernel/core/placeholders.h"
#include "kernel/core/sample_history.h"

namespace gr::kerr::kernel {
namespace xpm {
namespace {

constexpr int64_t margin = 512, hop = frame_periods - 2 * margin;
// Each step halves a weight's error, and the gain lost goes as its square. One of EM does less, by
// the share of the error that soft decisions hide.
constexpr int known_steps = 8, blind_steps = 16;
constexpr int64_t frames_a_blind_step = 4; // which then takes a quarter of the time
constexpr size_t least_periods = 256;      // their mean energy is good to 6 % or better
// That of 0.1 rad, which takes the corners of 64-QAM to the edge of their decisions.
constexpr double most_turned_energy = 0.01;

fit untrained(const tables& plan) {
    return {decltype(fit::weights)(plan.terms.size()), {0.01, 0.01, 0.01}};
}

/// Unrelated points are twice the constellation's own variance from the sent ones. That is 1, less
/// the energy of its mean.
bool follows_sent(const tables& plan, const fit& learnt) {
    return learnt.variances[0] < 1 - std::norm(mean_point(plan));
}

/// Points have a mean energy of 1, and noise as strong as they are doubles it. Below, it allows
/// 5 deviations of Gaussian points, and the shortfall of a least-squares gain at 10 dB.
bool is_on_scale(const tables& plan, const frame& loaded) {
    const double symbols = std::max<size_t>(loaded.live_periods() * plan.polarizations, 1);
    return loaded.mean_energy() > 0.9 - 5 / std::sqrt(symbols) && loaded.mean_energy() < 2.5;
}

std::optional<fit> fitted(const tables& plan, const std::vector<int16_t>& known,
                          const sample* points, size_t periods) {
    const size_t pols = plan.polarizations, count = std::min(periods * pols, known.size());
    sample_history history(pols, margin);
    history.append(points, periods);
    history.append_zeros(frame_periods);
    const auto work = std::make_unique<frame>();
    std::vector<int16_t> sent(frame_periods * pols, -1);
    fit learnt = untrained(plan);
    for (int step = 0; step <= known_steps; ++step) {
        evidence seen;
        for (size_t first = 0; first < count; first += hop * pols) {
            for (size_t k = 0; k < hop * pols; ++k)
                sent[margin * pols + k] = first + k < count ? known[first + k] : -1;
            work->load(plan, history.at(int64_t(first / pols) - margin));
            if (!is_on_scale(plan, *work))
                continue;
            work->cancel(plan, learnt);
            work->compare_with_sent(plan, learnt, sent.data(), seen);
        }
        if (seen.symbols == 0)
            return std::nullopt;
        improve(learnt, seen);
        if (!follows_sent(plan, learnt))
            return std::nullopt;
    }
    return learnt;
}

/// The mean error energy that one phase a polarisation would take out.
double turned_energy(const tables& plan, const std::vector<int16_t>& known, const sample* points,
                     size_t periods) {
    const size_t pols = plan.polarizations;
    std::array<std::complex<double>, 2> sums;
    for (size_t k = 0; k < std::min(periods * pols, known.size()); ++k)
        if (const float size = std::abs(points[k]);
            known[k] >= 0 && size > 0) // so that a spike is one vote
            sums[k % pols] += points[k] / size * std::conj(plan.symbols->points[known[k]]);
    return (4 - 2 * std::cos(std::arg(sums[0])) - 2 * std::cos(std::arg(sums[1]))) / pols;
}

bool is_alike(const tables& a, const tables& b) {
    return a.symbols->points == b.symbols->points && a.terms.size() == b.terms.size();
}

class cancelling_stream : public stream {
public:
    explicit cancelling_stream(const xpm_canceller& kernel)
        : stream(kernel.ports(), 1),
          d_kernel(std::static_pointer_cast<const xpm_canceller>(kernel.shared_from_this())),
          d_pols(kernel.plan.polarizations), d_points(d_pols, margin),
          d_fit(kernel.fixed.value_or(untrained(kernel.plan))), d_has_learnt(kernel.fixed),
          d_awaits_known(!kernel.fixed && !kernel.known.empty()), d_is_blind(!kernel.fixed) {}

    void adopt(base::sptr kernel) override {
        const auto next = std::static_pointer_cast<const xpm_canceller>(kernel);
        if (!is_alike(next->plan, d_kernel->plan)) {
            d_fit = untrained(next->plan);
            d_has_learnt = false;
        }
        d_kernel = next;
        d_awaits_known &= !next->known.empty();
        d_is_blind = true;
    }

    void push(const void* const* in, size_t steps) override {
        const auto* points = static_cast<const sample*>(in[0]);
        for (size_t done = 0; done < steps; done += hop) { // a piece at a time stays in the cache
            d_points.append(points + done * d_pols, std::min<size_t>(hop, steps - done));
            d_end = d_points.end();
            advance();
        }
    }

    void finish() override {
        if (std::exchange(d_has_finished, true))
            return;
        d_points.append_zeros(frame_periods);
        advance();
    }

private:
    bool has(int64_t periods) const { return d_has_finished || d_end >= periods + margin; }
    void warn(const std::string& text) { publish({{warning_key + text, 1}}); }

    void advance() {
        if (d_awaits_known) {
            const int64_t periods = d_kernel->known.size() / d_pols;
            if (!has(periods))
                return;
            train(std::min(periods + margin, d_end));
        }
        while (int64_t(written()) < d_end && has(written() + hop))
            run_frame(written());
        d_points.forget_before(written() - margin);
    }

    void train(size_t periods) {
        d_awaits_known = false;
        const auto learnt = d_kernel->learn(d_points.at(0), periods);
        if (learnt) {
            d_fit = *learnt;
            d_has_learnt = true;
            d_is_blind = false;
            if (turned_energy(d_kernel->plan, d_kernel->known, d_points.at(0), periods) >
                std::max(d_fit.variances[0] / 2, most_turned_energy))
                warn("most of its points' error is a constant phase, which can mislead it; take "
                     "that out first, as coherent_receiver and equalizer do");
        } else if (periods > 0) {
            warn("its first points do not follow the known symbols, so it learns from its own "
                 "decisions; is there a delay, a gain, a rotation or no lock?");
        }
    }

    void run_frame(int64_t first) {
        const tables& plan = d_kernel->plan;
        const sample* points = d_points.at(first - margin);
        const size_t count = std::min(hop, d_end - first);
        d_frame->load(plan, points);
        auto* out = static_cast<sample*>(append(count)[0]);
        const bool is_full = d_frame->live_periods() >= least_periods;
        if (!is_on_scale(plan, *d_frame)) { // its decisions would be wrong, and its angles too
            if (is_full)
                warn_of_scale();
            std::copy_n(points + margin * d_pols, count * d_pols, out);
            return;
        }
        const bool can_learn = d_is_blind && is_full;
        for (int step = 0; can_learn && !d_has_learnt && step < blind_steps; ++step) {
            d_frame->cancel(plan, d_fit);
            learn_from_decisions();
        }
        d_has_learnt |= can_learn;
        d_frame->cancel(plan, d_fit);
        d_frame->store(points, margin, count, out);
        if (can_learn && first / hop % frames_a_blind_step == 0)
            learn_from_decisions();
    }

    void learn_from_decisions() {
        evidence seen;
        d_frame->compare_with_decisions(d_kernel->plan, d_fit, seen);
        improve(d_fit, seen);
    }

    void warn_of_scale() {
        if (std::exchange(d_has_warned, true))
            return;
        std::string text = "its input has a mean energy of {dB} dB, where link.points have 0, so "
                           "it passes unchanged; give it points on their scale";
        fill(text, "dB", 10 * std::log10(d_frame->mean_energy()), 1);
        warn(text);
    }

    std::shared_ptr<const xpm_canceller> d_kernel;
    const size_t d_pols;
    sample_history d_points;
    const std::unique_ptr<frame> d_frame = std::make_unique<frame>();
    fit d_fit;
    int64_t d_end = 0; // of the real periods
    bool d_has_learnt, d_awaits_known, d_is_blind, d_has_finished = false, d_has_warned = false;
};

} // namespace
} // namespace xpm

xpm_canceller::xpm_canceller(xpm::tables given, std::vector<int16_t> symbols,
                             std::optional<xpm::fit> learnt)
    : plan(std::move(given)), known(std::move(symbols)), fixed(std::move(learnt)) {
    require_count(plan.polarizations, 1, 2, "polarizations");
    require(plan.symbols != nullptr, "symbols: are missing");
    require_count(plan.terms.size(), 2, 16, "terms");
    for (size_t index = 0; index < plan.terms.size(); ++index) {
        const auto [lag, is_odd, tracks] = plan.terms[index];
        require((lag == 0) == (index < 2) && (lag > 0 || tracks == plan.terms[0].tracks) &&
                    lag <= xpm::most_lag &&
                    (tracks == 1 || (tracks == 4 && plan.polarizations == 2)),
                "terms: must be the rotation twice, and then others within reach");
    }
    for (float decay : plan.decays)
        require(decay >= 0 && decay < 1, "decays: must be from 0 to below 1");
    require(known.size() % plan.polarizations == 0, "known: must be whole periods");
    for (int symbol : known)
        require(symbol < int(plan.symbols->points.size()), "known: holds a symbol with no point");
    if (fixed) {
        require(fixed->weights.size() == plan.terms.size(), "fit: is of other terms");
        for (double variance : fixed->variances)
            require(variance > 0 && is_finite(variance), "fit: has a variance that cannot be");
    }
    const port points{scalar::complex, plan.polarizations};
    d_ports = {{points}, {points}};
}

std::unique_ptr<stream> xpm_canceller::open(size_t, uint64_t) const {
    return std::make_unique<xpm::cancelling_stream>(*this);
}

std::optional<xpm::fit> xpm_canceller::learn(const sample* points, size_t periods) const {
    return xpm::fitted(plan, known, points, periods);
}

} // namespace gr::kerr::kernel
