# SPDX-License-Identifier: GPL-3.0-or-later
"""Probabilistic amplitude shaping (PAS): which bits of a label the distribution matcher makes.

Parity bits are uniform, so they go where a flip leaves the priors as they are. On QAM those are the
signs of I and Q. The other bits are the matcher's letters.
"""

from typing import NamedTuple

import numpy as np

from .._model.shaping import uniform_bits
from .._model.signal import Signal

_TOLERANCE = 1e-9


class Amplitudes(NamedTuple):
    label_bits: tuple[int, ...]  # the shaped ones, counted from the most significant
    letter_bits: int
    probabilities: np.ndarray  # of the letters

    def counts(self, symbols: int) -> np.ndarray:
        """The composition nearest to the probabilities, by the largest remainders."""
        letters = symbols * len(self.label_bits) // self.letter_bits
        shares = letters * self.probabilities
        counts = np.floor(shares).astype(np.uint32)
        # Rounded, so that equal shares are ranked alike on every machine.
        order = np.argsort(np.round(counts - shares, 6), kind="stable")
        counts[order[: letters - int(counts.sum())]] += 1
        return counts


def amplitudes_of(signal: Signal) -> Amplitudes | None:
    """None for equal priors."""
    bits = signal.bits_per_symbol
    uniform = uniform_bits(signal.probabilities, bits, _TOLERANCE)
    shaped = tuple(b for b in range(bits) if b not in uniform)
    if not shaped:
        return None
    joint = signal.probabilities.reshape([2] * bits).sum(axis=uniform).ravel()
    if len(shaped) % 2 == 0:  # I and Q may be independent, and fewer letters lose less rate
        square = joint.reshape(2 ** (len(shaped) // 2), -1)
        each = square.sum(axis=1)
        if abs(square - np.outer(each, each)).max() < _TOLERANCE:
            return Amplitudes(shaped, len(shaped) // 2, each)
    return Amplitudes(shaped, len(shaped), joint)
