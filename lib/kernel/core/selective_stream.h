// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/kernel/stream.h>

#include <cmath>

namespace gr::kerr::kernel {

/// A run of output samples, resampled from the input at `position`, `position + step`, ...
struct stretch {
    double position, step;
    uint64_t first_output;
    size_t samples;

    /// Which of its samples is nearest to an input sample. Negative for one that came before.
    double index_of(uint64_t input) const { return std::round((input - position) / step); }
};

/// A stream that passes on stretches of its input, and discards what lies between them.
class selective_stream : public stream {
public:
    /// Those that the last push() or finish() wrote.
    virtual const std::vector<stretch>& stretches() const = 0;
    /// Why it passes nothing, for a log. It is empty unless that has changed.
    virtual std::string take_warning() { return {}; }

protected:
    using stream::stream;
};

} // namespace gr::kerr::kernel
