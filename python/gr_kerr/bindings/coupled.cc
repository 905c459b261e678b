// SPDX-License-Identifier: GPL-3.0-or-later
#include "responses.h"

#include "kernel/coupled/coupled_channel.h"

namespace gr::kerr::bindings {
namespace {

using namespace kernel;

/// Calls `take` with each row of a table of that many columns.
template <class T, class Take>
void for_rows(const table<T>& given, size_t columns, const Take& take) {
    if (given.size() % columns)
        throw std::invalid_argument("steps, xpm_terms, plates: have the wrong number of columns");
    for (const T* row = given.data(); row != given.data() + given.size(); row += columns)
        take(row);
}

size_t count_of(double value) {
    if (!(value >= 0 && value < 0x1p53))
        throw std::invalid_argument("steps, xpm_terms: a count is negative, or too large");
    return value;
}

using neighbour_tables = std::tuple<std::shared_ptr<map>, table<sample>, size_t>;
using clock_tables = std::tuple<double, table<sample>, table<sample>, table<sample>>;

/// The tables' columns are the structures' fields, in order.
std::shared_ptr<coupled_channel> make_coupled_channel(
    std::pair<size_t, size_t> frame, size_t sps, size_t polarizations,
    const std::vector<table<float>>& pulses, const std::vector<neighbour_tables>& neighbours,
    const std::vector<clock_tables>& clocks, const table<double>& steps,
    const table<double>& xpm_terms, const table<sample>& plates, uint64_t seed,
    const std::vector<response_tables>& responses, const std::vector<table<sample>>& joneses) {
    coupled_channel::tables plan{
        {frame.first, frame.second}, sps, polarizations, {}, {}, {}, {}, {}, {}, seed};
    for (const table<float>& pulse : pulses)
        plan.pulses.push_back(to_vector(pulse));
    for (const auto& [source, amplitudes, clock] : neighbours)
        plan.neighbours.push_back({source, to_vector(amplitudes), clock});
    for (const auto& [rate, before, between, after] : clocks)
        plan.clocks.push_back({rate, to_vector(before), to_vector(between), to_vector(after)});
    for (const response_tables& response : responses)
        plan.responses.push_back(response_from(response));
    for (const table<sample>& jones : joneses)
        plan.joneses.push_back(jones_from(jones));
    for_rows(steps, 8, [&](const double* r) {
        plan.steps.push_back(
            {{r[0], r[1], r[2]}, count_of(r[3]), count_of(r[4]), r[5], r[6], count_of(r[7])});
    });
    for_rows(xpm_terms, 16, [&](const double* r) {
        plan.xpm_terms.push_back({count_of(r[0]),
                                  std::llround(r[1]),
                                  r[2],
                                  r[3],
                                  r[4] != 0,
                                  {r[5], r[6], r[7]},
                                  count_of(r[8]),
                                  count_of(r[9]),
                                  r[10],
                                  r[11],
                                  r[12],
                                  r[13],
                                  count_of(r[14]),
                                  count_of(r[15])});
    });
    for_rows(plates, 3, [&](const sample* r) { plan.plates.push_back({r[0], r[1], r[2].real()}); });
    return std::make_shared<coupled_channel>(std::move(plan));
}

} // namespace

void bind_coupled(py::module_& module) {
    py::class_<coupled_channel, map, std::shared_ptr<coupled_channel>>(module, "coupled_channel")
        .def(py::init(&make_coupled_channel));
}

} // namespace gr::kerr::bindings
