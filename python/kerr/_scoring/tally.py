# SPDX-License-Identifier: GPL-3.0-or-later
"""What is counted of a receiver. Tallies of stretches add up."""

import math
import operator
from typing import NamedTuple

import numpy as np

from .. import _native
from .._model.link import Link

# Log-probabilities are summed as whole numbers of these nats, so the order of summing is moot.
LOG_UNIT_NATS = 2.0**-20


class Tally(NamedTuple):
    symbols: int = 0
    errors: int = 0
    bit_errors: int = 0
    log_symbol_posteriors: int = 0
    log_bit_posteriors: int = 0
    has_posteriors: bool = False
    moments: tuple[float, ...] | None = None  # behind the SNR; see `_native.moments`
    unscored: int = 0  # symbols of a sweep's batches that it trained on

    def plus(self, other: "Tally") -> "Tally":
        moments = self.moments if self.symbols else other.moments
        if self.symbols and other.symbols:  # if some lack them, a sum would be of a part alone
            moments = (
                self.moments
                and other.moments
                and (*map(operator.add, self.moments, other.moments),)
            )
        return Tally(
            self.symbols + other.symbols,
            self.errors + other.errors,
            self.bit_errors + other.bit_errors,
            self.log_symbol_posteriors + other.log_symbol_posteriors,
            self.log_bit_posteriors + other.log_bit_posteriors,
            self.has_posteriors or other.has_posteriors,
            moments,
            self.unscored + other.unscored,
        )

    @property
    def snr_db(self) -> float | None:
        snr_db = _native.snr_db(self.moments) if self.moments else math.nan
        return snr_db if math.isfinite(snr_db) else None

    def rates(self, link: Link) -> tuple[float | None, float | None]:
        """MI and GMI, in bits a symbol."""
        if not (self.has_posteriors and self.symbols):
            return None, None
        priors = link.probabilities[link.probabilities > 0]
        entropy_bits = float(-priors @ np.log2(priors))
        mi, gmi = (
            max(0.0, entropy_bits + log_sum * LOG_UNIT_NATS / math.log(2) / self.symbols)
            for log_sum in (self.log_symbol_posteriors, self.log_bit_posteriors)
        )
        return mi, gmi


def count(
    link: Link,
    sent: np.ndarray,
    decided: np.ndarray,
    scores: np.ndarray | None = None,
    points: np.ndarray | None = None,
) -> Tally:
    """`scores` are a scored detector's. `points`, which it decided on, start with an X."""
    logs = [0, 0]
    if scores is not None:
        units = np.rint(scores / np.float32(LOG_UNIT_NATS)).astype(np.int64)
        logs = [int(units[:, 0].sum()), int(units[:, 1].sum())]
    moments = None
    if points is not None:
        moments = tuple(_native.moments(link.points, link.polarizations, sent, points))
    errors, bit_errors = _native.count_errors(sent, decided)
    return Tally(len(sent), errors, bit_errors, logs[0], logs[1], scores is not None, moments)
