# SPDX-License-Identifier: GPL-3.0-or-later
"""Thresholds of the two-stage (TS) detector: the MAP ring r for a Rice-distributed |y|, which
maximises P(r) exp(-(|y|^2 + r^2) / variance) I0(2 |y| r / variance). For the length of a Jones
vector, which has four real parts, I1(x) / x takes the place of I0(x)."""

import numpy as np
from scipy.special import i0e, i1e


def ring_limits(
    radii: np.ndarray, probabilities: np.ndarray, variance: float, polarizations: int = 1
) -> tuple[np.ndarray, np.ndarray]:
    """For each ring, the magnitudes from `inner` to `outer` at which it is the likeliest.

    The ratio of two Rice densities is monotonic, so each pair of rings crosses once at most. In
    strong noise a ring can win nowhere; its interval is then empty.
    """
    lower, upper = np.triu_indices(len(radii), 1)
    with np.errstate(divide="ignore"):
        log_priors = np.log(probabilities)

    def log_density(ring: np.ndarray, magnitude: np.ndarray) -> np.ndarray:
        x = 2 * magnitude * radii[ring] / variance
        scaled_bessel = i0e(x) if polarizations == 1 else i1e(x + 1e-30) / (x + 1e-30)
        return log_priors[ring] - (magnitude - radii[ring]) ** 2 / variance + np.log(scaled_bessel)

    # Bisection on the logarithm of the magnitude, for all pairs at once.
    low = np.full(len(lower), 1e-9)
    high = np.full(len(lower), 1e3 * max(radii[-1], variance))
    for _ in range(45):
        middle = np.sqrt(low * high)
        upper_wins = log_density(upper, middle) > log_density(lower, middle)
        low, high = np.where(upper_wins, low, middle), np.where(upper_wins, middle, high)
    crossings = np.where(high < 2e-9, 0.0, high)
    crossings[probabilities[upper] == 0] = np.inf

    inner, outer = np.zeros(len(radii)), np.full(len(radii), np.inf)
    np.maximum.at(inner, upper, crossings)
    np.minimum.at(outer, lower, crossings)
    return inner, np.maximum(inner, outer)
