# SPDX-License-Identifier: GPL-3.0-or-later
"""Brings a signal on a carrier down to zero frequency, a piece at a time."""

from collections import deque
from collections.abc import Iterator
from fractions import Fraction
from itertools import chain, groupby

import numpy as np

from .. import _slow_scipy

Placed = tuple[int, np.ndarray]  # samples, after the place of the first in the sent signal

_STOPBAND_DB = 80
_TRANSITION = 0.02  # of the room, at its outer edge
LEAST_ROOM = 5e-4  # cycles a sample; the filter then has half a million taps


def room(cycles: float) -> float:
    """How far a real signal may reach either side of its carrier, before it meets its image."""
    return min(abs(cycles), 0.5 - abs(cycles))


def _shifted(place: int, piece: np.ndarray, cycles: float) -> np.ndarray:
    first = float(Fraction(cycles) * place % 1)  # exact, however late the place
    turns = np.exp(-2j * np.pi * (first + cycles * np.arange(len(piece)))).astype(np.complex64)
    return (piece.T * turns).T


def _low_pass(edge: float) -> np.ndarray:
    """It stops all from `edge` on, where the samples' DC lies too. Half the amplitude goes with
    the image, so its gain is 2."""
    count, beta = _slow_scipy.signal.kaiserord(_STOPBAND_DB, 2 * _TRANSITION * edge)
    taps = _slow_scipy.signal.firwin(
        count | 1, (1 - _TRANSITION / 2) * edge, window=("kaiser", beta), fs=1
    )
    return (2 * taps).astype(np.float32)


def _filtered(run: Iterator[Placed], taps: np.ndarray) -> Iterator[Placed]:
    """The same pieces, with no delay. Each waits until the filter can see past its end."""
    first, reach = next(run), len(taps) // 2
    held = silence = np.zeros((reach, *first[1].shape[1:]), np.complex64)
    taps = taps.reshape(-1, *[1] * (held.ndim - 1))
    waiting: deque[tuple[int, int]] = deque()
    for place, piece in chain([first], run, [(0, silence)]):
        held = np.concatenate([held, piece])
        if piece is not silence:
            waiting.append((place, len(piece)))
        while waiting and len(held) >= waiting[0][1] + 2 * reach:
            start, count = waiting.popleft()
            filtered = _slow_scipy.signal.oaconvolve(
                held[: count + 2 * reach], taps, "valid", axes=0
            )
            yield start, np.ascontiguousarray(filtered, np.complex64)
            held = held[count:]


def mixed_down(pieces: Iterator[Placed], cycles: float, is_real: bool) -> Iterator[Placed]:
    """Re(z exp(2 pi i cycles n)) gives z. The filter does not reach across a gap."""
    shifted = ((at, np.ascontiguousarray(_shifted(at, piece, cycles))) for at, piece in pieces)
    if not is_real:
        yield from shifted
        return
    taps, read = _low_pass(room(cycles)), 0

    def lost_before(placed: Placed) -> int:
        nonlocal read
        read += len(placed[1])
        return placed[0] + len(placed[1]) - read

    for _, run in groupby(shifted, lost_before):
        yield from _filtered(run, taps)
