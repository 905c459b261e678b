// SPDX-License-Identifier: GPL-3.0-or-later
#include "overlapped.h"

#include <gnuradio/kerr/kernel/stream.h>

#include "checks.h"
#include "cores.h"

#include <condition_variable>
#include <thread>

namespace gr::kerr::kernel {
namespace {

class overlapped_stream final : public stream {
public:
    overlapped_stream(const overlapped& kernel, size_t outputs, uint64_t earlier_steps)
        : stream(kernel.ports(), outputs), d_inner(kernel.inner->open(outputs, earlier_steps)),
          d_step_bytes(kernel.ports().inputs[0].step_bytes()) {
        if (usable_cores() > 1)
            d_worker = std::thread([this] { serve(); });
    }

    ~overlapped_stream() override {
        if (!d_worker.joinable())
            return;
        enter(state::ending);
        d_worker.join();
    }

    void push(const void* const* in, size_t steps) override {
        if (!d_worker.joinable()) {
            d_inner->push(in, steps);
            return collect();
        }
        const auto* bytes = static_cast<const std::byte*>(in[0]);
        d_next.assign(bytes, bytes + steps * d_step_bytes);
        wait();
        collect();
        std::swap(d_next, d_given);
        enter(state::busy);
    }

    void finish() override {
        wait();
        d_inner->finish();
        collect();
    }

    void adopt(base::sptr kernel) override {
        wait();
        d_inner->adopt(std::static_pointer_cast<const overlapped>(kernel)->inner);
    }

    std::optional<uint64_t> locate(uint64_t input_step) const override {
        wait();
        return d_inner->locate(input_step);
    }

private:
    enum class state { idle, busy, ending };

    void collect() {
        if (d_failure)
            std::rethrow_exception(d_failure);
        const size_t steps = d_inner->ready();
        d_inner->pull(append(steps).data(), steps);
    }

    void wait() const {
        std::unique_lock held(d_mutex);
        d_changed.wait(held, [&] { return d_state != state::busy; });
    }

    void enter(state next) {
        {
            const std::lock_guard held(d_mutex);
            d_state = d_state == state::ending ? d_state : next;
        }
        d_changed.notify_all();
    }

    void serve() {
        while (true) {
            {
                std::unique_lock held(d_mutex);
                d_changed.wait(held, [&] { return d_state != state::idle; });
                if (d_state == state::ending)
                    return;
            }
            try {
                const void* in = d_given.data();
                d_inner->push(&in, d_given.size() / d_step_bytes);
            } catch (...) {
                d_failure = std::current_exception();
            }
            enter(state::idle);
        }
    }

    // While it is busy, only the worker touches these three.
    const std::unique_ptr<stream> d_inner;
    std::vector<std::byte> d_given;
    std::exception_ptr d_failure;

    const size_t d_step_bytes;
    std::vector<std::byte> d_next;
    state d_state = state::idle;
    mutable std::mutex d_mutex;
    mutable std::condition_variable d_changed;
    std::thread d_worker;
};

} // namespace

overlapped::overlapped(base::sptr kernel) : inner(std::move(kernel)) {
    require(inner && inner->ports().inputs.size() == 1, "inner: must have one input");
    d_ports = inner->ports();
}

std::unique_ptr<stream> overlapped::open(size_t outputs, uint64_t earlier_steps) const {
    return std::make_unique<overlapped_stream>(*this, outputs, earlier_steps);
}

} // namespace gr::kerr::kernel
