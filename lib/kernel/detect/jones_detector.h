// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/kernel/detectors.h>

namespace gr::kerr::kernel {

/// X's correlators and Y's -> MAP decisions on each, a symbol period a step.
///
/// A *pair* is the two symbols of a period, numbered x * alphabet + y. An *orbit* is a pair and
/// those that it becomes when both points turn by one, two and three quarters. Each orbit has the
/// same number of hypotheses, given for its first pair. A hypothesis has one or two terms, which
/// are orthogonal: each says that a correlator reads a Jones vector.
class KERR_API jones_detector : public map_detector {
public:
    /// `pairs` and `pair_log_priors` have four entries an orbit; a pair of alphabet^2 is none.
    /// `columns` has an entry a term, `means` two, and `log_priors` one a hypothesis.
    /// `gains` has, for each correlator, the conjugate of what it reads of a typical unit symbol.
    /// They only guide the bounds: wrong ones cost time, and change no result.
    jones_detector(std::vector<sample> gains, size_t alphabet, const std::vector<uint32_t>& pairs,
                   const std::vector<float>& pair_log_priors, const std::vector<uint32_t>& columns,
                   const std::vector<sample>& means, const std::vector<float>& log_priors,
                   double noise_variance, detector_output output);
    void run(const span& work) const override;

    struct term {
        sample x, y; // 2 conj(mean) / noise_variance
        uint32_t column;
    };

    struct member {
        bool exists = false;
        uint8_t x = 0, y = 0;
        float log_prior = 0;
    };

    /// Its hypotheses' means lie between two shells, and in a ball whose phase may swing.
    struct orbit {
        member members[4];
        sample centre_x, centre_y;
        sample swing; // exp(i phi), for phases from -phi to phi
        float radius = 0, shortest = 1e30f, longest = 0;
        float excess = -1e30f; // the most of a mean's energy less its terms'
        float reach = 0;       // the most of its terms' lengths, summed with the weights w
        float log_prior_sum = 0;
    };

    struct tables {
        size_t columns, alphabet, hypotheses; // the last, of an orbit
        bool has_two_terms;
        float precision;      // 1 / noise_variance
        float largest_energy; // of a usable input
        float inverse_gain_energy;
        std::vector<sample> gains;
        std::vector<float> stray_scales; // 1 / w^2, for each column
        std::vector<orbit> orbits;
        std::vector<term> terms;
        std::vector<float> biases; // log prior - |mean|^2 / noise_variance
    };

private:
    tables d_tables;
};

} // namespace gr::kerr::kernel
