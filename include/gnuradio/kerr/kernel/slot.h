// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/kernel/base.h>

#include <chrono>
#include <limits>
#include <mutex>

namespace gr::kerr::kernel {

/// Says which link a kernel was designed for. Only the SER probe reads it.
struct link_label {
    uint64_t id = 0; ///< equal for equal links
    double power_dbm = std::numeric_limits<double>::quiet_NaN();
    int bits_per_symbol = 0;
};

/// Holds a block's kernel, so that any thread can replace it while another runs it.
class KERR_API slot {
public:
    struct contents {
        base::sptr kernel;
        link_label label;
        uint64_t generation = 0; ///< how often the kernel was replaced while running
        uint64_t previous_link_id = 0;
        std::chrono::steady_clock::time_point replaced_at = {};
    };

    slot(base::sptr kernel, const link_label& label);

    contents get() const;
    /// Throws std::invalid_argument, and keeps the old kernel, if the class or the ports differ.
    void replace(base::sptr kernel, const link_label& label);
    void set_running(bool running);

private:
    mutable std::mutex d_mutex;
    contents d_contents;
    bool d_running = false;
};

} // namespace gr::kerr::kernel
