// SPDX-License-Identifier: GPL-3.0-or-later
#include "kerr_regression.h"

#include "kernel/core/checks.h"
#include "kernel/core/cores.h"
#include "kernel/core/shared_tasks.h"
#include "kernel/filter/fft_plans.h"
#include "node_walk.h"
#include "regression_loops.h"

namespace gr::kerr::kernel {
namespace {

// A chunk's error over its signal. Points that are not of these symbols give about `chunk`.
constexpr float unrelated_error = 4;
// Over the median chunk's error. Noise alone scatters by 6 %, so this is a slip or a burst.
constexpr float outlying_error = 3;

// Floats between columns, which would otherwise all fall in the same sets of the cache.
constexpr size_t padding = 16;

size_t checked_samples(const kerr_regression::tables& given) {
    const size_t periods = given.frame.length, bins = given.pulse.size();
    require(margins_of(given.frame).hop % kerr_regression::chunk == 0 &&
                given.frame.overlap % kerr_regression::block == 0,
            "frame: must keep whole chunks");
    require_count(given.polarizations, 1, 2, "polarizations");
    require_count(given.nodes, 1, 4096, "nodes");
    require_count(given.echoes, 0, std::min<size_t>(given.frame.overlap, 64), "echoes");
    require(bins == 2 * periods || bins == 4 * periods, "pulse: must have 2 or 4 bins a period");
    require_finite(given.pulse, "pulse");
    for (size_t k = 0; k < 2; ++k)
        require(is_finite(given.first_rad[k] + given.step_rad[k]), "dispersion: must be finite");
    return bins;
}

} // namespace

/// One thread's buffers, and its part of the Gram matrix.
class kerr_regression::worker {
public:
    worker(const kerr_regression& plan, const std::vector<float>& kerr_rad)
        : gram(plan.columns() * plan.columns()), d_plan(plan), d_kerr_rad(kerr_rad),
          d_pols(plan.polarizations()), d_floats(2 * d_pols * chunk),
          d_chunks(margins_of(plan.d_tables.frame).hop / chunk), d_walk(plan.d_fft, plan.d_tables),
          d_store(allocate_floats(d_chunks * (plan.columns() + 2) * (d_floats + padding))) {}

    /// Returns the periods that it used.
    size_t add_frame(const sample* sent, const sample* received, double* scores,
                     shared_tasks& tasks) {
        find_known(sent, received);
        if (d_known.empty())
            return 0;
        for (const size_t c : d_known)
            start_chunk(c, sent + start_of(c) * d_pols);
        d_walk.run(sent, d_kerr_rad, [&](size_t node) {
            tasks.check();
            for (const size_t c : d_known) {
                d_walk.lay_out(node, start_of(c), column(c, node));
                add_and_project(column(c, node), d_kerr_rad[node], expected(c), axes(c), d_pols);
            }
        });

        std::vector<float> errors;
        for (const size_t c : d_known)
            errors.push_back(take_residual(c, received + start_of(c) * d_pols));
        std::vector<float> sorted = errors;
        std::sort(sorted.begin(), sorted.end());
        const float most = std::min(unrelated_error, outlying_error * sorted[sorted.size() / 2]);

        const size_t count = d_plan.columns();
        double* const last_row = gram.data() + (count - 1) * count;
        size_t used = 0;
        for (size_t k = 0; k < errors.size(); ++k)
            if (errors[k] <= most) {
                tasks.check();
                for (size_t n = 0; n < d_floats; n += 2 * chunk) // a polarisation fits the cache
                    add_column_products(column(d_known[k], 0) + n, count, 2 * chunk,
                                        d_floats + padding, gram.data());
                used += chunk;
            }
        std::copy_n(last_row, count, scores);
        std::fill_n(last_row, count, 0.0);
        return used;
    }

    std::vector<double> gram; ///< its lower triangle, without the last row

private:
    size_t start_of(size_t c) const { return d_plan.d_tables.frame.overlap + c * chunk; }
    float* column(size_t c, size_t index) const {
        return d_store.get() + (c * (d_plan.columns() + 2) + index) * (d_floats + padding);
    }
    float* axes(size_t c) const { return column(c, d_plan.columns()); }
    /// The points that the earlier estimate gives.
    float* expected(size_t c) const { return column(c, d_plan.columns() + 1); }

    static sample at(const float* planes, size_t pol, size_t n) {
        return {planes[2 * pol * chunk + n], planes[(2 * pol + 1) * chunk + n]};
    }
    static void put(sample value, float* planes, size_t pol, size_t n) {
        planes[2 * pol * chunk + n] = value.real();
        planes[(2 * pol + 1) * chunk + n] = value.imag();
    }

    void lay_out(const sample* from, float* planes) const {
        for (size_t p = 0; p < d_pols; ++p)
            for (size_t j = 0; j < block; ++j)
                for (size_t b = 0; b < chunk_blocks; ++b)
                    put(from[(b * block + j) * d_pols + p], planes, p, j * chunk_blocks + b);
    }

    /// A chunk needs its own points, and every symbol that dispersion mixes with them.
    void find_known(const sample* sent, const sample* received) {
        const auto are_known = [&](const sample* first, size_t periods) {
            return std::all_of(first, first + periods * d_pols,
                               [](sample value) { return is_finite(value); });
        };
        d_known.clear();
        for (size_t c = 0; c < d_chunks; ++c)
            if (are_known(received + start_of(c) * d_pols, chunk) &&
                are_known(sent + c * chunk * d_pols, chunk + 2 * d_plan.d_tables.frame.overlap))
                d_known.push_back(c);
    }

    /// Gram and Schmidt's, on each block's X and Y.
    void make_orthonormal(float* planes) const {
        for (size_t b = 0; b < chunk_blocks; ++b)
            for (size_t p = 0; p < d_pols; ++p) {
                sample along = 0;
                for (size_t n = b; p == 1 && n < chunk; n += chunk_blocks)
                    along += at(planes, 1, n) * std::conj(at(planes, 0, n));
                float energy = 0;
                for (size_t n = b; n < chunk; n += chunk_blocks) {
                    put(at(planes, p, n) - along * at(planes, 0, n), planes, p, n);
                    energy += std::norm(at(planes, p, n));
                }
                const float scale = energy > 1e-6f ? 1 / std::sqrt(energy) : 0; // else rounding
                for (size_t n = b; n < chunk; n += chunk_blocks)
                    put(at(planes, p, n) * scale, planes, p, n);
            }
    }

    void start_chunk(size_t c, const sample* sent) const {
        lay_out(sent, expected(c));
        std::copy_n(expected(c), d_floats, axes(c));
        make_orthonormal(axes(c));
        size_t index = d_kerr_rad.size();
        for (size_t lag = 1; lag <= d_plan.d_tables.echoes; ++lag)
            for (const sample* shifted : {sent - lag * d_pols, sent + lag * d_pols}) {
                float *echo = column(c, index++), *turned = column(c, index++);
                lay_out(shifted, echo);
                add_and_project(echo, 0, expected(c), axes(c), d_pols);
                for (size_t p = 0; p < d_pols; ++p)
                    for (size_t n = 0; n < chunk; ++n)
                        put({-at(echo, p, n).imag(), at(echo, p, n).real()}, turned, p, n);
            }
    }

    /// Fills the last column, and returns the worse polarisation's error over its signal.
    float take_residual(size_t c, const sample* received) const {
        float* residual = column(c, d_plan.columns() - 1);
        lay_out(received, residual);
        float worst = 0;
        for (size_t p = 0; p < d_pols; ++p) {
            sample along = 0;
            float energy = 0, error = 0;
            for (size_t n = 0; n < chunk; ++n) {
                along += at(residual, p, n) * std::conj(at(expected(c), p, n));
                energy += std::norm(at(expected(c), p, n));
            }
            const sample inverse = energy / along;
            for (size_t n = 0; n < chunk; ++n) {
                put(at(residual, p, n) * inverse - at(expected(c), p, n), residual, p, n);
                error += std::norm(at(residual, p, n));
            }
            worst = std::isfinite(error / energy) ? std::max(worst, error / energy) : INFINITY;
        }
        add_and_project(residual, 0, expected(c), axes(c), d_pols);
        return worst;
    }

    const kerr_regression& d_plan;
    const std::vector<float>& d_kerr_rad;
    const size_t d_pols, d_floats, d_chunks;
    node_walk d_walk;
    const hwy::AlignedFreeUniquePtr<float[]> d_store;
    std::vector<size_t> d_known; // chunks
};

kerr_regression::kerr_regression(tables given)
    : d_tables(std::move(given)), d_fft(checked_samples(d_tables), d_tables.polarizations, {}) {}

kerr_regression::sums kerr_regression::run(const sample* sent, const sample* received,
                                           size_t periods,
                                           const std::vector<float>& kerr_rad) const {
    require_count(kerr_rad.size(), d_tables.nodes, d_tables.nodes, "kerr_rad");
    require_finite(kerr_rad, "kerr_rad");
    const size_t hop = margins_of(d_tables.frame).hop, count = columns();
    const size_t frames =
        periods < d_tables.frame.length ? 0 : (periods - d_tables.frame.length) / hop + 1;
    sums total{std::vector<double>(count * count), std::vector<double>(frames * count),
               std::vector<double>(frames)};

    shared_tasks tasks;
    std::mutex mutex;
    const size_t shares = std::min(frames, usable_cores());
    tasks.run(shares, true, [&](size_t share) {
        worker own(*this, kerr_rad);
        for (size_t f = share; f < frames; f += shares) {
            const size_t first = f * hop * polarizations();
            total.periods[f] =
                own.add_frame(sent + first, received + first, &total.scores[f * count], tasks);
        }
        const std::lock_guard lock(mutex);
        for (size_t k = 0; k < own.gram.size(); ++k)
            total.gram[k] += own.gram[k];
    });

    for (size_t k = 0; k < total.scores.size(); ++k)
        total.gram[(count - 1) * count + k % count] += total.scores[k];
    for (size_t row = 0; row < count; ++row)
        for (size_t k = 0; k < row; ++k)
            total.gram[k * count + row] = total.gram[row * count + k];
    return total;
}

} // namespace gr::kerr::kernel
