# SPDX-License-Identifier: GPL-3.0-or-later
"""Names a waveform's constellation, by locking blind on each candidate and testing the points."""

import numpy as np

from .._design.wiring import run_whole
from .._estimation import modulation_format
from .._estimation.chance import NoSignal
from .._estimation.coarse import CoarseEstimate
from .._model.dispersion import Dispersion
from .._model.signal import Signal
from . import acquisition
from .acquisition import LEAST_PERIODS, Settings
from .front import Front
from .repeats import correlations

_MOST_SYMBOLS = 2**15
_MOST_CANDIDATES = 5


def _locked_points(front: Front, waveform: np.ndarray) -> np.ndarray:
    pols = len(waveform)
    samples = waveform[:, : 2 * (_MOST_SYMBOLS // pols + front.margin)].T
    settings = Settings(most_tries=1).for_length(pols, len(samples) // 2)
    kernel = acquisition.equalizer(front, settings)
    points = run_whole(kernel, np.ascontiguousarray(np.squeeze(samples))).reshape(-1, pols)
    points = points[points[:, 0] != 0]
    return points[front.tail_periods : len(points) - front.tail_periods]


def _objection(signal: Signal, points: np.ndarray) -> str | None:
    if len(points) < LEAST_PERIODS:
        return "it does not lock"
    # Taps can make QPSK of two BPSK symbols, which then comes again and so correlates by a half.
    if abs(correlations(points, 16, signal.is_proper)).max() > 0.35:
        return "its symbols are related to their neighbours"
    return modulation_format.objection(signal, points)


def constellation(seen: CoarseEstimate, presumed: object = None) -> str:
    """Raises NoSignal if no named one fits, or if the likeliest is the `presumed` one. Otherwise
    that is tried first."""
    names, reasons = modulation_format.candidates(seen.waveform)[:_MOST_CANDIDATES], list[str]()
    first = [presumed] if isinstance(presumed, str) else []
    for name in dict.fromkeys((first + names) * (names[0] != presumed)):
        signal = Signal(constellation=name, rolloff=seen.rolloff, polarizations=len(seen.waveform))
        points = _locked_points(Front(signal, only_turns=True), seen.waveform)
        if (
            len(points) < LEAST_PERIODS
            and not presumed
            and (not reasons or names[:2] == ["bpsk", name])
        ):
            # The whole receiver takes longer, but mends more of a front end's faults.
            front = Front(signal, Dispersion(-abs(seen.spread) / (2 * np.pi)))
            points = _locked_points(front, seen.resampled)
        if not (objection := _objection(signal, points)):
            return name
        reasons.append(f"as {name}, {objection}")
    raise NoSignal("; ".join(reasons))
