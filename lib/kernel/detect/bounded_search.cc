// SPDX-License-Identifier: GPL-3.0-or-later
// MAP detection by branch and bound: the decisions of detectors.cc, without most of its terms.

#include "bounded_search.h"

#include "kernel/core/checks.h"
#include "kernel/simd/targets.h"

#include <map>
#include <numeric>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/detect/bounded_search.cc"
#include <hwy/foreach_target.h>

#include "detector_output-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kerr::kernel::HWY_NAMESPACE {

HWY_INLINE float largest(const floats& values) {
    return hn::GetLane(hn::MaxOfLanes(f32, values));
}

/// One symbol period at a time; the lanes run along the correlators, or along the constellation.
class searcher {
public:
    explicit searcher(const bounded_search& plan)
        : d_plan(plan), d_stride(round_up(plan.columns, 16) + 16),
          d_scratch(hwy::AllocateAligned<float>(4 * d_stride + plan.re.size())),
          d_re(d_scratch.get()), d_im(d_re + d_stride), d_energy(d_im + d_stride),
          d_metrics(d_energy + d_stride), d_bounds(d_metrics + d_stride) {
        std::fill_n(d_re, 4 * d_stride, 0.0f);
    }

    HWY_INLINE uint8_t decide(const sample* outputs, float inverse_deviation) {
        if (!take(outputs, inverse_deviation))
            return 0;
        const size_t guess = bound();
        const float tolerance =
            0.062f + 2 * rounding * (d_strongest + d_plan.largest_energy); // nats
        const float guessed = rough_weight(guess);
        const float floor =
            guessed > least_weight ? d_top + std::log(guessed) - tolerance : log_weight(guess);

        uint16_t candidates[max_points + 1];
        size_t count = 0;
        for (size_t start = 0; start < d_plan.re.size(); start += 64) {
            uint64_t open = 0;
            for (size_t n = 0; n < 64; n += lanes) {
                uint64_t bits = 0;
                hn::StoreMaskBits(f32, hn::Load(f32, d_bounds + start + n) >= splat(floor),
                                  reinterpret_cast<uint8_t*>(&bits));
                open |= bits << n;
            }
            for (; open; open &= open - 1)
                count += (candidates[count] = start + __builtin_ctzll(open)) < d_plan.rows.size();
        }
        float weights[max_points], most = 0;
        for (size_t n = 0; n < count; ++n)
            most = std::max(most, weights[n] = rough_weight(candidates[n]));
        const float needed = most > least_weight ? most * (1 - tolerance) : 0;
        size_t finalists = 0;
        for (size_t n = 0; n < count; ++n) {
            candidates[finalists] = candidates[n];
            finalists += weights[n] >= needed;
        }
        if (finalists <= 1)
            return finalists ? candidates[0] : guess;
        for (size_t n = 0; n < finalists; ++n)
            weights[n] = log_weight(candidates[n]);
        return candidates[std::max_element(weights, weights + finalists) - weights];
    }

private:
    /// False unless all are finite. The last vector overlaps the one before.
    HWY_INLINE bool take(const sample* outputs, float inverse_deviation) {
        floats most = hn::Zero(f32), poison = most;
        for (size_t next = 0; next < d_plan.columns; next += lanes) {
            const size_t j = std::min(next, d_plan.columns - lanes);
            const complexes raw = load(outputs + j);
            const complexes c{raw.re * splat(inverse_deviation), raw.im * splat(inverse_deviation)};
            const floats energy = norm(c);
            hn::StoreU(c.re, f32, d_re + j);
            hn::StoreU(c.im, f32, d_im + j);
            hn::StoreU(energy, f32, d_energy + j);
            most = hn::Max(most, energy);
            poison = hn::MulAdd(energy, hn::Zero(f32), poison);
        }
        d_strongest = largest(most);
        return hn::AllTrue(f32, poison == hn::Zero(f32)) && d_strongest < 1e24f;
    }

    /// A metric is 2 Re(c conj(mean)) - |mean|^2, less the strongest energy. The outputs c lie on
    /// an arc, which a circle and a box along its middle both contain. Returns the symbol that
    /// fits the middle best.
    HWY_INLINE size_t bound() {
        const sample middle(d_re[d_plan.median_column], d_im[d_plan.median_column]);
        const float size = std::sqrt(middle.real() * middle.real() + middle.imag() * middle.imag());
        const complexes back = splat(size > 1e-10f ? std::conj(middle) / size : sample(1));
        floats right = splat(impossible), left = right, top = right, bottom = right;
        for (size_t next = 0; next < d_plan.columns; next += lanes) {
            const size_t j = std::min(next, d_plan.columns - lanes);
            const complexes c =
                multiply({hn::LoadU(f32, d_re + j), hn::LoadU(f32, d_im + j)}, back);
            right = hn::Max(right, c.re), left = hn::Max(left, hn::Neg(c.re));
            top = hn::Max(top, c.im), bottom = hn::Max(bottom, hn::Neg(c.im));
        }
        right = hn::MaxOfLanes(f32, right), left = hn::Neg(hn::MaxOfLanes(f32, left));
        top = hn::MaxOfLanes(f32, top), bottom = hn::Neg(hn::MaxOfLanes(f32, bottom));

        const floats reach = splat(std::sqrt(d_strongest));
        const floats base = splat(1e-3f - (1 - rounding) * d_strongest);
        floats most = splat(impossible), highest = most, hope = hn::Zero(f32),
               indices = d_lane_numbers;
        for (size_t i = 0; i < d_plan.re.size(); i += lanes, indices += splat(lanes)) {
            const floats radius = hn::LoadU(f32, d_plan.radius.data() + i);
            const complexes m = multiply(
                {hn::LoadU(f32, d_plan.re.data() + i), hn::LoadU(f32, d_plan.im.data() + i)}, back);
            const floats along = hn::Min(reach * radius, hn::Max(right * m.re, left * m.re) +
                                                             hn::Max(top * m.im, bottom * m.im));
            const floats bias = hn::NegMulAdd(radius * splat(1 - rounding), radius,
                                              hn::LoadU(f32, d_plan.log_prior_sum.data() + i));
            const floats limit = along + along + bias + base;
            const floats fit = hn::MulAdd(m.re, splat(2 * size), bias);
            highest = hn::Max(highest, limit);
            hn::Store(limit, f32, d_bounds + i);
            hope = hn::IfThenElse(fit > most, indices, hope);
            most = hn::Max(most, fit);
        }
        d_top = largest(highest);
        const float index = largest(hn::IfThenElseZero(most == hn::MaxOfLanes(f32, most), hope));
        return std::min<size_t>(index, d_plan.rows.size() - 1);
    }

    /// Symbol i's summed likelihood, over the highest bound. A float's bits, read as a number, are
    /// nearly its logarithm, which gives an exponential that is at most 6.2 % too large.
    HWY_INLINE float rough_weight(size_t i) const {
        constexpr float per_nat = 1.44269504f * (1 << 23), one = 127 << 23;
        const bounded_search::row& row = d_plan.rows[i];
        const float* priors = d_plan.log_priors.get() + row.offset;
        const float origin = d_top + d_strongest + d_plan.radius[i] * d_plan.radius[i];
        const floats re = splat(2 * per_nat * d_plan.re[i]), im = splat(2 * per_nat * d_plan.im[i]);
        const floats base = splat(one - per_nat * origin);
        floats sum = hn::Zero(f32);
        for (size_t n = 0, j = row.first_column; n < row.length; n += lanes, j += lanes) {
            floats bits = hn::MulAdd(hn::Load(f32, priors + n), splat(per_nat), base);
            bits = hn::MulAdd(hn::Load(f32, d_re + j), re, bits);
            bits = hn::MulAdd(hn::Load(f32, d_im + j), im, bits);
            bits = hn::Min(hn::Max(bits, splat(one / 2)), splat(one));
            sum += hn::BitCast(f32, hn::NearestInt(bits));
        }
        return hn::GetLane(hn::SumOfLanes(f32, sum));
    }

    /// The logarithm of symbol i's summed likelihood.
    HWY_INLINE float log_weight(size_t i) {
        const bounded_search::row& row = d_plan.rows[i];
        const float* priors = d_plan.log_priors.get() + row.offset;
        const floats mean_re = splat(d_plan.re[i]), mean_im = splat(d_plan.im[i]);
        floats peak = splat(impossible);
        for (size_t n = 0, j = row.first_column; n < row.length; n += lanes, j += lanes) {
            const floats re = hn::Load(f32, d_re + j) - mean_re;
            const floats im = hn::Load(f32, d_im + j) - mean_im;
            const floats bias =
                hn::Load(f32, d_energy + j) - splat(d_strongest) + hn::Load(f32, priors + n);
            const floats metric = hn::NegMulAdd(re, re, hn::NegMulAdd(im, im, bias));
            hn::Store(metric, f32, d_metrics + n);
            peak = hn::Max(peak, metric);
        }
        peak = hn::MaxOfLanes(f32, peak);
        floats sum = hn::Zero(f32);
        for (size_t n = 0; n < row.length; n += lanes)
            sum += exponential(hn::Load(f32, d_metrics + n) - peak);
        return hn::GetLane(peak) + std::log(hn::GetLane(hn::SumOfLanes(f32, sum)));
    }

    static constexpr float least_weight = 1e-12f; // far above the rough exponential's floor
    static constexpr float rounding = 4e-6f;      // the bounds allow for it

    const bounded_search& d_plan;
    const size_t d_stride;
    const hwy::AlignedFreeUniquePtr<float[]> d_scratch;
    float *const d_re, *const d_im, *const d_energy, *const d_metrics, *const d_bounds;
    const floats d_lane_numbers = hn::Iota(f32, 0);
    float d_strongest = 0, d_top = 0; // of the energies, and of the bounds
};

void search_within_bounds(const bounded_search& plan, float inverse_deviation, const span& work) {
    searcher search(plan);
    for (size_t k = 0; k < work.steps; ++k)
        work.output<uint8_t>(0)[k] =
            search.decide(work.input<sample>(0) + k * plan.columns, inverse_deviation);
}

} // namespace gr::kerr::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kerr::kernel {

HWY_EXPORT(search_within_bounds);

std::shared_ptr<const bounded_search>
bounded_search::plan(const std::vector<size_t>& starts,
                     const std::vector<hypothesis_detector::hypothesis>& hypotheses,
                     size_t columns) {
    constexpr size_t widest = 16, worthwhile = 2048; // floats in a vector; hypotheses
    constexpr float absent = -1e30f;
    if (hypotheses.size() < worthwhile || columns < widest || columns > hypotheses.size() / 8)
        return nullptr;
    auto made = std::make_shared<bounded_search>();
    made->columns = columns;
    const size_t padded = round_up(starts.size() - 1, 64);
    made->re = made->im = made->radius = std::vector<float>(padded);
    made->log_prior_sum.assign(padded, absent);
    std::map<std::vector<float>, size_t> offsets;
    std::vector<float> table;
    std::vector<double> shares(columns);
    for (size_t i = 0; i + 1 < starts.size(); ++i) {
        const auto begin = hypotheses.begin() + starts[i], end = hypotheses.begin() + starts[i + 1];
        if (begin == end)
            return nullptr;
        const size_t first = begin->column / widest * widest, last = end[-1].column;
        std::vector<float> priors(round_up(std::max(first, last) - first + 1, widest), absent);
        double sum = 0;
        for (auto h = begin; h != end; ++h) {
            if (h->mean != begin->mean || h->column > last ||
                (h != begin && h->column <= h[-1].column) || std::abs(h->log_prior) > 700)
                return nullptr;
            priors[h->column - first] = h->log_prior;
            sum += std::exp(double(h->log_prior));
            shares[h->column] += std::exp(double(h->log_prior));
        }
        const auto [place, is_new] = offsets.emplace(priors, table.size());
        if (is_new)
            table.insert(table.end(), priors.begin(), priors.end());
        made->rows.push_back({first, priors.size(), place->second});
        made->re[i] = begin->mean.real();
        made->im[i] = begin->mean.imag();
        made->radius[i] = std::abs(begin->mean);
        made->largest_energy = std::max(made->largest_energy, std::norm(begin->mean));
        made->log_prior_sum[i] = std::log(sum);
    }
    std::partial_sum(shares.begin(), shares.end(), shares.begin());
    made->median_column =
        std::lower_bound(shares.begin(), shares.end(), shares.back() / 2) - shares.begin();
    made->log_priors = hwy::AllocateAligned<float>(table.size());
    std::copy(table.begin(), table.end(), made->log_priors.get());
    return made;
}

void bounded_search::run(float inverse_deviation, const span& work) const {
    HWY_DYNAMIC_DISPATCH(search_within_bounds)(*this, inverse_deviation, work);
}

} // namespace gr::kerr::kernel
#endif
