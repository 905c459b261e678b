// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "kernel/count/error_blocks.h"
#include "kernel/count/snr_meter.h"
#include "kernel/detect/held_out_phase_search.h"

namespace gr::kerr::bindings {
namespace {

using namespace kernel;
using namespace py::literals;

// In Python, moments are a flat list of numbers, which add up and can be stored.
constexpr size_t numbers_each = 5;

std::vector<double> numbers_in(const polarization_moments& sums, size_t polarizations) {
    std::vector<double> numbers;
    for (size_t p = 0; p < polarizations; ++p)
        numbers.insert(numbers.end(), {sums[p].symbols, sums[p].received, sums[p].sent,
                                       sums[p].cross.real(), sums[p].cross.imag()});
    return numbers;
}

std::vector<double> find_moments(const table<sample>& points, size_t polarizations,
                                 const table<uint8_t>& sent, const table<sample>& received) {
    if (sent.size() != received.size())
        throw py::value_error("sent, received: differ in length");
    polarization_moments sums;
    add_moments(to_vector(points), polarizations, 0, sent.data(), received.data(), sent.size(),
                sums);
    return numbers_in(sums, polarizations);
}

/// Calls `visit(block, first, count)` for the blocks that begin at `starts`.
template <class Visit>
void for_each_block(const table<int64_t>& starts, py::ssize_t sent, py::ssize_t other,
                    Visit visit) {
    if (sent != other)
        throw py::value_error("sent: differs in length from what it is compared with");
    for (py::ssize_t k = 0; k < starts.size(); ++k) {
        const int64_t first = starts.at(k), end = k + 1 < starts.size() ? starts.at(k + 1) : sent;
        if (first < 0 || first > end || end > sent)
            throw py::value_error("starts: must rise, and lie among the symbols");
        visit(k, first, end - first);
    }
}

table<double> count_block_errors(const table<uint8_t>& sent, const table<uint8_t>& decided,
                                 const table<int64_t>& starts) {
    table<double> rows({starts.size(), py::ssize_t{3}});
    for_each_block(starts, sent.size(), decided.size(), [&](size_t k, size_t first, size_t count) {
        const error_counts counts =
            count_errors(sent.data() + first, decided.data() + first, count);
        double* row = rows.mutable_data(k);
        row[0] = count, row[1] = counts.errors, row[2] = counts.bit_errors;
    });
    return rows;
}

/// `add(first, count, sums)` adds the moments of those symbols.
template <class Add>
table<double> moments_by_block(size_t polarizations, const table<int64_t>& starts, py::ssize_t sent,
                               py::ssize_t received, Add add) {
    table<double> rows({starts.size(), py::ssize_t(numbers_each * polarizations)});
    for_each_block(starts, sent, received, [&](size_t k, size_t first, size_t count) {
        polarization_moments sums;
        add(first, count, sums);
        const std::vector<double> numbers = numbers_in(sums, polarizations);
        std::copy(numbers.begin(), numbers.end(), rows.mutable_data(k));
    });
    return rows;
}

table<double> find_block_moments(const table<sample>& points, size_t polarizations,
                                 const table<uint8_t>& sent, const table<sample>& received,
                                 const table<int64_t>& starts) {
    const std::vector<sample> alphabet = to_vector(points);
    return moments_by_block(polarizations, starts, sent.size(), received.size(),
                            [&](size_t first, size_t count, polarization_moments& sums) {
                                add_moments(alphabet, polarizations, first, sent.data() + first,
                                            received.data() + first, count, sums);
                            });
}

table<double> find_point_moments(size_t polarizations, const table<sample>& sent,
                                 const table<sample>& received, const table<int64_t>& starts) {
    return moments_by_block(polarizations, starts, sent.size(), received.size(),
                            [&](size_t first, size_t count, polarization_moments& sums) {
                                add_moments(polarizations, first, sent.data() + first,
                                            received.data() + first, count, sums);
                            });
}

polarization_moments moments_in(const std::vector<double>& numbers) {
    if (numbers.size() != numbers_each && numbers.size() != 2 * numbers_each)
        throw py::value_error("moments: must be 5 numbers for each polarisation");
    polarization_moments sums;
    for (size_t n = 0; n < numbers.size(); n += numbers_each)
        sums[n / numbers_each] = {
            numbers[n], numbers[n + 1], numbers[n + 2], {numbers[n + 3], numbers[n + 4]}};
    return sums;
}

block_moments blocks_in(const table<double>& rows) {
    block_moments blocks;
    for (py::ssize_t k = 0; k < rows.shape(0); ++k)
        blocks.push_back(moments_in({rows.data(k), rows.data(k) + rows.shape(1)}));
    return blocks;
}

block_sums sums_in(const table<double>& sums, const table<double>& weights) {
    block_sums blocks;
    for (py::ssize_t k = 0; k < sums.size(); ++k)
        blocks.push_back({sums.at(k), weights.at(k)});
    return blocks;
}

void bind_intervals(py::module_& module) {
    using numbers = const table<double>&;
    module.def("confidence_interval", &confidence_interval, "errors"_a, "symbols"_a);
    module.attr("most_blocks") = most_blocks;
    module.def("block_length", &block_length);
    module.def("margin_of_mean", [](numbers sums, numbers weights, bool is_slow) {
        return margin_of_mean(sums_in(sums, weights), is_slow);
    });
    module.def(
        "error_intervals", [](std::array<uint64_t, 3> total, numbers rows, int bits, bool is_slow) {
            std::vector<error_counts> blocks;
            for (py::ssize_t k = 0; k < rows.shape(0); ++k)
                blocks.push_back(
                    {uint64_t(rows.at(k, 0)), uint64_t(rows.at(k, 1)), uint64_t(rows.at(k, 2))});
            const error_blocks run({total[0], total[1], total[2]}, std::move(blocks), is_slow);
            return std::pair(run.ser_interval(), run.ber_interval(bits));
        });
    module.def("are_errors_correlated", [](numbers errors, numbers symbols) {
        return are_errors_correlated(sums_in(errors, symbols));
    });
    module.def("is_phase_slow", [](numbers rows) { return is_phase_slow(blocks_in(rows)); });
    module.def("gain_variance", [](numbers rows) { return gain_variance(blocks_in(rows)); });
    module.def("snr_margin_db", [](numbers rows, bool is_scaled, bool is_slow) {
        return snr_margin_db(blocks_in(rows), is_scaled, is_slow);
    });
}

} // namespace

void bind_counting(py::module_& module) {
    bind_intervals(module);
    module.def("block_errors", &count_block_errors);
    module.def("block_moments", &find_block_moments);
    py::class_<held_out_phase_search, map, std::shared_ptr<held_out_phase_search>>(
        module, "held_out_phase_search")
        .def(py::init<std::vector<sample>, const std::vector<double>&, size_t>());
    using reading = snr_meter::reading;
    py::class_<reading, std::shared_ptr<reading>>(module, "snr_reading")
        .def(py::init())
        .def_property(
            "snr_db", [](const reading& self) { return self.snr_db.load(); },
            [](reading& self, double snr_db) { self.snr_db = snr_db; })
        .def_property(
            "snr_margin_db", [](const reading& self) { return self.snr_margin_db.load(); },
            [](reading& self, double margin_db) { self.snr_margin_db = margin_db; });
    py::class_<snr_meter, base, std::shared_ptr<snr_meter>>(module, "snr_meter")
        .def(py::init<std::vector<sample>, size_t, size_t, size_t, std::shared_ptr<reading>>());
    module.def("moments", &find_moments);
    module.def("snr_db",
               [](const std::vector<double>& numbers) { return snr_db(moments_in(numbers)); });
    module.def("point_moments", &find_point_moments);
    module.def("scaled_snr_db", [](const std::vector<double>& numbers) {
        return scaled_snr_db(moments_in(numbers));
    });
    module.def("gains", [](const std::vector<double>& numbers) {
        const polarization_moments sums = moments_in(numbers);
        std::vector gains{sums[0].gain(), sums[1].gain()};
        gains.resize(numbers.size() / numbers_each);
        return gains;
    });
}

} // namespace gr::kerr::bindings
