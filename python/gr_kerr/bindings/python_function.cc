// SPDX-License-Identifier: GPL-3.0-or-later
#include "python_function.h"

#include "call_abandoned.h"
#include "kernel/core/host.h"

#include <atomic>
#include <future>
#include <pthread.h>
#include <set>
#include <thread>
#include <utility>

namespace gr::kerr::bindings {
namespace {

using namespace std::chrono_literals;

// Python hands the GIL on every 5 ms. A thread that keeps it this long is taken to wait for ours.
constexpr auto longest_hold = 500ms;
constexpr auto poll_period = 20ms;

std::atomic<int> helpers{0};
std::atomic<bool> is_exiting{false};

/// Every object that share() holds. The GIL guards it, and it outlasts the static destructors.
std::set<py::object*>& shared_objects = *new std::set<py::object*>;

bool is_python_thread() {
    return PyGILState_GetThisThreadState() != nullptr;
}

/// An error_already_set needs the GIL even to be destroyed, so it stays on Python's threads.
void run_plainly(const std::function<void()>& action, bool keeps_ctrl_c) {
    try {
        action();
    } catch (const py::error_already_set& failure) {
        if (keeps_ctrl_c && failure.matches(PyExc_KeyboardInterrupt))
            throw;
        throw std::invalid_argument(py::str(failure.value()));
    }
}

void help(std::function<void()> action, std::promise<void> done) {
    std::exception_ptr failure;
    {
        const py::gil_scoped_acquire held;
        try {
            run_plainly(action, false);
        } catch (...) {
            failure = std::current_exception();
        }
        action = nullptr;
    }
    failure ? done.set_exception(failure) : done.set_value();
    --helpers;
}

std::future<void> start_helper(std::function<void()> action) {
    std::promise<void> done;
    std::future<void> outcome = done.get_future();
    ++helpers; // before the check, so that the exit either sees this helper or is seen by it
    try {
        if (is_exiting)
            throw call_abandoned();
        std::thread(help, std::move(action), std::move(done)).detach();
    } catch (...) {
        --helpers;
        throw;
    }
    return outcome;
}

bool gil_is_stuck() {
    return start_helper([] {}).wait_for(longest_hold) == std::future_status::timeout;
}

void finish_helpers() {
    is_exiting = true;
    while (helpers > 0) {
        if (PyErr_CheckSignals() != 0)
            throw py::error_already_set();
        const py::gil_scoped_release released;
        std::this_thread::sleep_for(1ms);
    }
}

/// Python's collector cannot see these references. One that leads to a script's globals would keep
/// its top_block running while the libraries are torn down.
void release_objects() {
    std::vector<py::object> released; // destroyed last, as that may drop others from the set
    for (py::object* object : shared_objects)
        released.push_back(std::exchange(*object, py::reinterpret_borrow<py::object>(Py_None)));
}

void drop(py::object* object) {
    const auto destroy = [object] {
        shared_objects.erase(object);
        delete object;
    };
    if (is_python_thread()) {
        const py::gil_scoped_acquire held;
        return destroy();
    }
    try {
        start_helper(destroy);
    } catch (const std::exception&) {
        // With no helper to be had, the reference is leaked.
    }
}

} // namespace

void in_python(std::function<void()> action, bool is_stopping) {
    if (is_python_thread()) {
        const py::gil_scoped_acquire held;
        return run_plainly(action, true);
    }
    // After a plain stop() the GIL is free, and wait() must not return in the middle of a call.
    std::future<void> outcome = start_helper(std::move(action));
    while (outcome.wait_for(poll_period) == std::future_status::timeout)
        if ((is_stopping || kernel::is_asked_to_stop()) && gil_is_stuck())
            throw call_abandoned();
    outcome.get();
}

std::shared_ptr<const py::object> share(py::object object) {
    return {*shared_objects.insert(new py::object(std::move(object))).first, drop};
}

void watch_interpreter() {
    // atexit frees the argument after all its handlers, some of which may still use a block.
    py::module_::import("atexit").attr("register")(
        py::cpp_function([](py::capsule) { finish_helpers(); }), py::capsule(release_objects));
    pthread_atfork(nullptr, nullptr, [] { helpers = 0; });
}

} // namespace gr::kerr::bindings
