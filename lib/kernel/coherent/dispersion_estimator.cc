// SPDX-License-Identifier: GPL-3.0-or-later
#include "dispersion_estimator.h"

#include <gnuradio/kerr/kernel/stream.h>

#include "kernel/core/checks.h"

#include <algorithm>

namespace gr::kerr::kernel {
namespace {

class estimator_stream final : public stream {
public:
    estimator_stream(const dispersion_estimator& kernel, size_t outputs)
        : stream(kernel.ports(), outputs),
          d_kernel(std::static_pointer_cast<const dispersion_estimator>(kernel.shared_from_this())),
          d_pols(kernel.ports().inputs[0].vector_length) {}

    void push(const void* const* in, size_t steps) override {
        const sample* samples = static_cast<const sample*>(in[0]);
        while (steps && !d_compensator) {
            const size_t taken = std::min(steps, d_kernel->window - d_held.size() / d_pols);
            d_held.insert(d_held.end(), samples, samples + taken * d_pols);
            samples += taken * d_pols;
            steps -= taken;
            if (d_held.size() == d_kernel->window * d_pols)
                release();
        }
        if (steps)
            compensate(samples, steps);
    }

    void finish() override {
        if (!d_held.empty())
            release();
        close();
    }

    void adopt(base::sptr kernel) override {
        const auto next = std::static_pointer_cast<const dispersion_estimator>(kernel);
        require(next->window == d_kernel->window, "window: cannot change while it runs");
        if (next->basis != d_kernel->basis)
            close();
        d_kernel = next;
    }

private:
    void release() {
        const size_t steps = d_held.size() / d_pols;
        if (const auto found = d_kernel->estimate(d_held)) {
            require(found->compensator && found->compensator->ports() == d_kernel->ports(),
                    "compensator: must have the estimator's ports");
            d_compensator = found->compensator->open(1);
            publish({{"dispersion_ps_nm", found->ps_nm}});
            compensate(d_held.data(), steps);
        } else {
            std::copy(d_held.begin(), d_held.end(), static_cast<sample*>(append(steps)[0]));
        }
        d_held.clear();
    }

    void compensate(const void* samples, size_t steps) {
        d_compensator->push(&samples, steps);
        drain();
    }

    void drain() {
        if (const size_t steps = d_compensator->ready())
            d_compensator->pull(append(steps).data(), steps);
    }

    void close() {
        if (!d_compensator)
            return;
        d_compensator->finish();
        drain();
        d_compensator.reset();
    }

    std::shared_ptr<const dispersion_estimator> d_kernel;
    const size_t d_pols;
    std::vector<sample> d_held;
    std::unique_ptr<stream> d_compensator;
};

} // namespace

dispersion_estimator::dispersion_estimator(size_t polarizations, size_t samples,
                                           std::vector<double> figures, estimator function)
    : window(samples), basis(std::move(figures)), estimate(std::move(function)) {
    require_count(polarizations, 1, 2, "polarizations");
    require_count(window, 1, size_t(1) << 24, "window");
    d_ports.inputs = {{scalar::complex, 1, polarizations}};
    d_ports.outputs = d_ports.inputs;
}

std::unique_ptr<stream> dispersion_estimator::open(size_t outputs, uint64_t) const {
    return std::make_unique<estimator_stream>(*this, outputs);
}

} // namespace gr::kerr::kernel
