// SPDX-License-Identifier: GPL-3.0-or-later
// XPM as slowly varying intersymbol interference (Dar and Winzer, JLT 35(4), 2017), cancelled by a
// smoother on soft decisions. For the Jones vectors y received and x sent,
//
//     y[n] = x[n] + i sum over terms and k of theta[n] sigma_k v[n] + noise,
//
// where sigma_0 = I and the rest are Pauli's. For the rotation, v is the symbol itself. For the
// other terms it is a sum or a difference of its neighbours, which makes the rotation depend on
// frequency: timing jitter and dispersion, or with Pauli's matrices PMD. Each theta is a weighted
// mean of the error along i sigma v, over the periods on both sides.
#pragma once

#include "kernel/coherent/decision_grid.h"
#include "xpm_loops.h"

namespace gr::kerr::kernel::xpm {

struct term {
    size_t lag; ///< 0 is the rotation
    bool is_odd;
    size_t tracks; ///< 1 for the identity alone, or 4
};

struct tables {
    size_t polarizations;
    std::shared_ptr<const alphabet> symbols;
    per_scale decays;
    /// The rotation for the first pass, the rotation for the second, and the second's others.
    std::vector<term> terms;
};

/// The constellation's, with its priors.
sample mean_point(const tables& plan);

/// What is learnt.
struct fit {
    /// Of each term: for the identity, and for the Pauli matrices, which XPM treats alike.
    std::vector<std::array<per_scale, 2>> weights;
    /// Of the input, of the first pass's output, and of the output, about the sent points.
    std::array<double, 3> variances;
};

/// What frames have shown of a fit's faults.
struct evidence {
    std::vector<std::array<normal_equations, 2>> equations;
    std::array<double, 3> error_energies = {};
    double doubt = 0; ///< the part of those that soft decisions hide from the equations
    double symbols = 0;
};

/// Half a step to the least-squares weights. The terms are solved apart, and steps so short
/// converge to the joint solution even where three of them are alike.
void improve(fit& learnt, const evidence& seen);

class frame {
public:
    /// Periods that hold a 0 or a spike count for nothing.
    void load(const tables& plan, const sample* points);
    size_t live_periods() const { return d_live_periods; }
    /// Of a symbol in those.
    double mean_energy() const { return d_mean_energy; }

    void cancel(const tables& plan, const fit& learnt);
    /// These follow cancel(). `sent` is for the whole frame, with -1 where it is unknown.
    void compare_with_sent(const tables& plan, const fit& learnt, const int16_t* sent,
                           evidence& seen);
    void compare_with_decisions(const tables& plan, const fit& learnt, evidence& seen);
    /// Writes `count` periods from `first` on. The others of `points` pass unchanged.
    void store(const sample* points, size_t first, size_t count, sample* out) const;

private:
    /// Returns the sum of the soft decisions' variances, and their mean derivative.
    std::pair<double, double> decide(const tables& plan, const jones_planes& points,
                                     double variance, jones_planes& means) const;
    const jones_planes& correlated(const tables& plan, size_t index);
    smoother filter(const tables& plan, const fit& learnt, size_t index, size_t track,
                    const per_scale& weights) const;
    /// The input and the first pass are held to `first_target`, and the output to d_target.
    void compare(const tables& plan, const fit& learnt, const jones_planes& first_target,
                 const plane& mask, evidence& seen);

    jones_planes d_input, d_first_pass, d_output, d_means, d_error, d_basis, d_target, d_residual;
    /// Each pass's error along the rotations, and along the latest other term.
    std::array<track_planes, 3> d_correlations;
    track_planes d_angles_rad;
    std::array<plane, scales> d_scratch;
    plane d_is_live, d_is_known, d_energy;
    size_t d_pols, d_live_periods;
    double d_mean_energy;
    double d_doubt, d_slope; ///< what decide() gave for the second pass
    sample d_mean_point;
};

} // namespace gr::kerr::kernel::xpm
