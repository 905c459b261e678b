// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "kernel/core/overlapped.h"
#include "kernel/modem/modem_receiver.h"
#include "kernel/modem/modem_transmitter.h"

namespace gr::kerr::bindings {
namespace {

using namespace kernel;

py::array_t<uint8_t> as_array(const std::vector<uint8_t>& values) {
    return py::array_t<uint8_t>(values.size(), values.data());
}

std::vector<uint8_t> exactly(const table<uint8_t>& values, size_t count) {
    if (size_t(values.size()) != count)
        throw py::value_error("values: must number " + std::to_string(count));
    return to_vector(values);
}

void bind_matcher(py::module_& module) {
    py::class_<matcher, std::shared_ptr<matcher>>(module, "matcher")
        .def(py::init([](const table<uint32_t>& counts) { return matcher(to_vector(counts)); }))
        .def_property_readonly("bytes", &matcher::bytes)
        .def("match",
             [](const matcher& self, const table<uint8_t>& bytes) {
                 std::vector<uint8_t> letters(self.letters());
                 self.match(exactly(bytes, self.bytes()).data(), letters.data());
                 return as_array(letters);
             })
        .def("dematch", [](const matcher& self, const table<uint8_t>& letters) {
            std::vector<uint8_t> bytes(self.bytes());
            self.dematch(exactly(letters, self.letters()).data(), bytes.data());
            return as_array(bytes);
        });
}

std::shared_ptr<frame_codec>
make_codec(const table<int16_t>& known, size_t header_periods, std::shared_ptr<ldpc_code> code,
           int iterations, std::shared_ptr<matcher> shaper, size_t letter_bits,
           const table<uint32_t>& source_places, const table<uint32_t>& label_places,
           std::shared_ptr<phase_smoother> smoother, std::shared_ptr<soft_detector> detector,
           const table<uint8_t>& axes) {
    return std::make_shared<frame_codec>(
        frame_codec::tables{size_t(known.shape(1)), header_periods, to_vector(known), code,
                            iterations, shaper, letter_bits, to_vector(source_places),
                            to_vector(label_places), smoother, detector, to_vector(axes)});
}

} // namespace

void bind_modem(py::module_& module) {
    bind_matcher(module);
    module.attr("most_packet_bytes") = most_packet_bytes;
    module.attr("frame_overhead_bytes") = frame_overhead_bytes;
    module.attr("length_bytes") = length_bytes;
    module.attr("gap_periods") = modem_receiver::gap_periods;
    py::class_<overlapped, base, std::shared_ptr<overlapped>>(module, "overlapped")
        .def(py::init<std::shared_ptr<base>>());
    py::class_<packer>(module, "packer")
        .def(py::init<uint32_t>())
        .def_property_readonly("is_idle", &packer::is_idle)
        .def("add",
             [](packer& self, std::string_view bytes) { self.add({bytes.begin(), bytes.end()}); });
    py::class_<frame_codec, std::shared_ptr<frame_codec>>(module, "frame_codec")
        .def(py::init(&make_codec))
        .def_property_readonly("bytes", &frame_codec::bytes)
        .def("next_frame", [](const frame_codec& self, packer& queue) {
            return as_array(self.encode(queue.next_frame(self.bytes())));
        });
    py::class_<modem_transmitter, base, std::shared_ptr<modem_transmitter>>(module,
                                                                            "modem_transmitter")
        .def(py::init<std::shared_ptr<frame_codec>, std::shared_ptr<base>>());
    py::class_<modem_receiver, base, std::shared_ptr<modem_receiver>>(module, "modem_receiver")
        .def(py::init<std::shared_ptr<base>, std::shared_ptr<base>, std::shared_ptr<frame_codec>,
                      size_t, std::string>());
}

} // namespace gr::kerr::bindings
