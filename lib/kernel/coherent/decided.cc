// SPDX-License-Identifier: GPL-3.0-or-later
#include "decided.h"

#include "kernel/core/checks.h"

namespace gr::kerr::kernel {
namespace {

std::vector<uint8_t> decide(const map& detector, const sample* points, size_t count) {
    std::vector<uint8_t> symbols(count);
    const void* in = points;
    void* out = symbols.data();
    detector.run({0, count, &in, &out});
    return symbols;
}

} // namespace

phase_smoother::phase_smoother(std::vector<sample> points, size_t reach)
    : d_points(std::move(points)), d_detector(d_points) {
    require_count(reach, 1, 4096, "reach");
    d_ports = {{{scalar::complex}}, {{scalar::complex}}};
    d_margins = {reach, reach};
}

// The sums are of whole numbers, so they are exact wherever a chunk began.
void phase_smoother::run(const span& work) const {
    constexpr float unit = 0x1p-20f;
    constexpr size_t piece = 4096;
    const size_t reach = d_margins.before;
    const float scale = unit / (reach * (reach + 1));
    std::vector<int32_t> errors(piece + 2 * reach);
    std::vector<int64_t> sums(errors.size() + 2); // of sums
    for (size_t start = 0; start < work.steps; start += piece) {
        const size_t count = std::min(piece, work.steps - start);
        const sample* in = work.input<sample>(0) + start - reach;
        const std::vector<uint8_t> symbols = decide(d_detector, in, count + 2 * reach);
        int64_t sum = 0;
        for (size_t k = 0; k < symbols.size(); ++k) {
            const sample point = d_points[symbols[k]];
            const float error = in[k].imag() * point.real() - in[k].real() * point.imag();
            errors[k] = std::abs(error) < 4 ? error / unit : 0;
            sums[k + 2] = sums[k + 1] + (sum += errors[k]);
        }
        sample* out = work.output<sample>(0) + start;
        for (size_t k = 0; k < count; ++k) {
            const int64_t weighed = sums[k + 2 * reach + 2] - 2 * sums[k + reach + 1] + sums[k] -
                                    int64_t(reach + 1) * errors[k + reach];
            const float rad = weighed * scale, cosine = 1 - rad * rad / 2;
            const float sine = rad - rad * rad * rad * (1.0f / 6);
            const sample z = in[k + reach];
            out[k] = {z.real() * cosine + z.imag() * sine, z.imag() * cosine - z.real() * sine};
        }
    }
}

soft_detector::soft_detector(std::vector<sample> points, std::vector<float> priors,
                             std::vector<double> distances, std::vector<double> variances,
                             detector_output output,
                             std::shared_ptr<const noise_estimator> estimator)
    : d_points(std::move(points)), d_priors(std::move(priors)), d_distances(std::move(distances)),
      d_variances(std::move(variances)), d_output(output), d_detector(d_points),
      d_estimator(std::move(estimator)) {
    require(output != detector_output::scored, "output: must be symbols or LLRs");
    require(d_priors.size() == d_points.size(), "priors: need one for each point");
    require(d_distances.size() == d_variances.size() && d_distances.size() > 1 &&
                std::is_sorted(d_distances.begin(), d_distances.end()) && d_distances[0] > 0,
            "distances: must rise from above 0, with a variance for each");
    for (double variance : d_variances)
        require(variance > 0 && is_finite(variance), "variances: must be positive and finite");
    d_ports = detector_for(1).ports();
    d_margins.hop = 4096;
    d_margins.before = d_estimator ? noise_estimator::earlier_blocks * d_margins.hop : 0;
}

double soft_detector::variance_of(const sample* points, size_t count) const {
    const std::vector<uint8_t> symbols = decide(d_detector, points, count);
    double total = 0, used = 0;
    for (size_t k = 0; k < count; ++k)
        if (const sample miss = points[k] - d_points[symbols[k]];
            points[k] != 0.0f && is_finite(miss)) {
            total += std::min(miss.real() * miss.real() + miss.imag() * miss.imag(), 4.0f);
            ++used;
        }
    const double distance =
        std::clamp(total / std::max(used, 1.0), d_distances.front(), d_distances.back());
    if (d_estimator && distance > d_estimator->cell * d_estimator->cell)
        return d_estimator->variance(points, count);
    const size_t above = std::lower_bound(d_distances.begin() + 1, d_distances.end(), distance) -
                         d_distances.begin();
    const double gap = d_distances[above] - d_distances[above - 1];
    const double share = gap > 0 ? (distance - d_distances[above - 1]) / gap : 0;
    return d_variances[above - 1] + share * (d_variances[above] - d_variances[above - 1]);
}

hypothesis_detector soft_detector::detector_for(double variance) const {
    std::vector<uint32_t> symbols;
    std::vector<sample> means;
    std::vector<float> log_priors;
    for (uint32_t i = 0; i < d_points.size(); ++i)
        if (d_priors[i] > 0) {
            symbols.push_back(i);
            means.push_back(d_points[i]);
            log_priors.push_back(std::log(d_priors[i]));
        }
    return {1,     d_points.size(), symbols,  std::vector<uint32_t>(symbols.size()),
            means, log_priors,      variance, d_output};
}

void soft_detector::run(const span& work) const {
    const size_t block = d_margins.hop, bits = d_ports.outputs[0].items_per_step;
    require(work.steps % block == 0, "steps: not a whole number of blocks");
    for (size_t start = 0; start < work.steps; start += block) {
        const sample* points = work.input<sample>(0) + start;
        const void* in = points;
        void* out = work.output<char>(0) + start * d_ports.outputs[0].step_bytes();
        detector_for(variance_of(points, block)).run({0, block, &in, &out});
        for (size_t k = 0; k < block; ++k)
            if (points[k] == 0.0f && d_output == detector_output::llrs)
                std::fill_n(static_cast<float*>(out) + k * bits, bits, 0);
    }
}

} // namespace gr::kerr::kernel
