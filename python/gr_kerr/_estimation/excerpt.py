# SPDX-License-Identifier: GPL-3.0-or-later
"""A stretch of a capture that is short enough to hold, and has the signal all through it."""

from collections.abc import Callable, Iterator

import numpy as np

from . import bursts
from .spectrum import turn

MOST_SAMPLES = 2**20
_LEAST_BLOCKS = 64
_BLOCK = 64
_MOST_BLOCKS = 2**16

Pieces = Callable[[int], Iterator[np.ndarray]]  # of about so many samples each, time first


def _finite(piece: np.ndarray) -> np.ndarray:
    return np.nan_to_num(piece.reshape(len(piece), -1), posinf=0, neginf=0)


def _powers(pieces: Pieces, length: int, block: int) -> np.ndarray:
    """Of each whole block, without its mean."""
    count, first = length // block, 0
    sums, energies = np.zeros((2, count + 1), complex), np.zeros(count + 1)
    for piece in pieces(2**18):
        places = np.minimum((first + np.arange(len(piece))) // block, count)
        starts = np.flatnonzero(np.diff(places, prepend=-1))
        for row, column in zip(sums, _finite(piece).T.astype(complex), strict=False):
            row[places[starts]] += np.add.reduceat(column, starts)
            energies[places[starts]] += np.add.reduceat(abs(column) ** 2, starts)
        first += len(piece)
    return np.maximum(energies - (abs(sums) ** 2).sum(axis=0) / block, 0)[:count]


def decimated(pieces: Pieces, cycles: float, factor: int, dc: np.ndarray) -> Pieces:
    """Without the `dc`, with that frequency brought to 0, and each `factor` samples averaged."""

    def means(_: int) -> Iterator[np.ndarray]:
        place, left = 0, None
        for piece in pieces(2**18):
            mixed = (_finite(piece) - dc) * turn(-cycles * (place + np.arange(len(piece))))[:, None]
            place, mixed = place + len(piece), mixed if left is None else np.vstack([left, mixed])
            whole = len(mixed) // factor * factor
            if whole:
                yield mixed[:whole].reshape(-1, factor, mixed.shape[1]).mean(axis=1)
            left = mixed[whole:]

    return means


def strongest(pieces: Pieces, length: int) -> tuple[int, np.ndarray]:
    """Its place and its samples. The capture is read twice, a piece at a time."""
    block = max(_BLOCK, -(-length // _MOST_BLOCKS))
    start, stop = 0, length
    if length >= _LEAST_BLOCKS * block:
        powers = _powers(pieces, length, block)
        first, last = bursts.strongest(powers, _BLOCK // 8)  # its samples are not independent
        if last - first > (most := max(MOST_SAMPLES // block, 1)):
            sums = np.r_[0, np.cumsum(powers[first:last])]
            windows = sums[most:] - sums[:-most]
            first += int(np.argmax(windows >= 0.9 * windows.max()))  # the earliest that will do
        start, stop = first * block, last * block
    stop = min(stop, start + MOST_SAMPLES)
    kept, place = [], 0
    for piece in pieces(2**18):
        if place + len(piece) > start:
            kept.append(_finite(piece)[max(start - place, 0) : stop - place])
        if (place := place + len(piece)) >= stop:
            break
    return start, np.concatenate(kept).T
