// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/kernel/phase_search.h>

namespace gr::kerr::kernel {

/// complex -> pairs: `phase_search`'s point, and the same symbol turned by the phase that the rest
/// of its window chooses. The first has had some of its own noise taken out, so only the second
/// gives a true SNR.
class KERR_API held_out_phase_search : public map {
public:
    held_out_phase_search(std::vector<sample> points, const std::vector<double>& test_phases,
                          size_t window);
    void run(const span& work) const override;

private:
    phase_search::tables d_tables;
};

} // namespace gr::kerr::kernel
