// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem_transmitter.h"

#include "kernel/core/checks.h"

namespace gr::kerr::kernel {

modem_transmitter::modem_transmitter(std::shared_ptr<const frame_codec> format, base::sptr shaper)
    : codec(std::move(format)), modulator(std::move(shaper)) {
    require(codec && modulator, "codec, modulator: one is null");
    const port period{scalar::byte, codec->plan.polarizations};
    require(modulator->ports().inputs == std::vector{period},
            "modulator: must take a period of symbols");
    d_ports.outputs = {modulator->ports().outputs[0]};
}

} // namespace gr::kerr::kernel
