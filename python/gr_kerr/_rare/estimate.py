# SPDX-License-Identifier: GPL-3.0-or-later
"""From weighted errors to rates and their intervals."""

import math
from typing import NamedTuple

import numpy as np

from .. import _native

FLOOR = 1e-100  # the bound that stands for a rate too low to sample
LEAST_EFFECTIVE_ERRORS = 100
_Z = 1.959963984540054


class Rate(NamedTuple):
    """An error rate, with its 95 % interval."""

    value: float
    low: float
    high: float


class Sums(NamedTuple):
    """Over the draws that erred. Those of batches add up."""

    draws: int = 0
    errors: int = 0
    bit_errors: int = 0
    weights: float = 0.0
    squared_weights: float = 0.0
    bit_weights: float = 0.0  # each weight times its wrong bits
    squared_bit_weights: float = 0.0

    @classmethod
    def of(cls, draws: int, weights: np.ndarray, bits: np.ndarray) -> "Sums":
        sums = [float((w**power).sum()) for w in (weights, weights * bits) for power in (1, 2)]
        return cls(draws, len(weights), int(bits.sum()), *sums)

    def plus(self, other: "Sums") -> "Sums":
        return Sums._make(a + b for a, b in zip(self, other, strict=True))

    @property
    def is_below_floor(self) -> bool:
        """The search found no error to draw."""
        return self.draws == 0

    @property
    def is_unweighted(self) -> bool:
        return 0 < self.errors == self.weights == self.squared_weights

    @property
    def effective_errors(self) -> float:
        """So many errors of equal weight would give the same relative variance."""
        return self.weights**2 / self.squared_weights if self.squared_weights else 0.0

    @property
    def is_degenerate(self) -> bool:
        """A few draws carry the estimate, so their variance says little of its error."""
        is_exact = self.is_below_floor or self.is_unweighted
        return not is_exact and self.effective_errors < LEAST_EFFECTIVE_ERRORS

    def is_within(self, precision: float) -> bool:
        if self.is_below_floor:
            return True
        return self.effective_errors >= LEAST_EFFECTIVE_ERRORS and all(
            (rate.high - rate.low) / 2 <= precision * rate.value for rate in (self.ser, self.ber(8))
        )

    def share_done(self, precision: float) -> float:
        return min(1.0, self.effective_errors * (precision / _Z) ** 2)

    @property
    def ser(self) -> Rate:
        if self.is_unweighted:
            interval = _native.confidence_interval(self.errors, self.draws)
            return Rate(self.errors / self.draws, *interval)
        return self._rate(self.weights, self.squared_weights)

    def ber(self, bits_per_symbol: int) -> Rate:
        if self.is_unweighted and self.bit_errors == self.errors:
            return Rate._make(value / bits_per_symbol for value in self.ser)
        total, squares = self.bit_weights, self.squared_bit_weights
        rate = self._rate(total / bits_per_symbol, squares / bits_per_symbol**2)
        if self.is_unweighted and self.errors < LEAST_EFFECTIVE_ERRORS:
            return Rate(rate.value, self.ser.low / bits_per_symbol, self.ser.high)
        return rate

    def _rate(self, total: float, squares: float) -> Rate:
        if self.is_below_floor:
            return Rate(0.0, 0.0, FLOOR)
        mean = total / self.draws
        if self.is_degenerate or not mean:
            # Markov's inequality bounds it from below. Nothing that was drawn bounds it from above.
            return Rate(min(mean, 1.0), min(mean, 1.0) / 40, 1.0)
        # Normal in the logarithm, which suits the skew of a sum of weights.
        factor = math.exp(_Z * math.sqrt(max(squares / total**2 - 1 / self.draws, 0)))
        return Rate(min(mean, 1.0), min(mean / factor, 1.0), min(mean * factor, 1.0))
