# SPDX-License-Identifier: GPL-3.0-or-later
"""A constellation with its look-up grids of soft decisions."""

from functools import lru_cache

from .. import _native
from .._model.signal import Signal


def alphabet_of(signal: Signal) -> _native.alphabet:
    return _alphabet(tuple(signal.points), tuple(signal.probabilities), signal.symmetry_folds)


@lru_cache(maxsize=8)
def _alphabet(
    points: tuple[complex, ...], priors: tuple[float, ...], folds: int
) -> _native.alphabet:
    """It keeps its grids, which a sweep's batches then share."""
    return _native.alphabet(points, priors, folds)
