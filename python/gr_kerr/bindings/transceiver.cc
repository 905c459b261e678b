// SPDX-License-Identifier: GPL-3.0-or-later
#include "constructors.h"
#include "python_function.h"

#include "kernel/core/series.h"
#include "kernel/transmit/iq_rails.h"

namespace gr::kerr::bindings {
namespace {

using namespace kernel;

std::vector<sample> samples_returned(const py::object& returned) {
    return to_vector(table<sample>(returned));
}

std::shared_ptr<frame_function> make_frame_function(port shape, size_t margin, size_t hop,
                                                    py::function function) {
    const python_function call(std::move(function), samples_returned);
    return std::make_shared<frame_function>(shape, margin, hop, [=](std::vector<sample> frame) {
        const size_t rows = frame.size() / shape.vector_length;
        return call(owned_array<sample>{std::move(frame), {rows, shape.vector_length}});
    });
}

std::shared_ptr<series> make_series(port input, port output,
                                    const std::vector<std::shared_ptr<map>>& parts, size_t hop) {
    return std::make_shared<series>(input, output,
                                    std::vector<map::sptr>(parts.begin(), parts.end()), hop);
}

} // namespace

void bind_transceiver(py::module_& module) {
    using series_sptr = std::shared_ptr<series>;
    bind<quantizer, size_t, double>(module, "quantizer");
    bind<iq_mixer, size_t, sample, sample>(module, "iq_mixer");
    py::class_<series, map, series_sptr>(module, "series").def(py::init(&make_series));
    bind<with_first_output, series_sptr, series_sptr>(module, "with_first_output");
    py::class_<frame_function, map, std::shared_ptr<frame_function>>(module, "frame_function")
        .def(py::init(&make_frame_function));
}

} // namespace gr::kerr::bindings
