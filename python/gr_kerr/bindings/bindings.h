// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/kernel/base.h>

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace gr::kerr::bindings {

namespace py = pybind11;

template <class T>
using table = py::array_t<T, py::array::c_style | py::array::forcecast>;

template <class T>
std::vector<T> to_vector(const table<T>& values) {
    return {values.data(), values.data() + values.size()};
}

void bind_running(py::module_& module);
void bind_kernels(py::module_& module);
void bind_counting(py::module_& module);
void bind_coherent(py::module_& module);
void bind_xpm(py::module_& module);
void bind_coupled(py::module_& module);
void bind_modem(py::module_& module);
void bind_optics(py::module_& module);
void bind_transceiver(py::module_& module);
void bind_estimation(py::module_& module);
void bind_fec(py::module_& module);

} // namespace gr::kerr::bindings
