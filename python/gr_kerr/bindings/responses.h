// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "bindings.h"

#include "kernel/channel/propagator.h"

namespace gr::kerr::bindings {

inline kernel::jones_matrix jones_from(const table<kernel::sample>& given) {
    if (given.size() != 4)
        throw py::value_error("responses: a Jones matrix needs four numbers");
    return {given.data()[0], given.data()[1], given.data()[2], given.data()[3]};
}

/// Its gains and its Jones matrix. Either may be empty.
using response_tables = std::pair<table<float>, table<kernel::sample>>;

inline kernel::lumped_response response_from(const response_tables& given) {
    kernel::lumped_response response{to_vector(given.first), {}};
    if (given.second.size())
        response.jones = jones_from(given.second);
    return response;
}

} // namespace gr::kerr::bindings
