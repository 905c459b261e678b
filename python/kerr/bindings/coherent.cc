// SPDX-License-Identifier: GPL-3.0-or-later
#include "python_function.h"

#include "kernel/coherent/clock_follower.h"
#include "kernel/coherent/conditioner.h"
#include "kernel/coherent/decided.h"
#include "kernel/coherent/equalizer.h"
#include "kernel/coherent/frequency_finder.h"

namespace gr::kerr::bindings {
namespace {

using namespace kernel;

std::vector<int16_t> pilots_from(const py::object& symbols) {
    return to_vector(symbols.cast<table<int16_t>>());
}

std::optional<equalizer::lock> lock_from(const py::object& found) {
    if (found.is_none())
        return std::nullopt;
    equalizer::lock lock{found.attr("skipped_periods").cast<size_t>(),
                         found.attr("conjugates").cast<bool>(),
                         to_vector(found.attr("weights").cast<table<sample>>()),
                         to_vector(found.attr("biases").cast<table<sample>>()),
                         to_vector(found.attr("phases_rad").cast<table<double>>()),
                         found.attr("rad_per_period").cast<double>(),
                         found.attr("input_power").cast<double>(),
                         found.attr("error_variance").cast<double>(),
                         {},
                         found.attr("news").cast<std::map<std::string, double>>()};
    if (const py::object read = found.attr("pilots"); !read.is_none())
        lock.pilots = python_function(read, pilots_from);
    return lock;
}

std::shared_ptr<equalizer> make_equalizer(size_t polarizations, size_t branches, size_t taps,
                                          bool has_mirror, const table<sample>& points,
                                          double symmetry_rad, double unlocked_error,
                                          double misadjustment, size_t acquisition_periods,
                                          size_t pilot_spacing, size_t report_periods,
                                          py::function function) {
    const python_function acquire(std::move(function), lock_from);
    const auto on_arrays = [=](const std::vector<const sample*>& inputs, size_t periods,
                               int64_t first, const std::map<std::string, double>& news) {
        const size_t rows = 2 * periods + taps - 2;
        std::vector<owned_array<sample>> arrays;
        for (const sample* input : inputs)
            arrays.push_back({{input, input + rows * polarizations}, {rows, polarizations}});
        return acquire(std::move(arrays), first, news);
    };
    return std::make_shared<equalizer>(
        equalizer::tables{polarizations, branches, taps, has_mirror, to_vector(points),
                          symmetry_rad, unlocked_error, misadjustment, acquisition_periods,
                          pilot_spacing, report_periods},
        on_arrays);
}

template <class Kernel, class Parent = base>
using binding = py::class_<Kernel, Parent, std::shared_ptr<Kernel>>;

} // namespace

void bind_coherent(py::module_& module) {
    using samples = std::vector<sample>;
    using floats = std::vector<float>;
    using doubles = std::vector<double>;
    py::class_<interpolator>(module, "interpolator")
        .def(py::init([](const table<float>& rows, size_t polarizations) {
            return interpolator(to_vector(rows), rows.shape(1), polarizations);
        }));
    binding<conditioner>(module, "conditioner").def(py::init<interpolator, double, double, bool>());
    binding<frequency_finder>(module, "frequency_finder")
        .def(py::init<floats, int, int, size_t, size_t>());
    binding<clock_follower>(module, "clock_follower")
        .def(py::init<interpolator, size_t, int, size_t>());
    binding<equalizer>(module, "equalizer").def(py::init(&make_equalizer));
    binding<phase_smoother, map>(module, "phase_smoother").def(py::init<samples, size_t>());
    binding<soft_detector, map>(module, "soft_detector")
        .def(py::init<samples, floats, doubles, doubles>());
}

} // namespace gr::kerr::bindings
