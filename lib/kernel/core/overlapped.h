// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/kernel/base.h>

namespace gr::kerr::kernel {

/// Runs a kernel of one input on a spare core, while its caller works on what it gave before. Its
/// output is the same, but comes one push later. The kernel must not call Python, nor report.
class KERR_API overlapped : public base {
public:
    explicit overlapped(base::sptr inner);
    std::unique_ptr<stream> open(size_t outputs, uint64_t earlier_steps = 0) const override;

    const base::sptr inner;
};

} // namespace gr::kerr::kernel
