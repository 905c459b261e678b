// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/kernel/base.h>

namespace gr::kerr::kernel {

/// Maps on waveforms, in series, as one stream.
///
/// Inside, the stream begins `run_in` samples early and ends as many late. So what one stage
/// spreads past the ends is there for the next to gather, which separate blocks cannot offer.
class KERR_API cascade : public base {
public:
    cascade(std::vector<map::sptr> stages, size_t run_in);
    std::unique_ptr<stream> open(size_t outputs, uint64_t earlier_steps = 0) const override;

    const std::vector<map::sptr>& stages() const { return d_stages; }
    size_t run_in() const { return d_run_in; }

private:
    std::vector<map::sptr> d_stages;
    size_t d_run_in;
};

} // namespace gr::kerr::kernel
