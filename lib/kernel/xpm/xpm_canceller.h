// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "xpm_frame.h"

#include <optional>

namespace gr::kerr::kernel {

/// Points, X and Y in turn -> the same, without the slow part of XPM. See xpm_frame.h.
///
/// It keeps a fit that it is given. Otherwise it holds back the `known` symbols' points, with which
/// its stream begins, and keeps what it learns on those. With neither, or once it has adopted
/// another kernel, it goes on learning from its own soft decisions.
class KERR_API xpm_canceller : public base {
public:
    /// `known` has -1 for a symbol that is not.
    xpm_canceller(xpm::tables given, std::vector<int16_t> known, std::optional<xpm::fit> learnt);
    std::unique_ptr<stream> open(size_t outputs, uint64_t earlier_steps = 0) const override;

    /// From points that begin with the known symbols, unless none of those has a point. Its
    /// weights are 0 if the points do not follow them.
    std::optional<xpm::fit> learn(const sample* points, size_t periods) const;

    const xpm::tables plan;
    const std::vector<int16_t> known;
    const std::optional<xpm::fit> fixed;
};

} // namespace gr::kerr::kernel
