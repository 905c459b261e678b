// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/kernel/base.h>

namespace gr::kerr::kernel {

/// A period's vectors of X and Y -> its samples of X and then those of Y, so that a
/// correlator_bank takes them as two symbols.
class KERR_API split_polarizations : public map {
public:
    explicit split_polarizations(size_t sps);
    void run(const span& work) const override;
};

/// Maximum matching with two polarisations: X's correlators and Y's -> a point for each; optionally
/// the two columns that gave them, as floats.
class KERR_API strongest_jones : public map {
public:
    /// `pairs` holds two columns for each candidate: the levels of its two eigenpolarisations.
    strongest_jones(size_t correlators, std::vector<uint32_t> pairs);
    void run(const span& work) const override;

private:
    std::vector<uint32_t> d_pairs;
};

} // namespace gr::kerr::kernel
