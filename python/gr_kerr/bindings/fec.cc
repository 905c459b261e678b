// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "kernel/fec/ldpc_blocks.h"

namespace gr::kerr::bindings {
namespace {

using namespace kernel;

py::ssize_t words_in(const py::array& rows, size_t length, const std::string& name) {
    if (rows.ndim() != 2 || size_t(rows.shape(1)) != length)
        throw py::value_error(name + ": must have shape (words, " + std::to_string(length) + ")");
    return rows.shape(0);
}

table<uint8_t> encode_words(const ldpc_code& code, const table<uint8_t>& bits) {
    const py::ssize_t words = words_in(bits, code.information_bits(), "bits");
    table<uint8_t> encoded({words, py::ssize_t(code.length())});
    const uint8_t* from = bits.data();
    uint8_t* to = encoded.mutable_data();
    {
        py::gil_scoped_release released;
        for (py::ssize_t k = 0; k < words; ++k)
            code.encode(from + k * code.information_bits(), to + k * code.length());
    }
    return encoded;
}

py::tuple decode_words(const ldpc_code& code, const table<float>& llrs, int most_iterations) {
    const py::ssize_t words = words_in(llrs, code.length(), "llrs");
    table<uint8_t> decoded({words, py::ssize_t(code.length())});
    std::vector<ldpc_code::outcome> outcomes(words);
    const float* from = llrs.data();
    uint8_t* to = decoded.mutable_data();
    {
        py::gil_scoped_release released;
        code.decode(from, words, most_iterations, to, outcomes.data());
    }
    table<bool> is_code_word(words);
    table<int> iterations(words);
    for (py::ssize_t k = 0; k < words; ++k) {
        is_code_word.mutable_at(k) = outcomes[k].is_code_word;
        iterations.mutable_at(k) = outcomes[k].iterations;
    }
    return py::make_tuple(decoded, is_code_word, iterations);
}

} // namespace

void bind_fec(py::module_& module) {
    py::class_<ldpc_code, std::shared_ptr<ldpc_code>>(module, "ldpc_code")
        .def(py::init([](size_t length, const table<uint32_t>& row_starts,
                         const table<uint32_t>& columns) {
            return std::make_shared<ldpc_code>(length, to_vector(row_starts), to_vector(columns));
        }))
        .def_property_readonly("length", &ldpc_code::length)
        .def_property_readonly("information_positions",
                               [](const ldpc_code& self) {
                                   return table<uint32_t>(self.information_bits(),
                                                          self.information_positions().data());
                               })
        .def("encode", &encode_words)
        .def("decode", &decode_words);
    py::class_<ldpc_encoder, base, std::shared_ptr<ldpc_encoder>>(module, "ldpc_encoder")
        .def(py::init<std::shared_ptr<ldpc_code>>());
    py::class_<ldpc_decoder, base, std::shared_ptr<ldpc_decoder>>(module, "ldpc_decoder")
        .def(py::init<std::shared_ptr<ldpc_code>, int>());
}

} // namespace gr::kerr::bindings
