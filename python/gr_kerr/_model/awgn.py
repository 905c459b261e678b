# SPDX-License-Identifier: GPL-3.0-or-later
"""The SER of the MAP detector in additive white Gaussian noise (AWGN), in polar form: the noise
passes a radius r with the probability exp(-r^2 / variance), as in Craig, MILCOM 1991."""

import numpy as np

from .awgn_symbols import Symbols, independent_parts
from .link import Link, budget_of, signal_of, symbol_noise_variance
from .signal import Signal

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
    return ser_at(signal_of(link), _variances(link, powers_dbm))


def ser_at(signal: Signal, variances: np.ndarray) -> np.ndarray:
    """Exact for any constellation and priors, up to a quadrature over angle."""
    ser = np.zeros(len(variances))
    for part in independent_parts(signal):
        # With equal priors the regions do not depend on the noise.
        fixed = None if np.ptp(part.priors) else _own_intervals(part, 0.0)
        for k, variance in enumerate(variances):
            enters, leaves = fixed or _own_intervals(part, variance)
            missed = np.exp(-(leaves**2) / variance) - np.expm1(-(enters**2) / variance)
            ser[k] += (1 - ser[k]) * (part.priors @ missed.mean(axis=1))
    return ser


def _own_intervals(symbols: Symbols, variance: float) -> tuple[np.ndarray, np.ndarray]:
    """Point by ray. A point's decision region is convex, so a ray from the point enters it and
    leaves it once."""
    points, priors, _ = symbols
    enters, leaves = np.zeros((len(points), len(_RAYS))), np.full((len(points), len(_RAYS)), np.inf)
    for rival in symbols.rivals(variance).T:
        offsets = (points[rival] - points)[:, None]
        margins = abs(offsets) ** 2 + variance * np.log(priors / priors[rival])[:, None]
        slopes = 2 * (offsets.real * _RAYS.real + offsets.imag * _RAYS.imag)
        with np.errstate(divide="ignore", invalid="ignore"):
            crossings = margins / slopes
        np.maximum(enters, crossings, out=enters, where=slopes < 0)
        np.minimum(leaves, crossings, out=leaves, where=slopes > 0)
    return enters, np.maximum(leaves, enters)
