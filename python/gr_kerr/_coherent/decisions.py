# SPDX-License-Identifier: GPL-3.0-or-later
"""A blind lock's first decisions, by blind phase search (BPS; Pfau et al., JLT 27(8), 2009)."""

from typing import NamedTuple

import numpy as np

from .._design import receive
from .._design.wiring import run_whole
from .._estimation.carrier import carrier_rad
from .._estimation.spectrum import turn_rad
from .._model.signal import Signal

# The short one is for wide lasers. It slips far more often in noise, some of which it also fits, so
# it must lower the error by a fifth.
_WINDOWS = ((127, 1.0), (31, 1.25))


class Decided(NamedTuple):
    points: np.ndarray
    phases_rad: np.ndarray  # the carrier's
    error: float  # the mean squared distance to the points


def decided(signal: Signal, outputs: np.ndarray) -> Decided:
    ramp = carrier_rad(signal, outputs) * np.arange(len(outputs))[:, None]
    steady = outputs / np.sqrt(np.mean(abs(outputs) ** 2, axis=0)) * turn_rad(-ramp)
    found = []
    for window, handicap in _WINDOWS:
        search = receive.phase_recovery(signal, window, 32, unwrap=True)
        still = np.stack([run_whole(search, np.ascontiguousarray(y)) for y in steady.T], axis=1)
        points = nearest(signal, still)
        found.append((handicap * np.mean(abs(still - points) ** 2), points, still))
    error, points, still = min(found, key=lambda each: each[0])
    return Decided(points, ramp + np.unwrap(np.angle(steady * still.conj()), axis=0), float(error))


def is_clear(signal: Signal, error: float) -> bool:
    """Whether a mean squared distance to the points is under a quarter of a uniform blur's."""
    return error < signal.least_distance**2 / 24


def nearest(signal: Signal, y: np.ndarray) -> np.ndarray:
    symbols = receive.md_detector(signal).run([y.ravel()])[0]
    return signal.points.astype(np.complex64)[symbols].reshape(y.shape)
