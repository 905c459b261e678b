# SPDX-License-Identifier: GPL-3.0-or-later
"""Probabilistic constellation shaping (PCS), with Maxwell-Boltzmann priors,
P(x) ~ exp(-rate |x|^2). Kschischang and Pasupathy, IEEE Trans. Inf. Theory 39(3), 1993."""

import math
from functools import lru_cache

import numpy as np

from . import constellations
from .levels import find_rings

_TOLERANCE_BITS = 1e-9


def entropy_bits(probabilities: np.ndarray) -> float:
    used = probabilities[probabilities > 0]
    return float(-used @ np.log2(used))


def uniform_bits(probabilities: np.ndarray, label_bits: int, tolerance: float) -> tuple[int, ...]:
    """Those of a label, counted from the most significant, whose flip changes the probabilities by
    under `tolerance` in all. A label with no point has a probability of 0."""
    priors = np.pad(probabilities, (0, 2**label_bits - len(probabilities))).reshape(
        [2] * label_bits
    )
    return tuple(b for b in range(label_bits) if abs(priors - np.flip(priors, b)).sum() < tolerance)


@lru_cache(maxsize=256)
def maxwell_boltzmann(
    constellation: constellations.Constellation, bits: float
) -> tuple[float, ...] | None:
    """Weights exp(-rate |x|^2) of that entropy; None if they are uniform."""
    rings = find_rings(*constellations.alphabet(constellation, None, ""))
    excess = (rings.values - rings.values[0])[rings.members]
    least, most = math.log2(np.sum(excess == 0)), math.log2(len(excess))
    if abs(bits - most) <= _TOLERANCE_BITS:
        return None
    if not least - _TOLERANCE_BITS <= bits < most:
        span = f"from {least:.10g} to {most:.10g}" if least < most else f"{most:.10g}"
        raise ValueError(
            f"entropy_bits: must be {span} for Maxwell-Boltzmann priors on this constellation, "
            f"not {bits:.10g}"
        )
    if bits <= least + _TOLERANCE_BITS:
        return tuple((1.0 * (excess == 0)).tolist())
    low, high = -30.0, 40.0  # the rate's logarithm; the entropy falls as it rises
    for _ in range(60):
        middle = (low + high) / 2
        weights = np.exp(-math.exp(middle) * excess)
        is_above = entropy_bits(weights / weights.sum()) > bits
        low, high = (middle, high) if is_above else (low, middle)
    return tuple(weights.tolist())
