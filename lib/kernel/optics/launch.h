// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/kernel/base.h>

#include <string>

namespace gr::kerr::kernel {

/// waveform -> the same, at a mean power. The mean is over the last `window` blocks. A dark
/// start counts only if darkness comes again. The first `first_window` of them wait, and share one
/// gain.
class KERR_API launch : public base {
public:
    struct tables {
        size_t polarizations;
        double power;
        size_t block_samples, first_window, window;
        double most_drift;   ///< of the mean, as a ratio to the first, before it warns
        std::string warning; ///< with {drift_db}
    };

    explicit launch(tables plan);
    std::unique_ptr<stream> open(size_t outputs, uint64_t earlier_steps = 0) const override;
    const tables& plan() const { return d_plan; }

private:
    tables d_plan;
};

} // namespace gr::kerr::kernel
