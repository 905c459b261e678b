# SPDX-License-Identifier: GPL-3.0-or-later
"""What is counted of a receiver. Tallies of stretches add up."""

import math
from typing import NamedTuple

import numpy as np

from .. import _native
from .._model.link import Link

# Log-probabilities are summed as whole numbers of these nats, so the order of summing is moot.
LOG_UNIT_NATS = 2.0**-20


class Tally(NamedTuple):
    errors: int = 0
    bit_errors: int = 0
    log_symbol_posteriors: int = 0
    log_bit_posteriors: int = 0
    moments: tuple[float, ...] | None = None  # behind the SNR; see `_native.moments`
    unscored: int = 0  # symbols that it trained on

    def plus(self, other: "Tally") -> "Tally":
        a, b, c, d = (mine + theirs for mine, theirs in zip(self[:4], other[:4], strict=True))  # type: ignore[operator]
        moments = None
        if self.moments is not None and other.moments is not None:
            moments = tuple(map(float.__add__, self.moments, other.moments))
        return Tally(a, b, c, d, moments, self.unscored + other.unscored)

    @property
    def snr_db(self) -> float | None:
        snr_db = _native.snr_db(self.moments) if self.moments else math.nan
        return snr_db if math.isfinite(snr_db) else None

    def rates(self, link: Link, symbols: int) -> tuple[float, float]:
        """MI and GMI, in bits a symbol."""
        priors = link.probabilities[link.probabilities > 0]
        entropy_bits = float(-priors @ np.log2(priors))
        mi, gmi = (
            max(0.0, entropy_bits + log_sum * LOG_UNIT_NATS / math.log(2) / symbols)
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
    return Tally(*_native.count_errors(sent, decided), logs[0], logs[1], moments)
