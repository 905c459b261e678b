// SPDX-License-Identifier: GPL-3.0-or-later
// Binds a kernel by the types of its constructor's parameters.
#pragma once

#include "bindings.h"

namespace gr::kerr::bindings {

// A std::vector parameter is taken from a NumPy array in one copy, not element by element.
template <class T>
struct argument {
    using type = T;
    static T convert(T value) { return value; }
};

template <class T>
struct argument<std::vector<T>> {
    using type = const table<T>&;
    static std::vector<T> convert(type values) { return to_vector(values); }
};

template <class Kernel, class... Parameters>
auto constructor() {
    return py::init([](typename argument<Parameters>::type... arguments) {
        return std::make_shared<Kernel>(argument<Parameters>::convert(arguments)...);
    });
}

template <class Kernel, class... Parameters>
auto bind(py::module_& module, const char* name) {
    using parent =
        std::conditional_t<std::is_base_of_v<kernel::map, Kernel>, kernel::map, kernel::base>;
    py::class_<Kernel, parent, std::shared_ptr<Kernel>> binding(module, name);
    binding.def(constructor<Kernel, Parameters...>());
    return binding;
}

} // namespace gr::kerr::bindings
