// SPDX-License-Identifier: GPL-3.0-or-later
// Maximum-likelihood carrier phase recovery for SS-MAP: a blind phase search whose metric is the
// max-log likelihood, summed over a window. The header has the metric.

#include "likelihood_search.h"

#include <gnuradio/kerr/kernel/stream.h>

#include "kernel/core/checks.h"
#include "kernel/simd/targets.h"

#include <hwy/aligned_allocator.h>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/detect/likelihood_search.cc"
#include <hwy/foreach_target.h>

#include "kernel/simd/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kerr::kernel::HWY_NAMESPACE {

// Scores are whole numbers, so a running sum is exact and does not depend on where it began. The
// low 8 bits of a sum hold the index of its phase.
constexpr float top_score = 32767;

/// Scores the phases of one symbol after another. Hypotheses are weighed `lanes` symbols at once.
class phase_scorer {
public:
    phase_scorer(const likelihood_search::tables& tables, const sample* in, size_t count)
        : d_tables(tables), d_in(in), d_count(count), d_hopeful(tables.columns.size()),
          d_cells(hwy::AllocateAligned<float>((3 * tables.columns.size() + 1) * lanes)),
          d_transposed(hwy::AllocateAligned<sample>(tables.correlators * tile_rows)) {}

    /// `k` must go up in ones from 0.
    template <size_t folds>
    HWY_INLINE void score(size_t k, int32_t* scores) {
        if (k % lanes == 0)
            weigh(k);
        const size_t hypotheses = d_hopeful.size();
        const float* cells = d_cells.get() + k % lanes;
        const float floor = cells[3 * hypotheses * lanes];
        uint32_t* hopeful = d_hopeful.data();
        size_t count = 0;
        for (uint32_t h = 0; h < hypotheses; ++h) {
            hopeful[count] = h;
            count += cells[(3 * h + 2) * lanes] > floor;
        }
        const float *cosines = d_tables.cosines.data(), *sines = d_tables.sines.data();
        for (size_t p = 0, phases = d_tables.sines.size(); p < phases; p += 2 * lanes) {
            floats best[2] = {hn::Zero(f32), hn::Zero(f32)};
            for (size_t n = 0; n < count; ++n) {
                const float* cell = cells + 3 * lanes * hopeful[n];
                const floats re = splat(cell[0]), im = splat(cell[lanes]);
                const floats bias = splat(d_tables.biases[hopeful[n]] - floor);
#pragma GCC unroll 2
                for (size_t w = 0; w < 2; ++w) {
                    const floats cos = hn::LoadU(f32, cosines + p + w * lanes);
                    const floats sin = hn::LoadU(f32, sines + p + w * lanes);
                    floats along = hn::MulAdd(re, cos, im * sin);
                    if (folds > 1)
                        along = hn::Abs(along);
                    if (folds > 2)
                        along = hn::Max(along, hn::Abs(hn::NegMulAdd(re, sin, im * cos)));
                    best[w] = hn::Max(best[w], along + bias);
                }
            }
            for (size_t w = 0; w < 2; ++w) {
                const floats scaled = hn::Min(best[w], splat(1.0f)) * splat(top_score);
                hn::Store(hn::ShiftLeft<8>(hn::NearestInt(scaled)), i32, scores + p + w * lanes);
            }
        }
    }

private:
    // The cells hold, for each hypothesis, its product and its peak; and last, the floor.
    HWY_INLINE void weigh(size_t k) {
        const size_t left = d_count - k, columns = d_tables.correlators;
        if (k % tile_rows == 0)
            d_by_column = transpose(d_in + k * columns, columns, std::min(tile_rows, left),
                                    d_transposed.get());
        floats highest = hn::Neg(hn::Inf(f32)), total = hn::Zero(f32);
        float* cell = d_cells.get();
        for (size_t h = 0; h < d_hopeful.size(); ++h, cell += 3 * lanes) {
            const sample* column = d_by_column + d_tables.columns[h] * tile_rows + k % tile_rows;
            const complexes z = multiply(load(column, left), splat(d_tables.weights[h]));
            const floats energy = norm(z), peak = hn::Sqrt(energy) + splat(d_tables.biases[h]);
            hn::Store(z.re, f32, cell);
            hn::Store(z.im, f32, cell + lanes);
            hn::Store(peak, f32, cell + 2 * lanes);
            highest = hn::Max(highest, peak);
            total += energy;
        }
        // Silence and bad samples leave no hypothesis above the floor, so they score 0.
        const auto is_good = hn::And(total > hn::Zero(f32), total < hn::Inf(f32));
        hn::Store(hn::IfThenElse(is_good, highest - splat(1.0f), hn::Inf(f32)), f32, cell);
    }

    const likelihood_search::tables& d_tables;
    const sample *d_in, *d_by_column = nullptr;
    size_t d_count;
    std::vector<uint32_t> d_hopeful;
    hwy::AlignedFreeUniquePtr<float[]> d_cells;
    hwy::AlignedFreeUniquePtr<sample[]> d_transposed;
};

/// The best phase for each of `count` steps, or -1 where the window holds nothing to go by. Windows
/// reach `half` steps each way, but no further than `before` and `after` steps past the ends.
void choose_phases(const likelihood_search::tables& tables, const sample* in, size_t count,
                   size_t half, size_t before, size_t after, int32_t* choices) {
    const size_t phases = tables.sines.size(), window = 2 * half + 1;
    const size_t known = before + count + after;
    const auto scratch = hwy::AllocateAligned<int32_t>((window + 2) * phases);
    int32_t *sums = scratch.get(), *fresh = sums + phases, *ring = fresh + phases;
    std::fill_n(ring, window * phases, 0);
    for (size_t p = 0; p < phases; ++p)
        sums[p] = p;
    phase_scorer scorer(tables, in - before * tables.correlators, known);
    for (size_t k = 0, slot = 0; k < before + count + half; ++k) {
        if (k >= known)
            std::fill_n(fresh, phases, 0);
        else if (tables.folds % 4 == 0)
            scorer.score<4>(k, fresh);
        else if (tables.folds % 2 == 0)
            scorer.score<2>(k, fresh);
        else
            scorer.score<1>(k, fresh);
        int32_t* oldest = ring + slot * phases;
        slot = slot + 1 == window ? 0 : slot + 1;
        auto best = hn::Zero(i32);
        for (size_t p = 0; p < phases; p += lanes) {
            const auto score = hn::Load(i32, fresh + p);
            const auto sum = hn::Load(i32, sums + p) - hn::Load(i32, oldest + p) + score;
            hn::Store(score, i32, oldest + p);
            hn::Store(sum, i32, sums + p);
            best = hn::Max(best, sum);
        }
        const int32_t winner = hn::GetLane(hn::MaxOfLanes(i32, best));
        if (k >= before + half)
            choices[k - before - half] = winner >> 8 ? winner & 255 : -1;
    }
}

void turn_vectors(const sample* in, size_t columns, size_t count, const sample* turns,
                  const int32_t* choices, sample* out) {
    // Whole vectors spill into the next step's place, which is written later.
    for (size_t k = 0; k < count; ++k)
        for (size_t j = k * columns; j < (k + 1) * columns; j += lanes) {
            const size_t left = count * columns - j;
            store(multiply(load(in + j, left), splat(turns[choices[k]])), out + j, left);
        }
}

} // namespace gr::kerr::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kerr::kernel {
namespace {

HWY_EXPORT(choose_phases);
HWY_EXPORT(turn_vectors);

/// Puts each choice in the part of the turn that is nearest to a running mean of those before. A
/// brief false peak then causes no slip, as it would if each were compared with the last.
///
/// `carry` is that mean in turns, plus 2; or 0 before the first choice.
void unwrap(int32_t* choices, size_t count, int64_t phases, int64_t folds, double& carry) {
    constexpr int64_t unit = 1 << 12, memory = 16;
    const int64_t part = phases * unit, turn = part * folds;
    bool has_begun = carry != 0;
    int64_t mean = has_begun ? std::llround((carry - 2) * turn) % turn : 0;
    int64_t base = mean / part * part; // and `mean` is kept relative to it
    mean -= base;
    for (size_t k = 0; k < count; ++k) {
        int64_t step = choices[k] < 0 ? 0 : choices[k] * unit - mean;
        step += step < -part / 2 ? part : step >= part / 2 ? -part : 0;
        int64_t phase = base + mean + step;
        phase += phase < 0 ? turn : phase >= turn ? -turn : 0;
        mean += has_begun ? step / memory : step;
        has_begun |= choices[k] >= 0;
        choices[k] = phase / unit;
        if (mean < 0 || mean >= part) {
            base = (base + turn + (mean < 0 ? -part : part)) % turn;
            mean = (mean + part) % part;
        }
    }
    carry = has_begun ? 2 + static_cast<double>(base + mean) / turn : 0;
}

} // namespace

likelihood_search::likelihood_search(size_t correlators, std::vector<uint32_t> columns,
                                     std::vector<sample> weights, std::vector<float> biases,
                                     size_t folds, size_t phases, size_t window, size_t frame)
    : d_tables{correlators, std::move(columns), std::move(weights), std::move(biases), folds, {},
               {}},
      d_frame(frame) {
    const size_t hypotheses = d_tables.columns.size();
    require_count(correlators, 1, max_columns, "correlators");
    require_count(hypotheses, 1, max_hypotheses, "hypotheses");
    require(d_tables.weights.size() == hypotheses && d_tables.biases.size() == hypotheses,
            "columns, weights, biases: need one entry per hypothesis");
    require(*std::max_element(d_tables.columns.begin(), d_tables.columns.end()) < correlators,
            "columns: one is past the last correlator");
    require_finite(d_tables.weights, "weights");
    require_finite(d_tables.biases, "biases");
    require_count(folds, 1, max_points, "folds");
    require_count(phases, 32, 256, "phases");
    require(phases % 32 == 0, "phases: must be a multiple of 32");
    require_count(window, 1, 255, "window");
    require(window % 2 == 1, "window: must be odd, so that it has a centre");
    require_count(frame, 0, size_t{1} << 40, "frame");
    for (size_t p = 0; p < phases * folds; ++p)
        d_turns_back.emplace_back(std::polar(1.0, -2 * M_PI * p / (phases * folds)));
    for (size_t p = 0; p < phases; ++p) {
        d_tables.cosines.push_back(d_turns_back[p].real());
        d_tables.sines.push_back(-d_turns_back[p].imag());
    }
    d_ports = {{{scalar::complex, 1, correlators}}, {{scalar::complex, 1, correlators}}};
    d_margins = {window / 2, window / 2};
}

// Frames count from the stream's own start, as a synchroniser's payloads do after a restart.
std::unique_ptr<stream> likelihood_search::open_at(int64_t, size_t outputs) const {
    return map::open_at(0, outputs);
}

void likelihood_search::run(const span& work) const {
    constexpr size_t most_steps = 4096;
    const size_t columns = d_tables.correlators, half = d_margins.before;
    const int64_t frame = d_frame;
    double uncarried = 0;
    double& carry = work.carry ? *work.carry : uncarried;
    std::vector<int32_t> choices(std::min(work.steps, most_steps));
    for (size_t done = 0, count; done < work.steps; done += count) {
        count = std::min(work.steps - done, most_steps);
        size_t before = half, after = half;
        if (frame) { // the phase may jump between frames, so no window spans two
            const size_t place = (work.first % frame + frame + done) % frame;
            count = std::min(count, d_frame - place);
            before = std::min(half, place);
            after = std::min(half, d_frame - place - count);
            carry = place ? carry : 0;
        }
        const sample* in = work.input<sample>(0) + done * columns;
        HWY_DYNAMIC_DISPATCH(choose_phases)
        (d_tables, in, count, half, before, after, choices.data());
        unwrap(choices.data(), count, d_tables.sines.size(), d_tables.folds, carry);
        HWY_DYNAMIC_DISPATCH(turn_vectors)
        (in, columns, count, d_turns_back.data(), choices.data(),
         work.output<sample>(0) + done * columns);
    }
}

} // namespace gr::kerr::kernel
#endif
