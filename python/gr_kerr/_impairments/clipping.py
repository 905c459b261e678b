# SPDX-License-Identifier: GPL-3.0-or-later
"""Clipping, as a pile-up at the ends of a channel's amplitude histogram.

A signal's density falls towards its extremes, so unclipped, a value that is at one of the two
outermost levels is at the outer one with a chance of at most a half. A binomial test checks that.
"""

import numpy as np
from scipy import special

from .._estimation.chance import FALSE_ALARM


def _outermost(values: np.ndarray) -> tuple[int, int]:
    """How many are at the greatest level, and at the next."""
    inner = values[values < values.max(initial=-np.inf)]
    if not len(inner):  # a constant, such as the Q of a real signal
        return 0, 0
    return len(values) - len(inner), np.count_nonzero(inner == inner.max())


def clipped_shares(channels: np.ndarray) -> np.ndarray:
    """Of each real column's values, the share that lies at a rail."""
    finite = (column[np.isfinite(column)] for column in channels.T)
    counts = np.array([[_outermost(values), _outermost(-values)] for values in finite])

    def is_piled(outer: np.ndarray, inner: np.ndarray) -> np.ndarray:
        return special.bdtrc(outer - 1, outer + inner, 0.5) < FALSE_ALARM

    outer, inner = counts[..., 0], counts[..., 1]
    # Slight clipping shows only in all the rails together.
    is_clipped = is_piled(outer, inner) | (is_piled(outer.sum(), inner.sum()) & (outer > inner))
    return np.sum(outer * is_clipped, axis=1) / len(channels)
