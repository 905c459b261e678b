// SPDX-License-Identifier: GPL-3.0-or-later
#include "series.h"

#include "checks.h"

namespace gr::kerr::kernel {
namespace {

int64_t complex_scalars(const port& shape) {
    require(shape.type == scalar::complex, "ports: must carry complex samples");
    require_count(shape.items_per_step, 1, max_sps, "items_per_step");
    require_count(shape.vector_length, 1, 2, "vector_length");
    return shape.items_per_step * shape.vector_length;
}

int64_t multiple_below(int64_t value, int64_t multiple) {
    return value - (value % multiple + multiple) % multiple;
}

} // namespace

series::series(port input, port output, std::vector<map::sptr> parts, size_t hop)
    : d_parts(std::move(parts)) {
    require_count(d_parts.size(), 1, 1024, "parts");
    require_count(hop, 1, max_table, "hop");
    // Both count the scalars on a wire, going back from the output.
    double per_step = complex_scalars(output);
    int64_t spread = 0;
    for (size_t i = d_parts.size(); i-- > 0;) {
        require(d_parts[i] != nullptr, "parts: one is null");
        const map& part = *d_parts[i];
        require(part.ports().inputs.size() == 1 && !part.needs_stream(),
                "parts: each must have one input, and no state");
        const int64_t in = complex_scalars(part.ports().inputs[0]);
        const int64_t out = complex_scalars(part.ports().outputs[0]);
        for (const port& other : part.ports().outputs)
            require(other == part.ports().outputs[0], "parts: the outputs of one differ");
        const reach& margins = part.margins();
        const int64_t steps = round_up(spread, out) / out + 1; // it may start within one
        spread = (steps + margins.hop - 1 + std::max(margins.before, margins.after)) * in;
        per_step = per_step * in / out;
        require(spread < 1LL << 32, "parts: reach too far");
    }
    const int64_t width = complex_scalars(input);
    require(std::abs(per_step / width - 1) < 1e-13, "parts: do not lead from port to port");
    const size_t margin = round_up(spread, width) / width + 1;
    d_margins = {margin, margin, hop};
    d_ports = {{input}, std::vector(d_parts.back()->ports().outputs.size(), output)};
}

void series::run(const span& work) const {
    if (work.steps == 0)
        return;
    // The steps that each part must run, for the scalars that the next one reads.
    struct stretch {
        int64_t first_step, steps;
    };
    std::vector<stretch> plan(d_parts.size());
    const int64_t width = complex_scalars(d_ports.outputs[0]);
    int64_t start = work.first * width, stop = start + work.steps * width;
    for (size_t i = d_parts.size(); i-- > 0;) {
        const map& part = *d_parts[i];
        const int64_t in = complex_scalars(part.ports().inputs[0]);
        const int64_t out = complex_scalars(part.ports().outputs[0]);
        const int64_t frame = out * part.margins().hop;
        const int64_t first = multiple_below(start, frame) / out;
        const int64_t last = -multiple_below(-stop, frame) / out;
        plan[i] = {first, last - first};
        start = (first - int64_t(part.margins().before)) * in;
        stop = (last + int64_t(part.margins().after)) * in;
    }
    const sample* source = work.input<sample>(0);
    int64_t origin = work.first * complex_scalars(d_ports.inputs[0]); // of `source`
    std::vector<std::vector<sample>> made;
    for (size_t i = 0; i < d_parts.size(); ++i) {
        const port_set& ports = d_parts[i]->ports();
        const int64_t out = complex_scalars(ports.outputs[0]);
        std::vector<std::vector<sample>> results(ports.outputs.size());
        std::vector<void*> room(results.size(), nullptr);
        for (size_t p = 0; p < results.size(); ++p)
            if (p == 0 || (i + 1 == d_parts.size() && work.out[p])) {
                results[p].resize(plan[i].steps * out);
                room[p] = results[p].data();
            }
        const void* in = source + (plan[i].first_step * complex_scalars(ports.inputs[0]) - origin);
        d_parts[i]->run({plan[i].first_step, size_t(plan[i].steps), &in, room.data()});
        made = std::move(results);
        source = made[0].data();
        origin = plan[i].first_step * out;
    }
    for (size_t p = 0; p < made.size(); ++p)
        if (sample* out = work.output<sample>(p))
            std::copy_n(made[p].data() + (work.first * width - origin), work.steps * width, out);
}

with_first_output::with_first_output(std::shared_ptr<const series> first,
                                     std::shared_ptr<const series> rest)
    : d_first(std::move(first)), d_rest(std::move(rest)) {
    require(d_first && d_rest, "first, rest: one is null");
    d_ports = d_rest->ports();
    require(d_first->ports() == port_set{d_ports.inputs, {d_ports.outputs[0]}},
            "first: must have the input and the first output of rest");
    const reach &one = d_first->margins(), &other = d_rest->margins();
    d_margins = {std::max(one.before, other.before), std::max(one.after, other.after),
                 std::max(one.hop, other.hop)};
}

void with_first_output::run(const span& work) const {
    d_first->run(work);
    std::vector<void*> others(work.out, work.out + d_ports.outputs.size());
    others[0] = nullptr;
    if (std::any_of(others.begin(), others.end(), [](void* out) { return out != nullptr; }))
        d_rest->run({work.first, work.steps, work.in, others.data()});
}

frame_function::frame_function(port shape, size_t margin, size_t hop, function apply)
    : d_apply(std::move(apply)) {
    complex_scalars(shape);
    require_count(margin, 0, max_table, "margin");
    require_count(hop, 1, max_table, "hop");
    d_ports = {{shape}, {shape}};
    d_margins = {margin, margin, hop};
}

void frame_function::run(const span& work) const {
    require(work.steps % d_margins.hop == 0, "steps: not a whole number of frames");
    const size_t width = complex_scalars(d_ports.inputs[0]);
    const size_t kept = d_margins.hop * width, margin = d_margins.before * width;
    for (size_t done = 0; done < work.steps * width; done += kept) {
        const sample* in = work.input<sample>(0) + done;
        const std::vector<sample> out = d_apply({in - margin, in + kept + margin});
        require(out.size() == kept + 2 * margin, "function: must return as many samples");
        std::copy_n(out.data() + margin, kept, work.output<sample>(0) + done);
    }
}

} // namespace gr::kerr::kernel
