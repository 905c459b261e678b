// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/kernel/base.h>

#include <functional>
#include <optional>

namespace gr::kerr::kernel {

/// A waveform -> the same, with the dispersion that is found in it undone.
///
/// It holds a `window` of samples at a time, and passes each on as it is until one gives an
/// estimate. That it keeps, and reports as `dispersion_ps_nm`.
class KERR_API dispersion_estimator : public base {
public:
    struct finding {
        double ps_nm;
        map::sptr compensator;
    };
    using estimator = std::function<std::optional<finding>(std::vector<sample>)>;

    /// A stream estimates again when it adopts a kernel with another `basis`.
    dispersion_estimator(size_t polarizations, size_t window, std::vector<double> basis,
                         estimator estimate);
    std::unique_ptr<stream> open(size_t outputs, uint64_t earlier_steps = 0) const override;

    const size_t window;
    const std::vector<double> basis;
    const estimator estimate;
};

} // namespace gr::kerr::kernel
