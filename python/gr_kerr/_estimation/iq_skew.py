# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver's IQ skew, as the advance of Q that makes the clock tone strongest.

With I and Q the spectra of the two parts, advancing Q by s symbols gives I + i Q exp(2 pi i f s).
So the tone at any s follows from those between I and Q at the band's edges, f = offset +- 1/2.
Near half a symbol it cannot tell whether Q is early or late.
"""

import itertools

import numpy as np

from .spectrum import power

_GRID = 41


def estimate(
    upper: np.ndarray, lower: np.ndarray, offset: float, around: tuple[float, ...], reach: float
) -> tuple[tuple[float, ...], float]:
    """Each polarisation's skew, and the power of the tone over that at `around`.

    The edges have a row for each polarisation's I, and then for each i Q, and are lined up so that
    the tone is their inner product.
    """
    pols = len(around)
    grid = np.array(list(itertools.product(np.linspace(-reach, reach, _GRID), repeat=pols)))
    grid += around
    ups, lows = (
        np.stack([np.ones(grid.shape), np.exp(2j * np.pi * (0.5 + side * offset) * grid)])
        for side in (1, -1)
    )
    sums = (upper @ lower.conj().T).reshape(2, pols, 2, pols)
    tones = power(np.einsum("agi,aibj,bgj->gij", ups, sums, lows)).sum(axis=(1, 2))
    return tuple(grid[tones.argmax()].tolist()), float(
        tones.max() / (tones[len(grid) // 2] + 1e-30)
    )
