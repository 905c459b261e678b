# SPDX-License-Identifier: GPL-3.0-or-later
"""An eye's Q factor, (m1 - m0) / (s1 + s0) of neighbouring levels, with no known symbols."""

import math
from typing import NamedTuple

import numpy as np

# Cutting any one hump into levels gives a Q: 1.3 for Gaussian noise, 1.7 for uniform noise, and
# 2.1 for a sine. And decisions cut off the tails, which flatters a true Q of 2.5 by 2 %.
LEAST_Q = 2.5
_LEAST_SHARE = 0.25  # of a level's due; fewer samples are outliers, and no level
_PASSES = 8


class Levels(NamedTuple):
    means: np.ndarray
    q: float  # of the worst pair; 0 if a level is missing


def fit_levels(values: np.ndarray, count: int) -> Levels:
    """Lloyd's iteration from equal shares, with thresholds Q deviations from both levels."""
    values = np.sort(values)
    centre = values.mean()
    sums = np.zeros((2, len(values) + 1))
    np.cumsum([values - centre, (values - centre) ** 2], axis=1, out=sums[:, 1:])
    edges = np.arange(count + 1) * len(values) // count
    for done in range(_PASSES):
        sizes = np.diff(edges)
        if sizes.min() < _LEAST_SHARE * len(values) / count:
            return Levels(np.full(count, math.nan), 0.0)
        means, squares = np.diff(sums[:, edges]) / sizes
        gaps = np.diff(means)
        # Single precision's rounding is the least noise that there can be.
        deviations = (
            np.sqrt(np.maximum(squares - means**2, 0)) + 2**-24 * abs(values).max() + 1e-300
        )
        spreads = deviations[:-1] + deviations[1:]
        # At first a level holds strays of the next, which its deviation would only protect.
        shares = 0.5 if done < _PASSES // 2 else deviations[:-1] / spreads
        edges[1:-1] = np.searchsorted(values, centre + means[:-1] + shares * gaps)
    return Levels(centre + means, float((gaps / spreads).min()))
