// SPDX-License-Identifier: GPL-3.0-or-later
// A C++ user's program: BPSK through a linear channel, which prints its SER.
#include <gnuradio/blocks/head.h>
#include <gnuradio/kerr/block.h>
#include <gnuradio/kerr/kernel/correlators.h>
#include <gnuradio/kerr/kernel/detectors.h>
#include <gnuradio/kerr/kernel/memoryless_channel.h>
#include <gnuradio/kerr/kernel/transmitter.h>
#include <gnuradio/kerr/ser_probe.h>
#include <gnuradio/top_block.h>

#include <iostream>

int main() {
    using namespace gr::kerr;
    using std::make_shared;
    const std::vector<kernel::sample> points{-1, 1}, matched_filter(8, 1.0f / 8);
    const std::vector<gr::basic_block_sptr> chain{
        make_block("source", make_shared<kernel::symbol_source>(std::vector{0.5, 0.5}, 0, 0)),
        gr::blocks::head::make(1, 1000000),
        make_block("modulator", make_shared<kernel::pulse_shaper>(points, std::vector(8, 1.0f))),
        make_block("channel", make_shared<kernel::memoryless_channel>(1, 0.0, 4.0, 0)),
        make_block("filter", make_shared<kernel::correlator_bank>(matched_filter, 8)),
        make_block("detector", make_shared<kernel::nearest_detector>(points)),
    };
    const auto top = gr::make_top_block("bpsk");
    const auto probe = ser_probe::make();
    for (size_t k = 1; k < chain.size(); ++k)
        top->connect(chain[k - 1], 0, chain[k], 0);
    top->connect(chain[1], 0, probe, 0);
    top->connect(chain.back(), 0, probe, 1);
    top->run();
    std::cout << probe->ser() << "\n";
}
