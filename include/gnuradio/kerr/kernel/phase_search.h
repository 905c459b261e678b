// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/kernel/lattice.h>

namespace gr::kerr::kernel {

/// Blind phase search: complex -> complex, turned by the test phase that brings a centred window
/// of symbols nearest the constellation.
class KERR_API phase_search : public map {
public:
    /// With an `unwrap_period` (radians) above 0, each phase moves by whole periods to lie nearest
    /// the one before. That needs spans in order, as a stream gives them.
    phase_search(std::vector<sample> points, std::vector<double> test_phases, size_t window,
                 double unwrap_period = 0);
    void run(const span& work) const override;
    bool needs_stream() const override { return d_unwrap_period > 0; }

    struct tables {
        std::vector<sample> points;
        std::optional<lattice> grid;
        std::vector<sample> phasors;
        size_t window;
    };

private:
    tables d_tables;
    std::vector<double> d_test_phases;
    double d_unwrap_period;
};

} // namespace gr::kerr::kernel
