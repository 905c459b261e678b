// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "parity_checks.h"

#include <optional>

namespace gr::kerr::kernel {

/// Parity checks of DVB's form, as layers of 360 checks that read groups of 360 bits in rotation.
///
/// With q layers, check r q + j is lane r of layer j, and the parity bits are grouped alike. A
/// group is stored in the rotation of the last circulant that wrote it, followed by its own start
/// again. So every store is aligned, and a load never has to wrap round.
struct circulants {
    static constexpr size_t size = 360;
    static constexpr size_t chunk = 64; ///< lanes that are read from one offset: the widest vector
    static constexpr size_t chunks = 6;
    static constexpr size_t padded = chunks * chunk;
    static constexpr size_t group_bytes = padded + chunk;

    struct circulant {
        uint32_t group_offset;
        uint32_t turn;  ///< from the group's rotation just before this circulant writes it
        bool is_repeat; ///< an earlier circulant of the layer has the same group
    };

    /// Nothing, if the checks have another form.
    static std::optional<circulants> find(const parity_checks& checks);

    size_t layers() const { return starts.size() - 1; }

    std::vector<circulant> all;
    std::vector<uint32_t> starts;    ///< of each layer in `all`, and then the end of the last
    std::vector<uint32_t> rotations; ///< the bit of each group that is first between iterations
    /// Where to read, by layer, chunk and circulant: within an iteration, and between two.
    std::vector<uint32_t> reads, resting_reads;
    size_t most_degree = 0;
};

} // namespace gr::kerr::kernel
