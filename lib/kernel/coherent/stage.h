// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/kernel/stream.h>

#include "interpolator.h"
#include "kernel/core/checks.h"
#include "kernel/core/sample_history.h"

namespace gr::kerr::kernel {

/// What the coherent receiver's streams share: their kernel, and the history of their inputs. The
/// first input is the signal. A second is its image, the conjugate, which is treated alike.
template <class Kernel>
class stage_stream : public stream {
public:
    void adopt(base::sptr kernel) override {
        const auto next = std::static_pointer_cast<const Kernel>(kernel);
        require(next->fits(*d_kernel), "kernel: its sizes cannot change while it runs");
        d_kernel = next;
    }

    void push(const void* const* in, size_t steps) override {
        for (size_t p = 0; p < d_inputs.size(); ++p)
            d_inputs[p].append(in[p], steps);
        d_end = d_inputs[0].end();
        advance(false);
    }

    void finish() override {
        if (!std::exchange(d_has_finished, true))
            advance(true);
    }

protected:
    stage_stream(const base::sptr& kernel, size_t outputs, size_t zeros_before)
        : stream(kernel->ports(), outputs),
          d_kernel(std::static_pointer_cast<const Kernel>(kernel)),
          d_pols(kernel->ports().inputs[0].vector_length),
          d_inputs(kernel->ports().inputs.size(), sample_history(d_pols, zeros_before)) {}

    /// Works in pieces of a fixed size, so that the pushes' sizes cannot change a bit.
    virtual void advance(bool is_last) = 0;

    void pad(size_t samples) {
        for (auto& input : d_inputs)
            input.append_zeros(samples);
    }

    void forget_before(int64_t position) {
        for (auto& input : d_inputs)
            input.forget_before(position);
    }

    std::shared_ptr<const Kernel> d_kernel;
    const size_t d_pols;
    std::vector<sample_history> d_inputs;
    int64_t d_end = 0; // of the real samples

private:
    bool d_has_finished = false;
};

} // namespace gr::kerr::kernel
