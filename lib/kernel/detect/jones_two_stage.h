// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/kernel/base.h>

namespace gr::kerr::kernel {

/// A period's two points -> two symbols. The length of their Jones vector chooses a shell, and the
/// nearest pair on it wins.
class KERR_API jones_two_stage : public map {
public:
    /// `rings` names each point's ring. The pair of rings (r, s) competes only for lengths from
    /// `inner` up to `outer`, at r * rings + s.
    jones_two_stage(std::vector<sample> points, std::vector<uint32_t> rings,
                    const std::vector<float>& inner, const std::vector<float>& outer);
    void run(const span& work) const override;

private:
    struct ring_pair {
        size_t x, y;
        float inner_squared, outer_squared;
    };

    std::vector<sample> d_points;
    std::vector<uint32_t> d_rings;
    size_t d_ring_count;
    std::vector<ring_pair> d_pairs;
};

} // namespace gr::kerr::kernel
