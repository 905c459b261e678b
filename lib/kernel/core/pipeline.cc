// SPDX-License-Identifier: GPL-3.0-or-later
#include "pipeline.h"

#include <gnuradio/kerr/kernel/stream.h>

#include "checks.h"

#include <cstring>
#include <typeinfo>

namespace gr::kerr::kernel {

class pipeline_stream final : public stream {
public:
    pipeline_stream(std::shared_ptr<const pipeline> kernel, size_t outputs, uint64_t earlier_steps)
        : stream(kernel->ports(), outputs), d_kernel(std::move(kernel)), d_position(earlier_steps),
          d_wires(d_kernel->d_wires) {
        for (const auto& node : d_kernel->d_nodes)
            d_parts.push_back({nullptr, attach(node.inputs), 1});
        const auto& wires = d_kernel->d_output_wires;
        d_results = attach({wires.begin(), wires.begin() + outputs});
        for (size_t i = 0; i < d_parts.size(); ++i) {
            const auto& node = d_kernel->d_nodes[i];
            for (size_t p = 0; p < node.kernel->ports().outputs.size(); ++p)
                if (!d_wires[d_kernel->d_first_wire[i] + p].taken.empty())
                    d_parts[i].outputs = p + 1;
            const uint64_t first = earlier_steps * node.steps_per_step;
            if (node.inputs.empty())
                continue;
            // As blocks do: a map without frames goes on from its position, so noise never repeats.
            const auto* plain = dynamic_cast<const map*>(node.kernel.get());
            d_parts[i].flow = plain && plain->margins().hop == 1
                                  ? plain->open_at(first, d_parts[i].outputs)
                                  : node.kernel->open(d_parts[i].outputs, first);
        }
    }

    void adopt(base::sptr kernel) override {
        const auto next = std::static_pointer_cast<const pipeline>(kernel);
        const auto alike = [](const pipeline::node& a, const pipeline::node& b) {
            const base &old_kernel = *a.kernel, &new_kernel = *b.kernel;
            return typeid(old_kernel) == typeid(new_kernel) && a.inputs == b.inputs &&
                   old_kernel.ports() == new_kernel.ports();
        };
        const auto &were = d_kernel->d_nodes, &are = next->d_nodes;
        require(std::equal(were.begin(), were.end(), are.begin(), are.end(), alike),
                "nodes: their classes and wiring cannot change");
        for (size_t i = 0; i < d_parts.size(); ++i)
            if (d_parts[i].flow && were[i].kernel != are[i].kernel)
                d_parts[i].flow->adopt(are[i].kernel);
        d_kernel = next;
    }

    void push(const void* const* in, size_t steps) override {
        const auto& ports = d_kernel->ports().inputs;
        for (size_t p = 0; p < ports.size() && steps > 0; ++p)
            std::memcpy(d_wires[p].extend(steps * ports[p].step_bytes()), in[p],
                        steps * ports[p].step_bytes());
        advance(steps, false);
    }

    void finish() override { advance(0, true); }

    // It follows the first output back to an input, and asks each node on the way.
    std::optional<uint64_t> locate(uint64_t input_step) const override {
        const auto bytes = bytes_into(d_kernel->d_output_wires[0], input_step);
        return bytes ? std::optional(*bytes / d_kernel->ports().outputs[0].step_bytes())
                     : std::nullopt;
    }

private:
    struct wire {
        std::vector<std::byte> bytes; // never shrinks, so that nothing is zeroed twice
        size_t size = 0;
        std::vector<size_t> taken; // by each reader

        std::byte* extend(size_t more) {
            const size_t stale =
                taken.empty() ? size : *std::min_element(taken.begin(), taken.end());
            if (stale > 0)
                std::memmove(bytes.data(), bytes.data() + stale, size - stale);
            for (size_t& count : taken)
                count -= stale;
            size += more - stale;
            bytes.resize(std::max(bytes.size(), size + 1));
            return bytes.data() + size - more;
        }
    };

    struct reader {
        size_t wire, index;
    };

    struct part {
        std::unique_ptr<stream> flow; // null for a source
        std::vector<reader> inputs;
        size_t outputs;
    };

    std::optional<uint64_t> bytes_into(size_t w, uint64_t input_step) const {
        const auto& firsts = d_kernel->d_first_wire;
        if (w < d_kernel->ports().inputs.size())
            return input_step * d_kernel->ports().inputs[w].step_bytes();
        const size_t i = std::upper_bound(firsts.begin(), firsts.end(), w) - firsts.begin() - 1;
        const auto& node = d_kernel->d_nodes[i];
        const port_set& ports = node.kernel->ports();
        std::optional<uint64_t> step = input_step * node.steps_per_step;
        if (d_parts[i].flow && (step = bytes_into(node.inputs[0], input_step)))
            step = d_parts[i].flow->locate(*step / ports.inputs[0].step_bytes());
        return step ? std::optional(*step * ports.outputs[w - firsts[i]].step_bytes()) : step;
    }

    std::vector<reader> attach(const std::vector<size_t>& wires) {
        std::vector<reader> readers;
        for (size_t w : wires) {
            readers.push_back({w, d_wires[w].taken.size()});
            d_wires[w].taken.push_back(0);
        }
        return readers;
    }

    /// Takes the whole steps that all the readers have.
    size_t take(const std::vector<reader>& readers, const std::vector<port>& ports,
                std::vector<const void*>& data) {
        size_t steps = SIZE_MAX;
        for (size_t p = 0; p < readers.size(); ++p) {
            const wire& from = d_wires[readers[p].wire];
            steps =
                std::min(steps, (from.size - from.taken[readers[p].index]) / ports[p].step_bytes());
        }
        data.clear();
        for (size_t p = 0; p < readers.size(); ++p) {
            wire& from = d_wires[readers[p].wire];
            data.push_back(from.bytes.data() + from.taken[readers[p].index]);
            from.taken[readers[p].index] += steps * ports[p].step_bytes();
        }
        return steps;
    }

    void advance(size_t given_steps, bool finishing) {
        std::vector<const void*> in;
        std::vector<report> reports;
        for (size_t i = 0; i < d_parts.size(); ++i) {
            const auto& node = d_kernel->d_nodes[i];
            const port_set& ports = node.kernel->ports();
            stream* const flow = d_parts[i].flow.get();
            if (flow) {
                if (const size_t steps = take(d_parts[i].inputs, ports.inputs, in))
                    flow->push(in.data(), steps);
                if (finishing)
                    flow->finish();
                for (report& made : flow->take_reports())
                    reports.push_back(std::move(made));
            }
            const size_t steps = flow ? flow->ready() : given_steps * node.steps_per_step;
            std::vector<void*> out(ports.outputs.size(), nullptr);
            for (size_t p = 0; p < d_parts[i].outputs; ++p)
                out[p] = d_wires[d_kernel->d_first_wire[i] + p].extend(
                    steps * ports.outputs[p].step_bytes());
            if (flow)
                flow->pull(out.data(), steps);
            else
                static_cast<const map&>(*node.kernel)
                    .run({int64_t(d_position * node.steps_per_step), steps, nullptr, out.data()});
        }
        d_position += given_steps;
        const auto& ports = d_kernel->ports().outputs;
        const size_t steps = take(d_results, ports, in);
        const std::vector<void*> out = append(steps);
        for (size_t p = 0; p < in.size() && steps > 0; ++p)
            std::memcpy(out[p], in[p], steps * ports[p].step_bytes());
        for (report& made : reports)
            publish(std::move(made.values));
    }

    std::shared_ptr<const pipeline> d_kernel;
    uint64_t d_position;
    std::vector<wire> d_wires;
    std::vector<part> d_parts;
    std::vector<reader> d_results;
};

pipeline::pipeline(std::vector<port> inputs, std::vector<node> nodes, std::vector<size_t> outputs)
    : d_nodes(std::move(nodes)), d_output_wires(std::move(outputs)) {
    require_count(inputs.size(), 1, max_channels, "inputs");
    std::vector<port> shapes = inputs;
    for (const node& n : d_nodes) {
        require(n.kernel != nullptr, "nodes: a kernel is null");
        require_count(n.steps_per_step, n.inputs.empty(), max_sps, "steps_per_step");
        const port_set& ports = n.kernel->ports();
        require(n.inputs.size() == ports.inputs.size(), "nodes: wrong number of inputs");
        require(!n.inputs.empty() || dynamic_cast<const map*>(n.kernel.get()),
                "nodes: a source must be a map");
        for (size_t p = 0; p < n.inputs.size(); ++p)
            require(
                n.inputs[p] < shapes.size() && shapes[n.inputs[p]].type == ports.inputs[p].type &&
                    (n.steps_per_step == 0 || shapes[n.inputs[p]].step_bytes() ==
                                                  ports.inputs[p].step_bytes() * n.steps_per_step),
                "nodes: a wire is missing or does not fit its input");
        d_first_wire.push_back(shapes.size());
        for (port output : ports.outputs) {
            output.items_per_step *= std::max<size_t>(n.steps_per_step, 1);
            shapes.push_back(output);
        }
    }
    require(!d_output_wires.empty(), "outputs: none given");
    for (size_t w : d_output_wires) {
        require(w < shapes.size(), "outputs: no such wire");
        d_ports.outputs.push_back(shapes[w]);
    }
    d_ports.inputs = std::move(inputs);
    d_wires = shapes.size();
}

std::unique_ptr<stream> pipeline::open(size_t outputs, uint64_t earlier_steps) const {
    return std::make_unique<pipeline_stream>(
        std::static_pointer_cast<const pipeline>(shared_from_this()), outputs, earlier_steps);
}

} // namespace gr::kerr::kernel
