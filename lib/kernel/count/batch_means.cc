// SPDX-License-Identifier: GPL-3.0-or-later
#include "batch_means.h"

#include "clopper_pearson.h"
#include "kernel/core/checks.h"

#include <boost/math/distributions/chi_squared.hpp>
#include <boost/math/distributions/students_t.hpp>

#include <array>

namespace gr::kerr::kernel {
namespace {

// Of each test for correlation. A run has up to six, so plain noise fails one in a thousand or so.
constexpr double false_alarm = 1e-4;

struct quantiles {
    double widening; ///< (t / z)^2
    double limit;    ///< of chi^2 over its mean, at `false_alarm`
};

const quantiles& quantiles_of(size_t degrees) {
    static const auto table = [] {
        using namespace boost::math;
        // In long double, Boost's templates would take as long again to compile.
        using in_double = policies::policy<policies::promote_double<false>>;
        std::array<quantiles, most_blocks> all{{{NAN, NAN}}};
        for (size_t n = 1; n < all.size(); ++n)
            all[n] = {
                std::pow(quantile(students_t_distribution<double, in_double>(n), 0.975) / z_95, 2),
                quantile(complement(chi_squared_distribution<double, in_double>(n), false_alarm)) /
                    n};
        return all;
    }();
    return table[degrees];
}

struct estimate {
    double variance; ///< of the total
    quantiles by_chance;

    /// With Student's t on what passes the part that is `known`.
    double widened(double known) const { return known + (variance - known) * by_chance.widening; }
};

class block_series {
public:
    explicit block_series(const block_sums& blocks) : d_blocks(blocks) {
        require(blocks.size() <= most_blocks, "blocks: are too many");
        for (const block_sum& block : blocks)
            total = {total.sum + block.sum, total.weight + block.weight};
        d_mean = total.sum / total.weight;
        fine = grouped(0);
    }

    /// From that many groups of about equal weight; with 0, from the blocks themselves.
    estimate grouped(size_t groups) const {
        std::array<block_sum, most_blocks> residuals = {};
        double before = 0, variance = 0;
        for (size_t k = 0; k < d_blocks.size(); ++k) {
            const block_sum& block = d_blocks[k];
            if (!(block.weight > 0))
                continue;
            const double middle = (before + block.weight / 2) / total.weight;
            block_sum& group =
                residuals[groups ? std::min<size_t>(middle * groups, groups - 1) : k];
            group = {group.sum + residual(block), group.weight + block.weight};
            before += block.weight;
        }
        size_t count = 0;
        for (const block_sum& group : residuals)
            if (group.weight > 0) {
                variance += group.sum * group.sum / (1 - group.weight / total.weight);
                ++count;
            }
        return count < 2 ? estimate{NAN, {NAN, NAN}} : estimate{variance, quantiles_of(count - 1)};
    }

    /// The variance that the steps between neighbours show, to which slow changes add little.
    double fast_variance() const {
        double squares = 0, shares = 0;
        for (size_t k = 1; k < d_blocks.size(); ++k) {
            squares += std::pow(residual(d_blocks[k]) - residual(d_blocks[k - 1]), 2);
            shares += (d_blocks[k].weight + d_blocks[k - 1].weight) / total.weight;
        }
        return squares / shares;
    }

    /// Single blocks show bursts best, and eight groups a slow drift.
    bool passes(double independent, double allowance = 0) const {
        for (const estimate& found : {fine, grouped(8)})
            if (found.variance - allowance > found.by_chance.limit * independent)
                return true;
        return false;
    }

    /// Of the total, widened so that 1.96 deviations make the interval. Correlation makes a rate
    /// skewed, and a run cannot tell how far it reaches. So the widest of three lengths is taken:
    /// on slow XPM that holds the mean 19 times in 20, where any one of them does 18 times.
    double variance(double known, bool is_slow) const {
        double most = std::fmax(known, fine.widened(known));
        for (size_t groups : {4, 8, 16})
            if (is_slow || groups == 8)
                most = std::fmax(most, grouped(groups).widened(known));
        return most;
    }

    /// If the sums are counts of errors, the total's variance were they independent.
    double binomial_variance() const {
        const double rarer = std::min(total.sum, total.weight - total.sum);
        return rarer > 0 ? rarer * (1 - rarer / total.weight) : 0;
    }

    block_sum total{0, 0};
    estimate fine;

private:
    double residual(const block_sum& block) const { return block.sum - d_mean * block.weight; }

    const block_sums& d_blocks;
    double d_mean;
};

// Where no correlation is found, a weak one may still hide. The tests find most that more than
// double the variance, so an interval is widened by at most this, which also bounds its own noise.
constexpr double most_unproven_widening = M_SQRT2;

} // namespace

uint64_t block_length(uint64_t symbols) {
    uint64_t length = 2;
    while (length * most_blocks < symbols && length < uint64_t{1} << 57)
        length *= 2;
    return length;
}

bool is_correlated(const block_sums& blocks) {
    const block_series run(blocks);
    return run.passes(run.fast_variance());
}

// Among few errors, a pair that shares a block by chance adds 2 to the variance, and is no
// evidence.
bool are_errors_correlated(const block_sums& blocks) {
    const block_series run(blocks);
    return run.passes(run.binomial_variance(), 2);
}

double margin_of_mean(const block_sums& blocks, bool is_slow) {
    const block_series run(blocks);
    const double independent = run.fine.widened(0);
    if (std::isnan(independent))
        return NAN;
    if (is_slow || run.passes(run.fast_variance()))
        return z_95 * std::sqrt(run.variance(0, true)) / run.total.weight;
    const double deviation =
        std::sqrt(std::max(independent, run.variance(run.fine.variance, false)));
    return z_95 * std::min(deviation, most_unproven_widening * std::sqrt(independent)) /
           run.total.weight;
}

std::pair<double, double> rate_interval(uint64_t errors, uint64_t trials, const block_sums& blocks,
                                        bool is_slow) {
    require(errors <= trials, "errors: more than there are symbols");
    const block_series run(blocks);
    const double binomial = run.binomial_variance();
    if (binomial == 0)
        return clopper_pearson(errors, trials);
    is_slow = is_slow || are_errors_correlated(blocks);
    const double design_effect = run.variance(binomial, is_slow) / binomial;
    const auto [low, high] = clopper_pearson(errors / design_effect, trials / design_effect);
    if (is_slow || design_effect == 1)
        return {low, high};
    const auto [exact_low, exact_high] = clopper_pearson(errors, trials);
    const double rate = double(errors) / trials;
    return {std::max(low, rate - most_unproven_widening * (rate - exact_low)),
            std::min(high, rate + most_unproven_widening * (exact_high - rate))};
}

} // namespace gr::kerr::kernel
