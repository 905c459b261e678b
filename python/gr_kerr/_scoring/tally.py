# SPDX-License-Identifier: GPL-3.0-or-later
"""What is counted of a receiver. Tallies of stretches add up."""

import math
import operator
from typing import NamedTuple

import numpy as np

from .. import _native
from .._model.link import Link
from .._model.shaping import entropy_bits
from .blocks import (
    BIT_ERRORS,
    COUNTS,
    ERRORS,
    LOG_BIT_POSTERIORS,
    LOST,
    MOMENTS,
    SYMBOLS,
    Blocks,
    starts_of,
)
from .code_words import WordTally

# Log-probabilities are summed as whole numbers of these nats, so the order of summing is moot.
LOG_UNIT_NATS = 2.0**-20
MOST_NAMED_STRETCHES = 5

Stretch = tuple[int, int]  # the first symbol period, and the one after the last


class ErrorBars(NamedTuple):
    """As the columns of a row."""

    ci_low: float
    ci_high: float
    ber_ci_low: float | None = None
    ber_ci_high: float | None = None
    snr_margin_db: float | None = None
    gmi_margin: float | None = None


class Tally(NamedTuple):
    symbols: int = 0
    errors: int = 0
    bit_errors: int = 0
    log_symbol_posteriors: int = 0
    log_bit_posteriors: int = 0
    has_posteriors: bool = False
    moments: tuple[float, ...] | None = None  # behind the SNR; see `_native.moments`
    unscored: int = 0  # symbols of a sweep's batches that it trained on
    lost: int = 0  # these are among the symbols, and among the errors
    lost_stretches: tuple[Stretch, ...] = ()  # the first few
    gain_symbols: int = 0  # others, on which the points' gain was fitted
    blocks: Blocks | None = None
    error_bars: ErrorBars | None = None  # in place of the blocks, where those are not kept
    words: WordTally | None = None  # with a code, if the receiver gives LLRs

    def plus(self, other: "Tally") -> "Tally":
        """`other` is of the symbols that follow."""
        blocks = self.blocks or other.blocks
        if self.blocks and other.blocks:
            blocks = self.blocks.followed_by(other.blocks)
        moments = self.moments if self.decided else other.moments
        if self.decided and other.decided:  # if some lack them, a sum would be of a part alone
            moments = (
                self.moments
                and other.moments
                and (*map(operator.add, self.moments, other.moments),)
            )
        words = self.words or other.words
        if self.words and other.words:
            words = self.words.plus(other.words)
        return Tally(
            self.symbols + other.symbols,
            self.errors + other.errors,
            self.bit_errors + other.bit_errors,
            self.log_symbol_posteriors + other.log_symbol_posteriors,
            self.log_bit_posteriors + other.log_bit_posteriors,
            self.has_posteriors or other.has_posteriors,
            moments,
            self.unscored + other.unscored,
            self.lost + other.lost,
            (self.lost_stretches + other.lost_stretches)[: MOST_NAMED_STRETCHES + 1],
            self.gain_symbols or other.gain_symbols,
            blocks,
            words=words,
        )

    def without_posteriors(self) -> "Tally":
        return self._replace(log_symbol_posteriors=0, log_bit_posteriors=0, has_posteriors=False)

    @property
    def decided(self) -> int:
        return self.symbols - self.lost

    def loss_in_words(self) -> str:
        named = self.lost_stretches[:MOST_NAMED_STRETCHES]
        where = ", ".join(f"{max(start, 0):,} to {stop:,}" for start, stop in named)
        return (
            f"lost {self.lost:,} of {self.symbols:,} symbols, in symbol periods {where}"
            + " and later" * (len(self.lost_stretches) > len(named))
            + ", where it had no lock or was locking again. They count as errors, and the SNR is "
            "of the rest"
        )

    @property
    def snr_db(self) -> float | None:
        snr_db = _native.snr_db(self.moments) if self.moments else math.nan
        return snr_db if math.isfinite(snr_db) else None

    def rates(self, link: Link) -> tuple[float | None, float | None]:
        """MI and GMI, in bits a symbol."""
        if not (self.symbols and (self.has_posteriors or not self.decided)):
            return None, None
        # A lost symbol carries none.
        most_bits = entropy_bits(link.probabilities) * (self.decided / self.symbols)
        mi, gmi = (
            max(0.0, most_bits + log_sum * LOG_UNIT_NATS / math.log(2) / self.symbols)
            for log_sum in (self.log_symbol_posteriors, self.log_bit_posteriors)
        )
        return mi, gmi


def of_lost(link: Link, symbols: int, earlier: int = 0) -> Tally:
    """Each is an error, with half its bits wrong. They follow `earlier` scored symbols."""
    edges = np.append(starts_of(symbols, earlier), symbols)
    bit_errors = -(-edges * link.bits_per_symbol // 2)
    blocks = Blocks.empty(len(edges) - 1, link.polarizations)
    blocks.sums[:, [SYMBOLS, ERRORS, LOST]] = np.diff(edges)[:, None]
    blocks.sums[:, BIT_ERRORS] = np.diff(bit_errors)
    return Tally(symbols, symbols, int(bit_errors[-1]), lost=symbols, blocks=blocks)


def count(
    link: Link,
    sent: np.ndarray,
    decided: np.ndarray,
    scores: np.ndarray | None = None,
    points: np.ndarray | None = None,
    earlier: int = 0,
) -> Tally:
    """`scores` are a scored detector's. `points`, which give the SNR, start with an X."""
    starts = starts_of(len(sent), earlier)
    blocks = Blocks.empty(len(starts), link.polarizations)
    blocks.sums[:, COUNTS] = _native.block_errors(sent, decided, starts)
    logs = [0, 0]
    if scores is not None:
        units = np.rint(scores / np.float32(LOG_UNIT_NATS)).astype(np.int64)
        bit_units = np.add.reduceat(units[:, 1], starts)
        logs = [int(units[:, 0].sum()), int(bit_units.sum())]
        blocks.sums[:, LOG_BIT_POSTERIORS] = bit_units * LOG_UNIT_NATS
    if points is not None:
        pols = link.polarizations
        blocks.sums[:, MOMENTS] = _native.block_moments(link.points, pols, sent, points, starts)
    totals = blocks.sums.sum(axis=0).tolist()
    counts = len(sent), int(totals[ERRORS]), int(totals[BIT_ERRORS])
    moments = None if points is None else tuple(totals[MOMENTS])
    return Tally(*counts, logs[0], logs[1], scores is not None, moments, blocks=blocks)
