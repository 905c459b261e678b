// SPDX-License-Identifier: GPL-3.0-or-later
#include "circulants.h"

#include <algorithm>

namespace gr::kerr::kernel {
namespace {

constexpr uint32_t group_size = circulants::size;

/// Lane r of a layer reads bit (r + shift) mod 360 of the group.
struct shifted_group {
    uint32_t group, shift;
};
using shifted_layers = std::vector<std::vector<shifted_group>>;

/// What the layers must be, if the checks have DVB's form. Each ends with its two parity groups.
shifted_layers layers_from_first_lanes(const parity_checks& checks) {
    const uint32_t layers = checks.rows() / group_size;
    const uint32_t first_parity = checks.columns / group_size - layers;
    shifted_layers result(layers);
    for (uint32_t j = 0; j < layers; ++j) {
        for (const uint32_t column : checks.row(j))
            if (column / group_size < first_parity)
                result[j].push_back({column / group_size, column % group_size});
        result[j].push_back({first_parity + j, 0});
        result[j].push_back({first_parity + (j + layers - 1) % layers, j ? 0 : group_size - 1});
    }
    return result;
}

bool layers_match(const shifted_layers& layers, const parity_checks& checks) {
    const size_t information = checks.columns - checks.rows();
    std::vector<uint32_t> expected;
    for (size_t row = 0; row < checks.rows(); ++row) {
        expected.clear();
        for (const auto [group, shift] : layers[row % layers.size()])
            if (group * group_size < information)
                expected.push_back(group * group_size + (row / layers.size() + shift) % group_size);
        std::sort(expected.begin(), expected.end());
        if (row) // the accumulator has no bit before its first
            expected.push_back(information + row - 1);
        expected.push_back(information + row);
        const auto given = checks.row(row);
        if (!std::equal(given.begin(), given.end(), expected.begin(), expected.end()))
            return false;
    }
    return true;
}

} // namespace

std::optional<circulants> circulants::find(const parity_checks& checks) {
    if (checks.columns % size || checks.rows() % size || checks.rows() < 2 * size ||
        checks.rows() >= checks.columns)
        return {};
    const shifted_layers layers = layers_from_first_lanes(checks);
    if (!layers_match(layers, checks))
        return {};

    circulants result;
    result.rotations.resize(checks.columns / size);
    for (const auto& layer : layers)
        for (const auto [group, shift] : layer)
            result.rotations[group] = shift;
    std::vector<uint32_t> now = result.rotations;
    result.starts.push_back(0);
    for (const auto& layer : layers) {
        for (size_t lane = 0; lane < padded; lane += chunk)
            for (const auto [group, shift] : layer) {
                const size_t bit = lane + shift + size, offset = group * group_bytes;
                result.reads.push_back(offset + (bit - now[group]) % size);
                result.resting_reads.push_back(offset + (bit - result.rotations[group]) % size);
            }
        for (size_t k = 0; k < layer.size(); ++k) {
            const auto [group, shift] = layer[k];
            result.all.push_back({uint32_t(group * group_bytes),
                                  (shift + group_size - now[group]) % group_size,
                                  k && layer[k - 1].group == group});
            now[group] = shift;
        }
        result.starts.push_back(result.all.size());
        result.most_degree = std::max(result.most_degree, layer.size());
    }
    return result;
}

} // namespace gr::kerr::kernel
