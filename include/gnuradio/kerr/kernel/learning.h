// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/kernel/detectors.h>

#include <functional>

namespace gr::kerr::kernel {

/// correlator outputs -> MAP decisions under a mixture of full-covariance Gaussians.
///
/// A symbol's features are its own vector, then the first `neighbour_columns` elements of the
/// vector before, then those of the vector after; each as real part, imaginary part.
class KERR_API mixture_detector : public map_detector {
public:
    /// Each component has the metric log_weights[h] - |W (x - mean)|^2, with W lower triangular.
    /// `whitening` holds, component by component and row by row, -(W mean)[row] and then the row
    /// of W up to its diagonal.
    mixture_detector(size_t correlators, size_t neighbour_columns, size_t alphabet,
                     const std::vector<uint32_t>& symbols, std::vector<float> whitening,
                     std::vector<float> log_weights, verdict output = verdict::symbols);
    void run(const span& work) const override;

    struct tables {
        size_t columns, neighbour_columns, features;
        std::vector<float> whitening, log_weights;
    };

private:
    tables d_tables;
};

/// waveform, known symbols -> what a receiver fitted to the first `training_symbols` gives.
///
/// The training symbols are held back and then decided like any others. After them the second
/// input is not read.
class KERR_API learner : public base {
public:
    /// Returns a receiver for the waveform, given `symbols` of it and their known values. Given 0
    /// symbols, it returns the receiver that it already has, or null.
    using fitter =
        std::function<map::sptr(const sample* waveform, const uint8_t* known, size_t symbols)>;

    learner(size_t sps, size_t training_symbols, port output, fitter fit);
    std::unique_ptr<stream> open(size_t outputs, uint64_t earlier_steps = 0) const override;

private:
    friend class learning_stream;
    size_t d_training_symbols;
    fitter d_fit;
};

} // namespace gr::kerr::kernel
