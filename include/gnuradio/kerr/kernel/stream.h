// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/kernel/base.h>

#include <map>
#include <optional>
#include <string>
#include <utility>

namespace gr::kerr::kernel {

/// Named figures that a stream publishes, such as a synchroniser's estimates.
struct report {
    uint64_t output_step;
    std::map<std::string, double> values;
};

/// A kernel at work on one endless or finite stream: push input, pull output. It hides the
/// kernel's latency. One thread at a time may use it.
class KERR_API stream {
public:
    virtual ~stream() = default;

    virtual void push(const void* const* in, size_t steps) = 0;
    /// Ends the input, which makes the tail ready.
    virtual void finish() = 0;
    /// Continues with another kernel of the same class and ports.
    virtual void adopt(base::sptr kernel) = 0;
    /// The output step that an input step belongs to, once that is known. Ask after each push.
    virtual std::optional<uint64_t> locate(uint64_t input_step) const { return input_step; }
    /// How many of the inputs, from the first, push() still reads.
    virtual size_t inputs_read() const { return d_inputs; }

    size_t ready() const { return d_queued - d_pulled; }
    void pull(void* const* out, size_t steps);
    /// Steps made ready since the start.
    uint64_t written() const { return d_written; }
    std::vector<report> take_reports() { return std::exchange(d_reports, {}); }

protected:
    stream(const port_set& ports, size_t outputs);

    /// Queues `steps` more steps and returns where to write them (null for unwanted outputs).
    std::vector<void*> append(size_t steps);
    /// Takes back the last `steps` steps of the latest append().
    void retract(size_t steps);
    void publish(std::map<std::string, double> values);

private:
    size_t d_inputs;
    std::vector<port> d_outputs;
    std::vector<std::vector<std::byte>> d_queues;
    size_t d_queued = 0;
    size_t d_pulled = 0;
    uint64_t d_written = 0;
    std::vector<report> d_reports;
};

} // namespace gr::kerr::kernel
