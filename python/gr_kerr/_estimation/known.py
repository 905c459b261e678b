# SPDX-License-Identifier: GPL-3.0-or-later
"""What the sent symbols settle, which the samples alone cannot."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from .chance import threshold
from .clock_tone import peak_place
from .shape import VAGUE_SPREAD
from .spectrum import power, turn

_MOST_PERIODS = 2**15


def _steps(rows: np.ndarray, lag: int) -> np.ndarray:
    """No carrier changes these but by a constant, and no rotation their sum."""
    return (rows[:, lag:] * rows[:, :-lag].conj()).sum(axis=0)


class Match(NamedTuple):
    is_inverted: bool | None  # None if the points fit as well either way
    spread: float  # that is still in the waveform, as a coarse estimate's


def _left_spread(waveform: np.ndarray, theirs: np.ndarray, reach: int) -> float:
    """That without which it fits best. `theirs` are the sent points' steps at its periods."""
    spectrum, squares = fft.fft(waveform), fft.fftfreq(waveform.shape[1], 0.5) ** 2

    def fit(spread: float) -> float:
        ours = _steps(fft.ifft(spectrum * turn(spread / 2 * squares)), 2)
        # At every timing within the DGD.
        lagged = (np.roll(ours, lag)[::2] for lag in range(-5, 6))
        return sum(abs(np.vdot(theirs[: len(row)], row)) ** 2 for row in lagged)

    return peak_place(np.array([fit(spread) for spread in range(-reach, reach + 1)])) - reach


def match(waveform: np.ndarray, sent: np.ndarray, spread_error: float) -> Match | None:
    """None if the `sent` points are not to be found in it."""
    if min(sent.shape[1], waveform.shape[1]) < 64:
        return None
    waveform = waveform[:, : min(2 * _MOST_PERIODS, waveform.shape[1] // 2 * 2)]
    ours, theirs = _steps(waveform, 2), _steps(sent.astype(np.complex64), 1)
    ours, theirs = ours.reshape(-1, 2).T - ours.mean(), theirs - theirs.mean()
    size = fft.next_fast_len(len(theirs) + ours.shape[1])
    reference = fft.fft(theirs, size)
    fits = [
        power(fft.ifft(reference * fft.fft(way, size).conj())).max(axis=0)
        for way in (ours, ours.conj())
    ]
    worse, best = sorted(float(fit.max()) for fit in fits)
    noise = min(len(theirs), ours.shape[1]) * power(ours).mean() * power(theirs).mean()
    if best <= noise * threshold(1, 4 * size):
        return None
    is_inverted, spread = bool(fits[1].max() == best), 0.0
    if spread_error > VAGUE_SPREAD:
        padded = np.pad(theirs.conj() if is_inverted else theirs, (0, size - len(theirs)))
        aligned = np.roll(padded, -int(np.argmax(fits[is_inverted])))
        spread = _left_spread(waveform, aligned, int(min(4 * spread_error, 12)) + 2)
    return Match(is_inverted if best > 2 * worse else None, spread)


def priors(counts: np.ndarray, points: np.ndarray) -> np.ndarray | None:
    """Weights for points that were sent so often; None if they may all be equally likely."""

    def fit(expected: np.ndarray) -> bool:
        return ((counts - expected) ** 2 / expected).sum() / 2 <= threshold(len(counts) / 2, 1)

    if fit(np.full(len(counts), counts.mean())):
        return None
    weights = counts + 0.5  # one that was not seen is still possible
    rings = np.unique(abs(points).round(6), return_inverse=True)[1]
    by_ring = (np.bincount(rings, weights) / np.bincount(rings))[rings]
    weights = by_ring if fit(by_ring) else weights
    return weights / weights.max()
