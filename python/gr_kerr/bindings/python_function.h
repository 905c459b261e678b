// SPDX-License-Identifier: GPL-3.0-or-later
// The one way in which a kernel or a block calls Python.
//
// A top_block's destructor waits for its threads with the GIL held, and an interpreter that is
// ending kills any thread that asks for the GIL. So a scheduler thread never asks for it: a helper
// thread makes the call, and the scheduler's can walk away.
#pragma once

#include "bindings.h"

#include <functional>
#include <optional>

namespace gr::kerr::bindings {

/// Runs `action` with the GIL, and waits. It may outlive the wait, so it must own all that it uses.
/// Python's errors become std::invalid_argument, but for Ctrl-C on one of Python's own threads.
/// Throws call_abandoned at exit, or if the flowgraph is stopping and the GIL is not to be had.
void in_python(std::function<void()> action, bool is_stopping);

/// Keeps calls to Python from other threads safe at exit, and after a fork. Each module calls it.
void watch_interpreter();

/// A reference that any thread may copy or drop, without waiting.
std::shared_ptr<const py::object> share(py::object object);

/// An argument that arrives in Python as what was shared, or as None.
struct shared_object {
    std::shared_ptr<const void> object;
};

/// An argument that arrives in Python as an array, without another copy.
template <class T>
struct owned_array {
    std::vector<T> values;
    std::vector<size_t> shape;
};

/// A Python callable that any thread may copy, call or drop. Make it with the GIL held.
template <class Result>
class python_function {
public:
    /// `read` runs with the GIL, and must leave no Python object in its result.
    python_function(py::function function, Result (*read)(const py::object&))
        : d_function(share(std::move(function))), d_read(read) {}

    template <class... Arguments>
    Result operator()(Arguments... arguments) const {
        static_assert(!(std::is_pointer_v<Arguments> || ...), "the call may outlive its caller");
        const auto result = std::make_shared<std::optional<Result>>();
        in_python(
            [self = *this, result, given = std::tuple(std::move(arguments)...)]() mutable {
                const auto call = [&](auto&... a) { return (*self.d_function)(std::move(a)...); };
                result->emplace(self.d_read(std::apply(call, given)));
            },
            false);
        return std::move(**result);
    }

private:
    std::shared_ptr<const py::object> d_function;
    Result (*d_read)(const py::object&);
};

} // namespace gr::kerr::bindings

template <class T>
struct pybind11::detail::type_caster<gr::kerr::bindings::owned_array<T>> {
    static constexpr auto name = _("numpy.ndarray");

    static handle cast(gr::kerr::bindings::owned_array<T>&& given, return_value_policy, handle) {
        auto* values = new std::vector<T>(std::move(given.values));
        const capsule owner(values, [](void* kept) { delete static_cast<std::vector<T>*>(kept); });
        return array_t<T>(given.shape, values->data(), owner).release();
    }
};

template <>
struct pybind11::detail::type_caster<gr::kerr::bindings::shared_object> {
    static constexpr auto name = _("object");

    static handle cast(const gr::kerr::bindings::shared_object& given, return_value_policy,
                       handle) {
        const auto* shared = static_cast<const object*>(given.object.get());
        return (shared ? handle(*shared) : handle(Py_None)).inc_ref();
    }
};
