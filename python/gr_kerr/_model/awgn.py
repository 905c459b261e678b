# SPDX-License-Identifier: GPL-3.0-or-later
"""The SER of the MAP detector in additive white Gaussian noise (AWGN), in polar form: the noise
passes a radius r with the probability exp(-r^2 / variance), as in Craig, MILCOM 1991."""

import numpy as np

from .link import Link, budget_of, symbol_noise_variance

_RAYS = np.exp(2j * np.pi * (np.arange(360) + 0.5) / 360)


def _variances(link: Link, powers_dbm: np.ndarray) -> np.ndarray:
    """Only the amplifiers' share falls with the power, and a set OSNR makes up for that."""
    budget, total = budget_of(link), symbol_noise_variance(link)
    if not budget.line.is_plain:
        return np.maximum([budget.at_power(dbm).symbol_variance for dbm in powers_dbm], 1e-100)
    falling = total * (link.n0 / budget.noise_w_hz) if link.n0 and link.osnr_db is None else 0.0
    variances = total - falling + falling * 10 ** ((link.power_dbm - powers_dbm) / 10)
    return np.maximum(variances, 1e-100)


def awgn_ser(link: Link, powers_dbm: np.ndarray) -> np.ndarray:
    """Exact for any constellation and priors, up to a quadrature over angle.

    A point's decision region is convex, so a ray from the point crosses it in one interval, and
    the noise radius falls in that interval with a probability known in closed form.
    """
    variances = _variances(link, powers_dbm)
    sent = link.probabilities > 0
    points, priors = link.points[sent], link.probabilities[sent]
    # With equal priors the regions do not depend on the noise, so one row serves all powers.
    shifts = variances[:, None] if np.ptp(priors) else np.zeros((1, 1))
    ser = np.zeros(len(variances))
    for i, prior in enumerate(priors):
        offsets = np.delete(points, i) - points[i]
        margins = abs(offsets) ** 2 + shifts * np.log(prior / np.delete(priors, i))
        slopes = 2 * (_RAYS[:, None].conj() * offsets).real
        with np.errstate(divide="ignore", invalid="ignore"):
            crossings = margins[:, None, :] / slopes
        enters = crossings.max(axis=2, where=slopes < 0, initial=0)
        leaves = np.maximum(crossings.min(axis=2, where=slopes > 0, initial=np.inf), enters)
        missed = np.exp(-(leaves**2) / variances[:, None])
        ser += prior * (missed - np.expm1(-(enters**2) / variances[:, None])).mean(axis=1)
    return ser
