// SPDX-License-Identifier: GPL-3.0-or-later
#include "python_function.h"

#include "kernel/coherent/clock_follower.h"
#include "kernel/coherent/decided.h"
#include "kernel/coherent/equalizer.h"
#include "kernel/coherent/frequency_finder.h"
#include "kernel/coherent/resampler_agc.h"
#include "kernel/coherent/widely_linear_filter.h"
#include "kernel/core/sample_history.h"

namespace gr::kerr::bindings {
namespace {

using namespace kernel;

std::vector<int16_t> pilots_from(const py::object& symbols) {
    return to_vector(symbols.cast<table<int16_t>>());
}

equalizer::lock lock_from(const py::object& found) {
    equalizer::lock lock{found.attr("front").cast<std::shared_ptr<base>>(),
                         found.attr("position").cast<double>(),
                         found.attr("step").cast<double>(),
                         to_vector(found.attr("weights").cast<table<sample>>()),
                         to_vector(found.attr("biases").cast<table<sample>>()),
                         to_vector(found.attr("phases_rad").cast<table<double>>()),
                         to_vector(found.attr("conjugates").cast<table<int>>()),
                         found.attr("rad_per_period").cast<double>(),
                         found.attr("input_power").cast<double>(),
                         found.attr("noise_variance").cast<double>(),
                         found.attr("phase_gain").cast<double>(),
                         found.attr("symbol_phase_gain").cast<double>(),
                         found.attr("ramp_rad").cast<double>(),
                         found.attr("is_front_conjugate").cast<bool>(),
                         {}};
    if (const py::object read = found.attr("pilots"); !read.is_none())
        lock.pilots = python_function(read, pilots_from);
    if (const py::object header = found.attr("header"); !header.is_none())
        lock.header = {to_vector(header.attr("points").cast<table<sample>>()),
                       header.attr("frame_periods").cast<size_t>(),
                       header.attr("least_error").cast<double>(),
                       header.attr("most_error").cast<double>()};
    return lock;
}

equalizer::answer answer_from(const py::object& given) {
    const py::object found = given.attr("lock"), state = given.attr("state");
    return {given.attr("skipped_periods").cast<size_t>(),
            found.is_none() ? std::nullopt : std::optional(lock_from(found)), share(state),
            state.attr("message")().cast<equalizer::message>()};
}

std::shared_ptr<equalizer> make_equalizer(const equalizer::tables& plan, py::function function) {
    const python_function acquire(std::move(function), answer_from);
    const size_t pols = plan.clock.polarizations;
    return std::make_shared<equalizer>(plan, [=](std::vector<std::vector<sample>> inputs,
                                                 int64_t first, bool is_last,
                                                 equalizer::lock_state last) {
        std::vector<owned_array<sample>> arrays;
        for (auto& input : inputs) {
            const size_t rows = input.size() / pols;
            arrays.push_back({std::move(input), {rows, pols}});
        }
        return acquire(std::move(arrays), first, is_last, shared_object{std::move(last)});
    });
}

py::tuple trial_of(const equalizer::tables& plan, const py::object& found,
                   const std::vector<table<sample>>& filtered, size_t periods) {
    std::vector<std::vector<sample>> inputs;
    for (const auto& input : filtered)
        inputs.push_back(to_vector(input));
    auto trial = try_lock(plan, lock_from(found), inputs, periods);
    const size_t pols = plan.clock.polarizations, rows = trial.points.size() / pols;
    return py::make_tuple(owned_array<sample>{std::move(trial.points), {rows, pols}},
                          trial.evidence_nats, trial.expected_nats, trial.rad_per_period);
}

/// Past the samples' ends they count as 0.
owned_array<sample> interpolate(const interpolator& filter, const table<sample>& samples,
                                double position, double step, size_t count) {
    const size_t pols = filter.polarizations;
    if (!(step > 0 && step < 2 && std::abs(position) < 1e9 && count < 1e9))
        throw std::invalid_argument("position, step, count: one is out of range");
    sample_history history(pols, 0);
    history.append(samples.data(), samples.size() / pols);
    const int64_t first = std::floor(position) - filter.taps;
    const auto padded = history.copy(first, count * step + 2 * filter.taps + 2);
    std::vector<sample> out(count * pols);
    filter.run(padded.data(), position - first, step, count, out.data());
    return {std::move(out), {count, pols}};
}

owned_array<sample> soft_decisions(const equalizer::tables& plan, const table<sample>& points,
                                   float noise_variance) {
    const auto grid = plan.symbols->grid(noise_variance);
    std::vector<sample> means = to_vector(points);
    for (sample& point : means)
        point = grid->at(point).mean;
    return {std::move(means), {points.shape(), points.shape() + points.ndim()}};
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
        }))
        .def("run", &interpolate);
    py::class_<alphabet, std::shared_ptr<alphabet>>(module, "alphabet")
        .def(py::init<samples, floats, int>());
    py::class_<equalizer::tables>(module, "equalizer_plan")
        .def(py::init<size_t, size_t, std::shared_ptr<alphabet>, interpolator, double, double,
                      size_t, size_t, size_t, size_t>())
        .def("try_lock", &trial_of)
        .def("soft_decisions", &soft_decisions);
    binding<widely_linear_filter, map>(module, "widely_linear_filter")
        .def(py::init([](std::pair<size_t, size_t> frame, const table<sample>& responses,
                         int64_t shift_bins, size_t polarizations) {
            return std::make_shared<widely_linear_filter>(frame_shape{frame.first, frame.second},
                                                          to_vector(responses), shift_bins,
                                                          polarizations);
        }));
    binding<resampler_agc>(module, "resampler_agc")
        .def(py::init<interpolator, double, double, bool, int64_t>());
    binding<frequency_finder>(module, "frequency_finder")
        .def(py::init<floats, int, int, size_t, size_t>());
    binding<clock_follower>(module, "clock_follower")
        .def(py::init<interpolator, size_t, int, size_t>());
    using tracked = equalizer::tracked;
    using status = equalizer::status;
    py::class_<tracked>(module, "tracked")
        .def_readonly("fine_cycles_per_symbol", &tracked::fine_cycles_per_symbol)
        .def_readonly("phase_rad", &tracked::phase_rad)
        .def_readonly("drift_ppm", &tracked::drift_ppm)
        .def_readonly("lock_snr_db", &tracked::lock_snr_db);
    py::class_<status>(module, "lock_status")
        .def_readonly("period", &status::period)
        .def_readonly("is_change", &status::is_change)
        .def_readonly("tracking", &status::tracking)
        .def_readonly("slips", &status::slips)
        .def_property_readonly("state",
                               [](const status& self) { return shared_object{self.state}; });
    binding<equalizer>(module, "equalizer").def(py::init(&make_equalizer));
    binding<phase_smoother, map>(module, "phase_smoother").def(py::init<samples, size_t>());
    py::class_<noise_estimator, std::shared_ptr<noise_estimator>>(module, "noise_estimator")
        .def(py::init([](const table<float>& logs, size_t side, float cell, doubles variances,
                         sample axis) {
                 return std::make_shared<noise_estimator>(to_vector(logs), side, cell, variances,
                                                          axis);
             }),
             py::arg(), py::arg(), py::arg(), py::arg(), py::arg("axis") = sample{});
    binding<soft_detector, map>(module, "soft_detector")
        .def(py::init<samples, floats, doubles, doubles, detector_output>())
        .def(py::init<samples, floats, doubles, doubles, detector_output,
                      std::shared_ptr<noise_estimator>>());
}

} // namespace gr::kerr::bindings
