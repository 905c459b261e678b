// SPDX-License-Identifier: GPL-3.0-or-later
#include "constructors.h"
#include "python_function.h"
#include "responses.h"

#include <gnuradio/kerr/kernel/cascade.h>
#include <gnuradio/kerr/kernel/correlators.h>
#include <gnuradio/kerr/kernel/detectors.h>
#include <gnuradio/kerr/kernel/fiber.h>
#include <gnuradio/kerr/kernel/framing.h>
#include <gnuradio/kerr/kernel/learning.h>
#include <gnuradio/kerr/kernel/memoryless_channel.h>
#include <gnuradio/kerr/kernel/network.h>
#include <gnuradio/kerr/kernel/phase_search.h>
#include <gnuradio/kerr/kernel/transmitter.h>

#include "kernel/channel/lasers.h"
#include "kernel/channel/manakov_channel.h"
#include "kernel/channel/receiver_noise.h"
#include "kernel/channel/split_step.h"
#include "kernel/channel/tabulated_channel.h"
#include "kernel/core/pipeline.h"
#include "kernel/detect/jones_demodulators.h"
#include "kernel/detect/jones_detector.h"
#include "kernel/detect/jones_two_stage.h"
#include "kernel/detect/likelihood_search.h"
#include "kernel/detect/periodic_gain.h"
#include "kernel/filter/polyphase_filter.h"
#include "kernel/transmit/prbs_source.h"
#include "kernel/transmit/retimed_transmitter.h"

namespace gr::kerr::bindings {

using namespace kernel;

template <>
struct argument<frame_shape> {
    using type = std::pair<size_t, size_t>;
    static frame_shape convert(type shape) { return {shape.first, shape.second}; }
};

template <>
struct argument<pilot_shapes> {
    using type = const std::tuple<size_t, table<sample>, table<float>, double>&;
    static pilot_shapes convert(type shapes) {
        const auto& [sps, samples, probabilities, noise_variance] = shapes;
        return {sps, to_vector(samples), to_vector(probabilities), noise_variance};
    }
};

template <>
struct argument<with_lasers::laser> {
    using type = std::pair<double, int64_t>;
    static with_lasers::laser convert(type light) { return {light.first, light.second}; }
};

namespace {

using samples = std::vector<sample>;
using floats = std::vector<float>;
using doubles = std::vector<double>;
using indices = std::vector<uint32_t>;

/// Each node is (kernel, wires, steps per step).
template <class Graph, class Part>
void bind_graph(py::module_& module, const char* name) {
    using node = std::tuple<std::shared_ptr<Part>, std::vector<size_t>, size_t>;
    py::class_<Graph, Part, std::shared_ptr<Graph>>(module, name)
        .def(py::init([](std::vector<port> inputs, const std::vector<node>& given,
                         std::vector<size_t> outputs) {
            std::vector<typename Graph::node> nodes;
            for (const auto& [kernel, wires, steps_per_step] : given)
                nodes.push_back({kernel, wires, steps_per_step});
            return std::make_shared<Graph>(inputs, nodes, outputs);
        }));
}

void bind_split_step(py::module_& module) {
    py::class_<split_step, map, std::shared_ptr<split_step>>(module, "split_step")
        .def(py::init([](std::pair<size_t, size_t> frame, size_t polarizations,
                         const table<double>& quadratic_rad, const table<double>& kerr_rad_w,
                         const table<sample>& plates, const table<size_t>& stage_ends,
                         const table<size_t>& amplifiers, double noise_variance, uint64_t seed,
                         const table<float>& power_taps, int64_t widening,
                         const table<double>& shapes, const table<double>& noise_factors,
                         const std::vector<response_tables>& given,
                         const std::map<size_t, size_t>& response_of_step) {
                 if (quadratic_rad.size() != kerr_rad_w.size())
                     throw py::value_error(
                         "quadratic_rad, kerr_rad_w: need one of each for every step");
                 std::vector<fiber_step> steps;
                 for (py::ssize_t s = 0; s < quadratic_rad.size(); ++s)
                     steps.push_back({quadratic_rad.data()[s], kerr_rad_w.data()[s]});
                 if (plates.size() != 0 && plates.size() != 3 * quadratic_rad.size())
                     throw py::value_error(
                         "plates: need a, b and a delay for every step, or nothing");
                 for (py::ssize_t s = 0; s < plates.size(); s += 3)
                     steps[s / 3].plate = {plates.data()[s], plates.data()[s + 1],
                                           plates.data()[s + 2].real()};
                 if (shapes.size() != 0 && shapes.size() != 3 * quadratic_rad.size())
                     throw py::value_error("shapes: need three numbers for every step, or nothing");
                 for (py::ssize_t s = 0; s < shapes.size(); s += 3)
                     steps[s / 3].shape = {shapes.data()[s], shapes.data()[s + 1],
                                           shapes.data()[s + 2]};
                 std::vector<std::shared_ptr<const lumped_response>> responses;
                 for (const response_tables& each : given)
                     responses.push_back(std::make_shared<lumped_response>(response_from(each)));
                 for (const auto& [step, response] : response_of_step)
                     steps.at(step).lumped = responses.at(response).get();
                 return std::make_shared<split_step>(split_step::tables{{frame.first, frame.second},
                                                                        polarizations,
                                                                        std::move(steps),
                                                                        to_vector(stage_ends),
                                                                        to_vector(amplifiers),
                                                                        noise_variance,
                                                                        seed,
                                                                        to_vector(power_taps),
                                                                        widening,
                                                                        to_vector(noise_factors),
                                                                        std::move(responses)});
             }),
             py::arg(), py::arg(), py::arg(), py::arg(), py::arg(), py::arg(), py::arg(), py::arg(),
             py::arg(), py::arg(), py::arg(), py::arg("shapes") = py::tuple(),
             py::arg("noise_factors") = py::tuple(), py::arg("responses") = py::list(),
             py::arg("response_of_step") = py::dict());
}

void bind_retimed_transmitter(py::module_& module) {
    py::class_<retimed_transmitter, map, std::shared_ptr<retimed_transmitter>>(
        module, "retimed_transmitter")
        .def(py::init([](std::shared_ptr<map> source, const table<sample>& amplitudes,
                         const port& output, double symbols_per_sample, size_t reach,
                         const table<float>& taps) {
            return std::make_shared<retimed_transmitter>(std::move(source), to_vector(amplitudes),
                                                         output, symbols_per_sample, reach,
                                                         to_vector(taps));
        }));
}

void bind_cascade(py::module_& module) {
    using stages = std::vector<std::shared_ptr<map>>;
    py::class_<cascade, base, std::shared_ptr<cascade>>(module, "cascade")
        .def(py::init([](const stages& given, size_t run_in) {
            return std::make_shared<cascade>(std::vector<map::sptr>(given.begin(), given.end()),
                                             run_in);
        }))
        .def_property_readonly("run_in", &cascade::run_in)
        .def_property_readonly("stages", [](const cascade& self) {
            stages list;
            for (const map::sptr& stage : self.stages())
                list.push_back(std::const_pointer_cast<map>(stage));
            return list;
        });
}

std::shared_ptr<map> receiver_from(const py::object& fitted) {
    return fitted.cast<std::shared_ptr<map>>();
}

void bind_learner(py::module_& module) {
    py::class_<learner, base, std::shared_ptr<learner>>(module, "learner")
        .def(py::init(
            [](size_t sps, size_t training_symbols, size_t llrs_per_symbol, py::function function) {
                const python_function fit(std::move(function), receiver_from);
                const port output =
                    llrs_per_symbol ? port{scalar::real, llrs_per_symbol} : port{scalar::byte};
                const auto on_arrays = [=](const sample* waveform, const uint8_t* known,
                                           size_t symbols) {
                    return fit(
                        owned_array<sample>{{waveform, waveform + symbols * sps}, {symbols, sps}},
                        owned_array<uint8_t>{{known, known + symbols}, {symbols}});
                };
                return std::make_shared<learner>(sps, training_symbols, output, on_arrays);
            }));
}

} // namespace

void bind_kernels(py::module_& module) {
    py::enum_<detector_output>(module, "detector_output")
        .value("symbols", detector_output::symbols)
        .value("llrs", detector_output::llrs)
        .value("scored", detector_output::scored);
    py::enum_<channel_filter::direction>(module, "direction")
        .value("combine", channel_filter::direction::combine)
        .value("separate", channel_filter::direction::separate);

    bind<symbol_source, doubles, uint64_t, uint32_t, uint64_t>(module, "symbol_source");
    bind<prbs_source, uint64_t, size_t, std::vector<uint32_t>, uint8_t, uint64_t>(module,
                                                                                  "prbs_source");
    bind<pulse_shaper, samples, floats>(module, "pulse_shaper");
    bind<memoryless_channel, size_t, double, double, uint64_t>(module, "memoryless_channel");
    bind<manakov_channel, size_t, double, double, uint64_t>(module, "manakov_channel");
    bind<tabulated_channel, samples, std::vector<size_t>, double, uint64_t>(module,
                                                                            "tabulated_channel");
    bind<correlator_bank, samples, size_t>(module, "correlator_bank")
        .def(constructor<correlator_bank, samples, size_t, bool>());
    bind<strongest, size_t>(module, "strongest");
    bind<split_polarizations, size_t>(module, "split_polarizations");
    bind<strongest_jones, size_t, indices>(module, "strongest_jones");
    bind<split_parts, size_t>(module, "split_parts");
    bind<nearest_detector, samples>(module, "nearest_detector")
        .def(constructor<nearest_detector, samples, floats, floats>());
    bind<hypothesis_detector, size_t, size_t, indices, indices, samples, floats, double,
         detector_output>(module, "hypothesis_detector");
    bind<jones_two_stage, samples, indices, floats, floats>(module, "jones_two_stage");
    bind<jones_detector, samples, size_t, indices, floats, indices, samples, floats, double,
         detector_output>(module, "jones_detector");
    bind<phase_search, samples, doubles, size_t, double>(module, "phase_search");
    bind<likelihood_search, size_t, indices, samples, floats, size_t, size_t, size_t, size_t>(
        module, "likelihood_search");
    bind<polyphase_filter, port, port, size_t, size_t, floats>(module, "polyphase_filter");
    bind<with_lasers, std::shared_ptr<map>, with_lasers::laser, with_lasers::laser, uint64_t>(
        module, "with_lasers");
    bind<with_noise, std::shared_ptr<map>, bool, double, uint64_t, double>(module, "with_noise");
    bind<flat_gain, size_t, double>(module, "flat_gain");
    bind<periodic_gain, samples>(module, "periodic_gain");
    bind<channel_filter, frame_shape, samples, std::vector<int64_t>, channel_filter::direction,
         size_t>(module, "channel_filter");
    bind<mixture_detector, size_t, size_t, size_t, indices, floats, floats, detector_output>(
        module, "mixture_detector");
    bind<framer, std::vector<uint8_t>, std::vector<uint8_t>, size_t>(module, "framer");
    bind<synchronizer, pilot_shapes, samples, samples, size_t>(module, "synchronizer");
    bind_split_step(module);
    bind_retimed_transmitter(module);
    bind_graph<network, map>(module, "network");
    bind_graph<pipeline, base>(module, "pipeline");
    module.def("chain", [](std::shared_ptr<map> first, std::shared_ptr<map> second) {
        return chain(first, second);
    });
    bind_cascade(module);
    bind_learner(module);
}

} // namespace gr::kerr::bindings
