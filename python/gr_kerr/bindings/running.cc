// SPDX-License-Identifier: GPL-3.0-or-later
// Runs kernels on NumPy arrays, with the GIL released.
#include "bindings.h"

#include <gnuradio/kerr/kernel/stream.h>

#include "kernel/channel/input_check.h"
#include "kernel/channel/interruption.h"
#include "kernel/coherent/equalizer.h"
#include "kernel/modem/modem_receiver.h"

namespace gr::kerr::bindings {
namespace {

using namespace kernel;
using namespace py::literals;

py::dtype dtype_of(const port& shape) {
    if (shape.type == scalar::byte)
        return py::dtype::of<uint8_t>();
    return shape.type == scalar::real ? py::dtype::of<float>() : py::dtype::of<sample>();
}

py::array as_items(const port& shape, const py::handle& values) {
    const auto object = py::reinterpret_borrow<py::object>(values);
    if (shape.type == scalar::byte)
        return table<uint8_t>(object);
    return shape.type == scalar::real ? py::array(table<float>(object)) : table<sample>(object);
}

struct input_arrays {
    std::vector<py::array> arrays;
    std::vector<const void*> data;
    size_t steps = 0;

    input_arrays(const std::vector<port>& ports, const py::sequence& given, size_t skipped_steps) {
        if (given.size() != ports.size())
            throw py::value_error("inputs: the kernel takes " + std::to_string(ports.size()));
        for (size_t p = 0; p < ports.size(); ++p) {
            const py::array& array = arrays.emplace_back(as_items(ports[p], given[p]));
            const size_t step_bytes = ports[p].step_bytes(), bytes = array.nbytes();
            if (p == 0)
                steps = bytes / step_bytes;
            if (bytes != steps * step_bytes || steps < skipped_steps)
                throw py::value_error("inputs: must hold the same whole number of steps");
            data.push_back(static_cast<const char*>(array.data()) + skipped_steps * step_bytes);
        }
    }
};

struct output_arrays {
    py::list arrays;
    std::vector<void*> data;

    output_arrays(const std::vector<port>& ports, size_t wanted, size_t steps)
        : data(ports.size(), nullptr) {
        if (wanted < 1 || wanted > ports.size())
            throw py::value_error("outputs: the kernel has " + std::to_string(ports.size()));
        for (size_t p = 0; p < wanted; ++p) {
            std::vector<size_t> shape{steps * ports[p].items_per_step};
            if (ports[p].vector_length > 1)
                shape.push_back(ports[p].vector_length);
            py::array array(dtype_of(ports[p]), shape);
            data[p] = array.mutable_data();
            arrays.append(array);
        }
    }
};

py::list run_map(const map& kernel, const py::sequence& inputs, int64_t first, size_t steps,
                 size_t outputs) {
    const reach& margins = kernel.margins();
    const input_arrays in(kernel.ports().inputs, inputs, margins.before);
    if (!in.data.empty()) {
        if (in.steps < margins.before + margins.after)
            throw py::value_error("inputs: shorter than the kernel's margins");
        steps = in.steps - margins.before - margins.after;
    }
    output_arrays out(kernel.ports().outputs, outputs, steps);
    {
        const py::gil_scoped_release released;
        kernel.run({first, steps, in.data.data(), out.data.data()});
    }
    return out.arrays;
}

void raise_signals() {
    const py::gil_scoped_acquire held;
    if (PyErr_CheckSignals() != 0)
        throw py::error_already_set();
}

class array_stream {
public:
    array_stream(const base& kernel, size_t outputs, std::unique_ptr<stream> opened,
                 bool interruptible = false)
        : d_ports(kernel.ports()), d_outputs(outputs), d_stream(std::move(opened)),
          d_interruptible(interruptible) {}

    py::list push(const py::sequence& inputs) {
        const input_arrays in(d_ports.inputs, inputs, 0);
        return pull_after([&] { d_stream->push(in.data.data(), in.steps); });
    }

    py::list finish() {
        return pull_after([&] { d_stream->finish(); });
    }

    std::vector<std::map<std::string, double>> take_reports() {
        std::vector<std::map<std::string, double>> reports;
        for (auto& report : d_stream->take_reports())
            reports.emplace_back(std::move(report.values))["item"] = report.output_step;
        return reports;
    }

    py::list take_packets() {
        py::list packets;
        if (auto* source = dynamic_cast<packet_stream*>(d_stream.get()))
            for (const packet& bytes : source->take_packets())
                packets.append(py::bytes(std::string(bytes.begin(), bytes.end())));
        return packets;
    }

    auto take_lock_statuses() { return take_statuses(*d_stream); }

private:
    template <class Action>
    py::list pull_after(Action action) {
        {
            const py::gil_scoped_release released;
            std::optional<interruption> watch;
            if (d_interruptible)
                watch.emplace(raise_signals);
            action();
        }
        output_arrays out(d_ports.outputs, d_outputs, d_stream->ready());
        d_stream->pull(out.data.data(), d_stream->ready());
        return out.arrays;
    }

    port_set d_ports;
    size_t d_outputs;
    std::unique_ptr<stream> d_stream;
    bool d_interruptible;
};

class array_check {
public:
    array_check(const base& kernel, const std::vector<std::shared_ptr<input_limits>>& limits)
        : d_ports(kernel.ports().inputs), d_check({limits.begin(), limits.end()}) {
        require_fields(d_ports, {limits.begin(), limits.end()});
    }

    void push(const py::sequence& inputs) {
        const input_arrays in(d_ports, inputs, 0);
        const py::gil_scoped_release released;
        if (in.steps)
            d_check.push(in.data.data(), in.steps * d_ports[0].items_per_step);
    }

    void finish() { d_check.finish(); }
    std::string complaint() const { return d_check.complaint(); }

private:
    std::vector<port> d_ports;
    input_check d_check;
};

void bind_input_check(py::module_& module) {
    using power_limit = input_limits::power_limit;
    using shape_limits = input_limits::shape_limits;
    using text = std::string;
    py::class_<power_limit>(module, "power_limit")
        .def(py::init<double, double, text>(), "mean"_a, "spare_energy"_a, "complaint"_a);
    py::class_<shape_limits>(module, "shape_limits")
        .def(py::init<double, double, double, double, double, double, text, double, double, text,
                      std::vector<double>, double, double, double, text, size_t,
                      std::vector<double>, double, double, text>(),
             "sample_rate"_a, "power"_a, "white_power"_a, "cubed_ratio"_a, "cubed_margin"_a,
             "spare_cubes"_a, "peak_complaint"_a, "line_share"_a, "channel_power"_a,
             "line_complaint"_a, "power_beyond"_a, "stray_power"_a, "spare_samples"_a,
             "end_leakage"_a, "width_complaint"_a, "cell_bins"_a, "least_cells"_a, "flank_share"_a,
             "hole_samples"_a, "hole_complaint"_a);
    py::class_<input_limits, std::shared_ptr<input_limits>>(module, "input_limits")
        .def(py::init<size_t, size_t, size_t, size_t, power_limit, std::optional<shape_limits>>());
    py::class_<array_check>(module, "input_check")
        .def(py::init<const base&, const std::vector<std::shared_ptr<input_limits>>&>())
        .def("push", &array_check::push)
        .def("finish", &array_check::finish)
        .def_property_readonly("complaint", &array_check::complaint);
}

} // namespace

void bind_running(py::module_& module) {
    py::class_<port>(module, "port")
        .def(py::init([](size_t items_per_step, size_t vector_length) {
            return port{scalar::complex, items_per_step, vector_length};
        }))
        .def("times",
             [](port shape, size_t steps) {
                 shape.items_per_step *= steps;
                 return shape;
             })
        .def_property_readonly("dtype", &dtype_of)
        .def_readonly("items_per_step", &port::items_per_step)
        .def_readonly("vector_length", &port::vector_length);
    py::class_<base, std::shared_ptr<base>>(module, "kernel")
        .def_property_readonly("input_ports", [](const base& self) { return self.ports().inputs; })
        .def_property_readonly("output_ports",
                               [](const base& self) { return self.ports().outputs; })
        .def_property_readonly("inputs",
                               [](const base& self) { return self.ports().inputs.size(); })
        .def_property_readonly("outputs",
                               [](const base& self) { return self.ports().outputs.size(); })
        .def("has_ports_of",
             [](const base& self, const base& other) { return self.ports() == other.ports(); })
        .def(
            "open",
            [](const base& self, size_t outputs, bool interruptible) {
                return array_stream(self, outputs, self.open(outputs), interruptible);
            },
            "outputs"_a = 1, "interruptible"_a = false,
            "If `interruptible`, a signal's exception ends long work, and the stream with it.");
    py::class_<map, base, std::shared_ptr<map>>(module, "map")
        .def_property_readonly("margins",
                               [](const map& self) {
                                   const reach& margins = self.margins();
                                   return std::tuple(margins.before, margins.after, margins.hop);
                               })
        .def("open_at", [](const map& self,
                           int64_t first) { return array_stream(self, 1, self.open_at(first, 1)); })
        .def("run", &run_map, "inputs"_a = py::tuple(), "first"_a = 0, "steps"_a = 0,
             "outputs"_a = 1, "The inputs include the margins. Only a source needs `steps`.");
    py::class_<array_stream>(module, "stream")
        .def("push", &array_stream::push)
        .def("finish", &array_stream::finish)
        .def("take_reports", &array_stream::take_reports)
        .def("take_packets", &array_stream::take_packets)
        .def("take_lock_statuses", &array_stream::take_lock_statuses);
    bind_input_check(module);
}

} // namespace gr::kerr::bindings
