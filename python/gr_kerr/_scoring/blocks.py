# SPDX-License-Identifier: GPL-3.0-or-later
"""A run's sums in blocks of consecutive symbols, whose scatter gives its error bars.

Blocks merge as the run grows, so there are at most 64 however long it is. Their edges depend on
the count of scored symbols alone, and so not on how the work was shared out.
"""

from typing import Any

import numpy as np

from .. import _native

SYMBOLS, ERRORS, BIT_ERRORS, LOST, LOG_BIT_POSTERIORS = range(5)  # the columns; the last in nats
COUNTS, MOMENTS = slice(3), slice(5, None)  # see `_native.moments`


def starts_of(symbols: int, earlier: int = 0) -> np.ndarray:
    """Where blocks begin among so many symbols, if they follow `earlier` ones."""
    length = _native.block_length(earlier + symbols)
    return np.maximum(np.arange(-(earlier % length), symbols, length), 0)


class Blocks:
    """`sums` has a row a block."""

    def __init__(self, sums: np.ndarray) -> None:
        self.sums = sums

    @classmethod
    def empty(cls, count: int, polarizations: int) -> "Blocks":
        return cls(np.zeros((count, _columns(polarizations))))

    @classmethod
    def from_json(cls, stored: Any, polarizations: int, symbols: int) -> "Blocks":
        try:
            sums = np.array(stored, float)
        except (TypeError, ValueError):
            sums = np.zeros(0)
        if not (
            sums.shape[1:] == (_columns(polarizations),)
            and len(sums) <= _native.most_blocks
            and np.isfinite(sums).all()
            and (sums[:, :LOG_BIT_POSTERIORS] >= 0).all()
            and 0 < sums[:, SYMBOLS].sum() <= symbols
        ):
            raise ValueError("blocks: are not the sums of this row's symbols")
        return cls(sums)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Blocks) and np.array_equal(self.sums, other.sums)

    def followed_by(self, later: "Blocks") -> "Blocks":
        sums = np.concatenate([self.sums, later.sums])
        ends = np.cumsum(sums[:, SYMBOLS])
        places = (ends - sums[:, SYMBOLS]) // _native.block_length(int(ends[-1]))
        return Blocks(np.add.reduceat(sums, np.searchsorted(places, np.unique(places))))


def _columns(polarizations: int) -> int:
    return MOMENTS.start + 5 * polarizations
