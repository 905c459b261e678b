// SPDX-License-Identifier: GPL-3.0-or-later
#include "python_function.h"

#include <gnuradio/kerr/block.h>
#include <gnuradio/kerr/ser_probe.h>

#include "call_abandoned.h"
#include "change_listener.h"
#include "change_marker.h"
#include "held_items.h"
#include "input_watch.h"
#include "packet_source.h"
#include "shared_noise.h"

namespace gr::kerr::bindings {

void bind_message_block(py::module_& module);
void bind_record_sink(py::module_& module);

PYBIND11_MODULE(_scheduler, module) {
    py::module_::import("gnuradio.gr");     // registers the base classes
    py::module_::import("gr_kerr._native"); // and the kernels
    watch_interpreter();
    bind_message_block(module);
    bind_record_sink(module);

    py::class_<kernel::link_label>(module, "link_label").def(py::init<uint64_t, double, int>());
    using kernel_ptr = std::shared_ptr<kernel::base>;
    module.def("make_block",
               [](const std::string& name, kernel_ptr kernel, const kernel::link_label& label) {
                   return make_block(name, kernel, label);
               });
    module.def("set_kernel",
               [](const block_sptr& block, kernel_ptr kernel, const kernel::link_label& label) {
                   set_kernel(block, kernel, label);
               });
    module.def("on_link_message", [](const block_sptr& block, py::function function) {
        on_link_message(
            block, [handler = share(std::move(function))](block_sptr self, pmt::pmt_t message) {
                try {
                    in_python([=] { (*handler)(self, message); }, false);
                } catch (const call_abandoned&) {
                }
            });
    });
    module.def("expect_to_hold", &expect_to_hold);
    module.def("backlog_bytes", &backlog_bytes);
    module.def("name_noises", &name_noises);
    module.def("limit_inputs",
               [](const block_sptr& block,
                  const std::vector<std::shared_ptr<kernel::input_limits>>& limits) {
                   limit_inputs(block, {limits.begin(), limits.end()});
               });
    module.def("change_marker", &make_change_marker);
    module.def("announce_change", &announce_change);

    using namespace py::literals;
    const py::call_guard<py::gil_scoped_release> unlocked;
    py::class_<ser_probe, gr::block, gr::basic_block, ser_probe::sptr>(module, "ser_probe")
        .def(py::init(&ser_probe::make), "window"_a, "period"_a, "max_delay"_a, "outputs"_a)
        .def("symbols", &ser_probe::symbols, unlocked)
        .def("errors", &ser_probe::errors, unlocked)
        .def("bit_errors", &ser_probe::bit_errors, unlocked)
        .def("ser", &ser_probe::ser, unlocked)
        .def("window_ser", &ser_probe::window_ser, unlocked)
        .def("ber", &ser_probe::ber, unlocked)
        .def("interval", &ser_probe::interval, unlocked)
        .def("ber_interval", &ser_probe::ber_interval, unlocked)
        .def("delay", &ser_probe::delay, unlocked)
        .def("reset", &ser_probe::reset, unlocked);
}

} // namespace gr::kerr::bindings
