// SPDX-License-Identifier: GPL-3.0-or-later
#include "neighbour_points.h"

#include "coupled_loops.h"
#include "kernel/random/random.h"

#include <cmath>
#include <cstring>
#include <utility>

namespace gr::kerr::kernel {

neighbour_points::neighbour_points(const coupled_channel& kernel) : d_plan(kernel.plan) {
    constexpr size_t most_kept_symbols = 1 << 22; // which take 72 MB with their noise
    size_t symbols = 0;
    for (size_t other = 0; other < d_plan.neighbours.size(); ++other)
        symbols += kernel.bins_of(other);
    d_draws.resize(symbols <= most_kept_symbols ? d_plan.neighbours.size() : 1);
}

void neighbour_points::choose(const coupled_channel::xpm_term& term, int64_t first, size_t count) {
    d_term = &term;
    d_first = first;
    draws& kept = d_draws[term.neighbour % d_draws.size()];
    if (std::exchange(kept.neighbour, term.neighbour) != term.neighbour) {
        kept.symbols.forget();
        for (auto& noise : kept.noise)
            noise.forget();
    }
    const int64_t pols = d_plan.polarizations;
    kept.symbols.move_to(first * pols, count * pols, [&](int64_t from, size_t many, void* to) {
        d_plan.neighbours[term.neighbour].source->run({from, many, nullptr, &to});
    });
    for (int64_t p = 0; p < pols && term.noise_variance > 0; ++p)
        kept.noise[p].move_to(first, count, [&](int64_t from, size_t many, sample* to) {
            std::fill_n(to, many, 0);
            add_noise({d_plan.seed, purpose::neighbour_noise, uint32_t(2 * term.neighbour + p)},
                      from, many, 1, to);
        });
}

void neighbour_points::read(size_t skipped, size_t count, sample* const* points) {
    draws& kept = d_draws[d_term->neighbour % d_draws.size()];
    const sample* const amplitudes = d_plan.neighbours[d_term->neighbour].amplitudes.data();
    const int64_t pols = d_plan.polarizations, first = d_first + skipped;
    for (int64_t p = 0; p < pols; ++p) {
        kept.symbols.visit(
            first * pols, count * pols, [&](int64_t from, size_t many, const uint8_t* symbols) {
                sample* to = points[p] + (from / pols - first);
                const sample* const table = amplitudes; // in a register, though bytes may alias it
                const size_t step = pols;
#pragma GCC unroll 4
                for (size_t k = p; k < many; k += step)
                    std::memcpy(to++, table + symbols[k], sizeof(sample));
            });
        if (d_term->noise_variance > 0)
            kept.noise[p].visit(first, count, [&](int64_t from, size_t many, const sample* noise) {
                add_scaled(noise, many, std::sqrt(d_term->noise_variance),
                           points[p] + (from - first));
            });
    }
    if (d_term->jones)
        pass_jones(points, count, d_plan.joneses[d_term->jones - 1]);
}

} // namespace gr::kerr::kernel
