# SPDX-License-Identifier: GPL-3.0-or-later
"""The XPM canceller's terms and time scales. lib/kernel/xpm/xpm_frame.h has its model."""

from typing import NamedTuple

import numpy as np

from .. import _native
from .._model.sent import UNKNOWN
from .._model.signal import Signal
from .soft_decisions import alphabet_of

# From the walk-off in one short span to that across an ocean. On c-band, closer ones gain nothing.
SCALES_PERIODS = (1, 5, 16, 70, 500)
_NONE = np.zeros(0, np.int16)


class Term(NamedTuple):
    lag: int  # 0 is the rotation
    is_odd: bool
    tracks: int  # 1 for the identity alone, or 4 with the Pauli matrices


class Fit(NamedTuple):
    """What it has learnt. It can be hashed and pickled, as a sweep's tunings are."""

    weights: tuple[float, ...]  # by term, then the identity or Pauli's matrices, then scale
    variances: tuple[float, ...]  # of the input, after the first pass, and of the output


def terms(polarizations: int) -> list[Term]:
    """The first is the first pass. On c-band, all further ones would gain 0.01 dB together."""
    tracks = polarizations**2
    return [
        *[Term(0, False, tracks)] * 2,
        *(Term(1, is_odd, tracks) for is_odd in (True, False)),
        *(Term(2, is_odd, 1) for is_odd in (True, False)),
    ]


def kernel(
    signal: Signal, known: np.ndarray = _NONE, fit: Fit | None = None
) -> _native.xpm_canceller:
    """With neither `known` symbols nor a `fit`, it learns from its own decisions."""
    pols, decays = signal.polarizations, np.exp(-1 / np.array(SCALES_PERIODS))
    whole = known[: len(known) // pols * pols]
    return _native.xpm_canceller(
        pols, alphabet_of(signal), decays, np.array(terms(pols)), whole, *(fit or ((), ()))
    )


def learn(signal: Signal, points: np.ndarray, known: np.ndarray) -> Fit | None:
    """`known` has a symbol, or -1, for each of the first points. None if none is known."""
    known = known[: np.max(np.flatnonzero(known != UNKNOWN), initial=-1) + 1]
    weights, variances = kernel(signal, known).learn(points)
    return Fit(tuple(weights), tuple(variances)) if variances else None
