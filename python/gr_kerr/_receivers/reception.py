# SPDX-License-Identifier: GPL-3.0-or-later
"""A receiver at work: samples go in, and decisions come out. It never counts them itself."""

import abc
import enum
import functools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from .. import _native


class Segment(NamedTuple):
    """A piece of a receiver's input. A raw one has only `values` and `place`."""

    values: np.ndarray  # the waveform, or in a batch what the front made of it
    sent: np.ndarray = np.zeros(0, np.int16)
    scorable: np.ndarray = np.zeros(0, np.int16)  # the same, but UNKNOWN where tails are cut off
    place: int = 0  # of its first sample, counting those that the file has lost


class LockStatus(enum.Enum):
    DECIDED = "decided without help"
    RELOCKING = "spent on locking again"
    UNDECIDED = "no lock, though there is a signal"
    UNHEARD = "no lock, and no sign of a signal"


class Decisions(NamedTuple):
    """Whole symbol periods of a receiver's output, all of one lock status."""

    symbols: np.ndarray
    # What each stands for. UNKNOWN marks pilots, the first training and cut tails too. Without a
    # lock, it is what was sent if the transmitter went on as before.
    sent: np.ndarray
    points: np.ndarray | None = None  # that they were decided on
    log_posteriors: np.ndarray | None = None  # of each sent symbol, and of its bits
    status: LockStatus = LockStatus.DECIDED
    place: int | None = None  # of the first among the sent symbols, if the receiver had to find it
    gain_symbols: int = 0  # others, on which the points' gain was fitted
    held_out: np.ndarray | None = None  # points for the SNR, if `points` would flatter it
    # ln P(1)/P(0) of each symbol's bits, the highest first. Few runs want them, so it is a call.
    llrs: Callable[[], np.ndarray] | None = None
    # `sent` with its pilots, training and cut tails known too, where it hides any. Call it at once.
    all_sent: Callable[[], np.ndarray] | None = None
    training: np.ndarray | None = None  # the sent symbols, if it has trained on these


class Detector:
    """A kernel for decisions. `soft` designs it for any output, if it can give LLRs."""

    def __init__(
        self,
        kernel: _native.map,
        soft: Callable[[_native.detector_output], _native.map] | None = None,
    ) -> None:
        self.kernel, self._soft = kernel, soft

    @functools.cached_property
    def _for_llrs(self) -> _native.map:
        assert self._soft
        return self._soft(_native.detector_output.llrs)

    @classmethod
    def scoring(cls, soft: Callable[[_native.detector_output], _native.map]) -> "Detector":
        return cls(soft(_native.detector_output.scored), soft)

    def decide(self, values: np.ndarray, sent: np.ndarray, are_points: bool) -> Decisions:
        """`values` and `sent` include the kernel's margins."""
        kernel = self.kernel
        before, after, _ = kernel.margins
        known = sent if sent.dtype == np.uint8 else np.maximum(sent, 0).astype(np.uint8)
        symbols, *scores = kernel.run([values, known][: kernel.inputs], outputs=kernel.inputs)
        inner = slice(before, len(values) - after)
        found = Decisions(symbols, sent[inner], values[inner] if are_points else None, *scores)
        return found._replace(llrs=self._soft and (lambda: self._for_llrs.run([values])[0]))


class Reception(abc.ABC):
    filter_hz: float | None = None  # of back-propagation, if it has tuned that on a capture

    @abc.abstractmethod
    def push(self, segment: Segment) -> Iterator[Decisions]: ...

    def finish(self) -> Iterator[Decisions]:
        yield from ()

    def diagnostics(self) -> Iterator[str]:
        """Warnings for the user. It raises a ValueError if it has decided nothing at all."""
        yield from ()

    def report(self) -> Any:
        """What it found out about the signal, if it does."""
        return None


class WholeBatch(Reception):
    """It holds a sweep's batch, which comes in pieces with margins, and decides in `finish`."""

    def __init__(self, margin: int) -> None:
        self._margin = margin
        self._held: list[Segment] = []

    def push(self, segment: Segment) -> Iterator[Decisions]:
        repeated = 2 * self._margin * bool(self._held)
        rows = repeated * len(segment.values) // len(segment.sent)
        self._held.append(Segment(segment.values[rows:], segment.sent[repeated:]))
        yield from ()

    def _joined(self) -> tuple[np.ndarray, np.ndarray]:
        """The values and the sent symbols, with one margin at each end."""
        values, sent = (np.concatenate([held[k] for held in self._held]) for k in (0, 1))
        return values, sent
