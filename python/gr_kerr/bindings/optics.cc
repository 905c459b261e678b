// SPDX-License-Identifier: GPL-3.0-or-later
#include "constructors.h"

#include "kernel/channel/step_spacing.h"
#include "kernel/optics/adaptive_fiber.h"
#include "kernel/optics/launch.h"
#include "kernel/optics/modulators.h"
#include "kernel/optics/photodiode.h"
#include "kernel/optics/sources.h"

namespace gr::kerr::bindings {
namespace {

using namespace kernel;
using namespace py::literals;

std::shared_ptr<adaptive_fiber>
make_fiber(std::pair<size_t, size_t> frame, size_t taper, size_t polarizations,
           double quadratic_rad, double cubic_rad, double loss_nepers, double kerr_rad_w,
           double decay, double tolerance, double edge_leakage, size_t fixed_steps,
           const table<double>& taps, const decltype(adaptive_fiber::tables::warnings)& warnings) {
    return std::make_shared<adaptive_fiber>(adaptive_fiber::tables{{frame.first, frame.second},
                                                                   taper,
                                                                   polarizations,
                                                                   quadratic_rad,
                                                                   cubic_rad,
                                                                   loss_nepers,
                                                                   kerr_rad_w,
                                                                   decay,
                                                                   tolerance,
                                                                   edge_leakage,
                                                                   fixed_steps,
                                                                   to_vector(taps),
                                                                   warnings});
}

std::shared_ptr<launch> make_launch(size_t polarizations, double power, size_t block_samples,
                                    size_t first_window, size_t window, double most_drift,
                                    const std::string& warning) {
    return std::make_shared<launch>(launch::tables{polarizations, power, block_samples,
                                                   first_window, window, most_drift, warning});
}

/// Two rows: the centroid and the effective length of each stretch, from shares of the steps.
table<double> stretches(double loss_nepers, double decay, const table<double>& starts,
                        const table<double>& stops) {
    if (starts.size() != stops.size())
        throw py::value_error("starts, stops: differ in number");
    const step_spacing spacing(loss_nepers, decay);
    table<double> rows(std::vector<py::ssize_t>{2, starts.size()});
    for (py::ssize_t k = 0; k < starts.size(); ++k) {
        const auto part =
            spacing.between(spacing.place(starts.data()[k]), spacing.place(stops.data()[k]));
        rows.mutable_at(0, k) = part.centroid;
        rows.mutable_at(1, k) = part.effective;
    }
    return rows;
}

} // namespace

void bind_optics(py::module_& module) {
    bind<steady_light, size_t, sample, double, uint64_t>(module, "steady_light");
    bind<pulse_train, size_t, std::vector<sample>, double, uint64_t>(module, "pulse_train");
    bind<mach_zehnder, size_t, double, double, double>(module, "mach_zehnder");
    bind<iq_modulator, size_t, double>(module, "iq_modulator");
    bind<jones_rotation, uint64_t, uint64_t>(module, "jones_rotation");
    bind<square_law, size_t, double, double, double, uint64_t>(module, "square_law");
    bind<real_sum>(module, "real_sum");
    py::class_<launch, base, std::shared_ptr<launch>>(module, "launch").def(py::init(&make_launch));
    py::class_<adaptive_fiber, base, std::shared_ptr<adaptive_fiber>>(module, "adaptive_fiber")
        .def(py::init(&make_fiber), "frame"_a, "taper"_a, "polarizations"_a, "quadratic_rad"_a,
             "cubic_rad"_a, "loss_nepers"_a, "kerr_rad_w"_a, "decay"_a, "tolerance"_a,
             "edge_leakage"_a, "fixed_steps"_a, "taps"_a, "warnings"_a);
    module.def("stretches", &stretches);
}

} // namespace gr::kerr::bindings
