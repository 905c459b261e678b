// SPDX-License-Identifier: GPL-3.0-or-later
#include "python_function.h"

#include "kernel/coherent/dispersion_estimator.h"
#include "kernel/sense/kerr_regression.h"
#include "kernel/sense/point_tap.h"

namespace gr::kerr::bindings {
namespace {

using namespace kernel;

std::optional<dispersion_estimator::finding> finding_from(const py::object& found) {
    if (found.is_none())
        return std::nullopt;
    const auto [ps_nm, compensator] = found.cast<std::pair<double, std::shared_ptr<map>>>();
    return dispersion_estimator::finding{ps_nm, compensator};
}

std::shared_ptr<dispersion_estimator> make_estimator(size_t polarizations, size_t window,
                                                     std::vector<double> basis,
                                                     py::function function) {
    const python_function estimate(std::move(function), finding_from);
    const auto on_array = [=](std::vector<sample> samples) {
        const size_t rows = samples.size() / polarizations;
        return estimate(owned_array<sample>{std::move(samples), {rows, polarizations}});
    };
    return std::make_shared<dispersion_estimator>(polarizations, window, std::move(basis),
                                                  on_array);
}

std::shared_ptr<kerr_regression> make_regression(std::pair<size_t, size_t> frame, size_t pols,
                                                 size_t nodes, size_t echoes,
                                                 const table<float>& pulse,
                                                 std::pair<double, double> first_rad,
                                                 std::pair<double, double> step_rad) {
    return std::make_shared<kerr_regression>(
        kerr_regression::tables{{frame.first, frame.second},
                                pols,
                                nodes,
                                echoes,
                                to_vector(pulse),
                                {first_rad.first, first_rad.second},
                                {step_rad.first, step_rad.second}});
}

py::tuple regression_sums(const kerr_regression& self, const table<sample>& sent,
                          const table<sample>& received, const table<float>& kerr_rad) {
    if (sent.size() != received.size())
        throw std::invalid_argument("sent, received: differ in length");
    const std::vector<float> phases = to_vector(kerr_rad);
    kerr_regression::sums found;
    {
        const py::gil_scoped_release released;
        found = self.run(sent.data(), received.data(), sent.size() / self.polarizations(), phases);
    }
    const size_t columns = self.columns(), frames = found.periods.size();
    return py::make_tuple(owned_array<double>{std::move(found.gram), {columns, columns}},
                          owned_array<double>{std::move(found.scores), {frames, columns}},
                          owned_array<double>{std::move(found.periods), {frames}});
}

std::shared_ptr<point_tap> make_point_tap(size_t piece, py::function function) {
    const python_function<bool> listen(std::move(function), [](const py::object&) { return true; });
    return std::make_shared<point_tap>(piece, [=](uint64_t position, std::vector<uint8_t> sent,
                                                  std::vector<sample> received, bool is_last) {
        const size_t count = sent.size();
        listen(position, owned_array<uint8_t>{std::move(sent), {count}},
               owned_array<sample>{std::move(received), {count}}, is_last);
    });
}

} // namespace

void bind_estimation(py::module_& module) {
    py::class_<dispersion_estimator, base, std::shared_ptr<dispersion_estimator>>(
        module, "dispersion_estimator")
        .def(py::init(&make_estimator));
    py::class_<kerr_regression, std::shared_ptr<kerr_regression>>(module, "kerr_regression")
        .def(py::init(&make_regression))
        .def("run", &regression_sums);
    py::class_<point_tap, base, std::shared_ptr<point_tap>>(module, "point_tap")
        .def(py::init(&make_point_tap));
}

} // namespace gr::kerr::bindings
