// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kerr_regression.h"

#include <functional>

namespace gr::kerr::kernel {

/// Takes a frame of sent points from node to node, and gives each one's Kerr term at the receiver.
///
/// It runs on the propagator's FFT, with the bins out of order. The spectrum stays as at the
/// transmitter, so a node takes one transform there and one back. Two nodes' terms then share a
/// third, as only one sample a period is wanted of each.
class node_walk {
public:
    /// Its tables are in the order of the SIMD target in use.
    node_walk(const propagator& plan, const kerr_regression::tables& tables);

    /// `on_node` may call lay_out() for the node that it is given. A NaN is sent as 0.
    void run(const sample* sent, const std::vector<float>& kerr_rad,
             const std::function<void(size_t)>& on_node);
    /// Writes a chunk of a column, from that period of the frame on.
    void lay_out(size_t node, size_t period, float* planes) const;

    /// All are split, as the propagator's fields are.
    struct buffers {
        const propagator& plan;
        size_t sps;
        float *field, *spectrum, *terms; ///< of every polarisation
        float* response;                 ///< the dispersion up to the node
        const float *step, *pulse, *delay;
    };

private:
    /// The place of a sample's first float.
    size_t place_of(size_t n, size_t floats) const {
        return n / d_lanes * d_lanes * floats + n % d_lanes;
    }

    size_t d_lanes;
    hwy::AlignedFreeUniquePtr<float[]> d_store;
    buffers d_at;
    const float* d_first_response;
};

} // namespace gr::kerr::kernel
