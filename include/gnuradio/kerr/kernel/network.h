// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/kernel/base.h>

namespace gr::kerr::kernel {

/// Several maps as one. It runs them on cache-sized chunks, so the data between them never
/// reaches main memory.
///
/// Wires are numbered: the network's inputs first, then every output of every node in order.
class KERR_API network : public map {
public:
    struct node {
        map::sptr kernel;
        std::vector<size_t> inputs; ///< wires
        size_t steps_per_step = 1;  ///< sps for a map whose step is a sample, else 1
    };

    network(std::vector<port> inputs, std::vector<node> nodes, std::vector<size_t> outputs);
    void run(const span& work) const override;

private:
    struct wire {
        port shape;
        reach margins;     // how far around a chunk it is computed
        bool used = false; // by a node or an output
        size_t offset = 0; // in the scratch space
    };

    void plan_margins();
    void plan_scratch();

    std::vector<node> d_nodes;
    std::vector<size_t> d_first_wire; // of each node's outputs
    std::vector<wire> d_wires;
    std::vector<size_t> d_output_wires;
    size_t d_chunk_steps = 0;
    size_t d_scratch_bytes = 0;
};

/// `first`, then `second` on its first output.
KERR_API std::shared_ptr<network> chain(map::sptr first, map::sptr second);

} // namespace gr::kerr::kernel
