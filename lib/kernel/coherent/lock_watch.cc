// SPDX-License-Identifier: GPL-3.0-or-later
#include "lock_watch.h"

#include <cmath>

namespace gr::kerr::kernel {
namespace {

constexpr float lost_nats =
    40; // a false alarm in 1e17 symbols, if the noise is as it is taken to be
constexpr float pilot_nats = 20;  // and in 5e8 pilots
constexpr float lead_nats = 7;    // over the next best account of the pilots: 1,000 to 1
constexpr float deepest_nats = 7; // so that it takes three pilots, and no spike will do
constexpr float step = 3;         // of power, that the level's tests look for

} // namespace

lock_watch::lock_watch(int folds, int64_t first_period)
    : d_phase{0, first_period}, d_weaker(d_phase), d_stronger(d_phase), d_pilots(folds, d_phase) {
    for (int r = 0; r < folds; ++r)
        d_turns.emplace_back(std::polar(1.0, 2 * M_PI * r / folds));
}

void lock_watch::lose(const change_test& test) {
    d_lost_since = std::min(d_lost_since.value_or(INT64_MAX), test.since);
}

// The level's tests take the points for Gaussian, whose energy varies more than any usual symbols'.
void lock_watch::add_points(float evidence_nats, float level, size_t count, int64_t end_period) {
    const float prior_nats = count * std::log(step);
    d_phase.add(-evidence_nats, end_period);
    d_weaker.add(prior_nats - (step - 1) * level, end_period);
    d_stronger.add((1 - 1 / step) * level - prior_nats, end_period);
    for (const change_test* test : {&d_phase, &d_weaker, &d_stronger})
        if (test->nats > lost_nats)
            lose(*test);
}

int lock_watch::add_pilot(const alphabet& symbols, float variance, sample point, sample sent,
                          int64_t period) {
    const auto nats_of = [&](sample x) {
        const sample miss = point - x;
        return std::min(deepest_nats,
                        (miss.real() * miss.real() + miss.imag() * miss.imag()) / variance);
    };
    float any = 0;
    for (size_t i = 0; i < symbols.points.size(); ++i) {
        const float nats = nats_of(symbols.points[i]);
        any +=
            symbols.priors[i] * (nats < deepest_nats ? std::exp(-nats) : std::exp(-deepest_nats));
    }
    const float own = nats_of(sent);
    size_t best = 0;
    for (size_t r = 0; r < d_pilots.size(); ++r) {
        d_pilots[r].add(own + (r ? -nats_of(sent * d_turns[r]) : std::log(any)), period);
        best = d_pilots[r].nats > d_pilots[best].nats ? r : best;
    }
    const auto competes = [&](const change_test& other) {
        return &other != &d_pilots[best] && other.nats > d_pilots[best].nats - lead_nats;
    };
    const bool is_tied = std::any_of(d_pilots.begin(), d_pilots.end(), competes);
    if (d_pilots[best].nats < (is_tied ? 4 : 1) * pilot_nats)
        return 0;
    if (best == 0)
        lose(d_pilots[0]);
    std::fill(d_pilots.begin(), d_pilots.end(), change_test{0, period});
    return best;
}

} // namespace gr::kerr::kernel
