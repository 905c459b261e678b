// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/kernel/lattice.h>

namespace gr::kerr::kernel {

/// complex -> the index of the nearest point.
class KERR_API nearest_detector : public map {
public:
    explicit nearest_detector(std::vector<sample> points);
    /// The two-stage form: point i competes only if inner[i] <= |input| < outer[i].
    nearest_detector(std::vector<sample> points, const std::vector<float>& inner,
                     const std::vector<float>& outer);
    void run(const span& work) const override;

private:
    std::vector<sample> d_points;
    std::vector<float> d_inner_squared, d_outer_squared;
    std::optional<lattice> d_grid;
    std::vector<uint8_t> d_symbol_of_cell;
};

/// What a MAP detector writes. A symbol's bits are those of its index.
enum class verdict {
    symbols,
    /// ln P(1) / P(0) for each bit, most significant first, as a stream of floats.
    llrs,
    /// Takes the sent symbols as a second input. Writes the decisions, and a second output of
    /// two floats a symbol: ln P(sent symbol), and the sum of ln P(sent bit).
    scored,
};
using detector_output = verdict;

/// The part that MAP detectors share: hypotheses, each of which stands for one symbol.
class KERR_API map_detector : public map {
public:
    struct grouping {
        std::vector<size_t> starts; ///< symbol i owns the hypotheses from starts[i] to starts[i+1]
        size_t bits;
        float log_largest_group;
        verdict output;
    };

protected:
    /// `symbols` names each hypothesis's symbol, in rising order.
    map_detector(size_t columns, size_t alphabet, const std::vector<uint32_t>& symbols,
                 verdict output);

    grouping d_grouping;
};

/// correlator outputs -> MAP decisions. Hypothesis h says that correlator columns[h] is matched to
/// the signal, and reads means[h] plus noise. Its metric, up to a constant, is
/// log_priors[h] + (2 Re(c conj(mean)) - |mean|^2) / noise_variance.
class KERR_API hypothesis_detector : public map_detector {
public:
    hypothesis_detector(size_t correlators, size_t alphabet, const std::vector<uint32_t>& symbols,
                        const std::vector<uint32_t>& columns, const std::vector<sample>& means,
                        const std::vector<float>& log_priors, double noise_variance,
                        verdict output = verdict::symbols);
    void run(const span& work) const override;

    struct hypothesis {
        sample mean; // in noise deviations
        float log_prior;
        uint32_t column;
    };

private:
    std::vector<hypothesis> d_hypotheses;
    float d_inverse_deviation;
    std::shared_ptr<const struct bounded_search> d_search; // in place of trying them all
};

} // namespace gr::kerr::kernel
