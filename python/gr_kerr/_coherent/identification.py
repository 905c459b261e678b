# SPDX-License-Identifier: GPL-3.0-or-later
"""Names a waveform's constellation, by locking blind on each candidate and testing the points."""

import numpy as np

from .._design.wiring import run_whole
from .._estimation import modulation_format
from .._estimation.chance import NoSignal
from .._estimation.coarse import CoarseEstimate
from .._model.signal import Signal
from . import acquisition
from .acquisition import LEAST_PERIODS, Settings
from .front import Front
from .repeats import correlations

_MOST_SYMBOLS = 2**15
_MOST_CANDIDATES = 4


def _locked_points(signal: Signal, waveform: np.ndarray) -> np.ndarray:
    pols, samples = signal.polarizations, waveform[:, : 2 * _MOST_SYMBOLS // len(waveform)].T
    settings = Settings(most_tries=1).for_length(pols, len(samples) // 2)
    kernel = acquisition.equalizer(Front(signal, only_turns=True), settings)
    points = run_whole(kernel, np.ascontiguousarray(np.squeeze(samples))).reshape(-1, pols)
    return points[points[:, 0] != 0]


def _objection(signal: Signal, points: np.ndarray) -> str | None:
    if len(points) < LEAST_PERIODS:
        return "it does not lock"
    # Taps can make QPSK of two BPSK symbols, which then comes again and so correlates by a half.
    if abs(correlations(points, 16, signal.is_proper)).max() > 0.35:
        return "its symbols are related to their neighbours"
    return modulation_format.objection(signal, points)


def constellation(seen: CoarseEstimate, presumed: object = None) -> str:
    """Raises NoSignal if no named one fits, or if the likeliest is the `presumed` one."""
    names, reasons = modulation_format.candidates(seen.waveform)[:_MOST_CANDIDATES], []
    for name in sorted(names, key=lambda name: name != presumed) * (names[0] != presumed):
        signal = Signal(constellation=name, rolloff=seen.rolloff, polarizations=len(seen.waveform))
        points = _locked_points(signal, seen.waveform)
        if not (objection := _objection(signal, points)):
            return name
        reasons.append(f"as {name}, {objection}")
    raise NoSignal("; ".join(reasons))
