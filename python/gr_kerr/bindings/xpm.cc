// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "kernel/xpm/xpm_canceller.h"

namespace gr::kerr::bindings {
namespace {

// Flat lists of weights and of variances, which Python can keep, compare and pickle.
using xpm_numbers = std::pair<std::vector<double>, std::vector<double>>;

std::shared_ptr<kernel::xpm_canceller>
make_xpm_canceller(size_t polarizations, std::shared_ptr<kernel::alphabet> symbols,
                   const table<float>& decays, const table<uint32_t>& terms,
                   const table<int16_t>& known, const table<float>& weights,
                   const table<double>& variances) {
    using namespace kernel::xpm;
    const size_t count = terms.size() / 3;
    const bool has_fit = variances.size() > 0;
    if (decays.size() != scales ||
        (has_fit && (variances.size() != 3 || size_t(weights.size()) != count * 2 * scales)))
        throw std::invalid_argument("decays, weights, variances: have the wrong sizes");
    tables plan{polarizations, symbols, {}, {}};
    std::copy_n(decays.data(), scales, plan.decays.begin());
    for (const uint32_t* row = terms.data(); row != terms.data() + 3 * count; row += 3)
        plan.terms.push_back({row[0], row[1] != 0, row[2]});
    fit learnt{decltype(fit::weights)(count), {}};
    for (size_t k = 0; has_fit && k < 2 * count; ++k)
        std::copy_n(weights.data() + k * scales, scales, learnt.weights[k / 2][k % 2].begin());
    std::copy_n(variances.data(), variances.size(), learnt.variances.begin());
    return std::make_shared<kernel::xpm_canceller>(plan, to_vector(known),
                                                   has_fit ? std::optional(learnt) : std::nullopt);
}

/// Both lists are empty if it could not learn.
xpm_numbers learn_xpm(const kernel::xpm_canceller& self, const table<kernel::sample>& points) {
    const kernel::sample* first = points.data();
    const size_t periods = points.size() / self.plan.polarizations;
    const py::gil_scoped_release released;
    xpm_numbers numbers;
    if (const auto learnt = self.learn(first, periods)) {
        for (const auto& term : learnt->weights)
            for (const auto& kind : term)
                for (float weight : kind)
                    numbers.first.push_back(weight);
        numbers.second.assign(learnt->variances.begin(), learnt->variances.end());
    }
    return numbers;
}

} // namespace

void bind_xpm(py::module_& module) {
    using kernel::xpm_canceller;
    py::class_<xpm_canceller, kernel::base, std::shared_ptr<xpm_canceller>>(module, "xpm_canceller")
        .def(py::init(&make_xpm_canceller))
        .def("learn", &learn_xpm);
}

} // namespace gr::kerr::bindings
