# SPDX-License-Identifier: GPL-3.0-or-later
"""The symbols that were sent, as far as a receiver or its scorer knows them."""

import dataclasses
from collections.abc import Callable
from pathlib import Path

import numpy as np

UNKNOWN = -1


@dataclasses.dataclass(frozen=True)
class Sent:
    """A plain stream of known symbols. Two polarisations come X and Y in turn."""

    read: Callable[[int, int], np.ndarray]
    length: int | None = None  # of all that it knows; None if it repeats or never ends
    path: Path | None = None
    period: int = 0  # after which it repeats, if it does

    def __call__(self, first: int, count: int) -> np.ndarray:
        """int16 symbols, with UNKNOWN for those past the ends. One that repeats has no start."""
        first = first % self.period if self.period else first
        start, stop = max(first, 0), first + count
        stop = stop if self.length is None else min(stop, self.length)
        symbols = nothing_known(first, count)
        if start < stop:
            symbols[start - first : stop - first] = self.read(start, stop - start)
        return symbols


def nothing_known(first: int, count: int) -> np.ndarray:
    return np.full(count, UNKNOWN, np.int16)


def from_array(symbols: np.ndarray, period: int = 0, path: Path | None = None) -> Sent:
    """With a `period`, its first so many symbols repeat."""
    if not period:
        return Sent(lambda first, count: symbols[first : first + count], len(symbols), path)
    return Sent(lambda first, n: symbols[(first + np.arange(n)) % period], None, path, period)
