# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs an adaptive kernel, and says which sent symbol each of its points stands for."""

import threading
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import _native
from .._coherent import chain
from .._coherent.acquisition import PILOT_SPACING
from .._coherent.trace import Trace
from .._design import wdm
from .._learning.known import UNKNOWN, Sent, nothing_known
from .._model.link import Link
from .entry import Tuning
from .reception import Decisions, Reception, Segment, Standing, decided
from .told import detector

_LEAST_LOCKED_SHARE = 0.9
_MOST_SLIPS_A_SYMBOL = 1e-4


class Report(NamedTuple):
    estimates: dict[str, Any]
    trace: Trace | None


class Tracking(Reception):
    """`name` opens its messages. Of a `batch`, only those sent symbols are scored."""

    def __init__(
        self,
        link: Link,
        kernel: _native.kernel,
        sent: Sent | None,
        sps: float,
        name: str,
        trace: Trace | None = None,
        batch: range | None = None,
    ) -> None:
        self._link, self._kernel, self._sent, self._sps = link, kernel, sent, sps
        self._name, self._trace, self._batch = name, trace, batch
        # The symbols at the very end lack their tails, so the last few wait to see if they are.
        self._edge = 0 if batch else wdm.edge_periods(link) * link.polarizations
        self._end: int | None = None  # of the samples so far
        self._locks = self._slips = self._locked = self._decided = 0
        self._estimates = chain.Log(link).summary()

    def push(self, segment: Segment) -> Iterator[Decisions]:
        return self.push_all([segment.values], segment.place)

    def push_all(self, inputs: Sequence[np.ndarray], place: int) -> Iterator[Decisions]:
        """It starts afresh after a gap."""
        if place != self._end:
            yield from self.finish()
            gets_signals = threading.current_thread() is threading.main_thread()
            self._stream, self._log = self._kernel.open(1, gets_signals), chain.Log(self._link)
            self._held, self._period = np.zeros(0, np.complex64), 0
        self._end = place + len(inputs[0])
        if self._trace:
            self._trace.add_samples(inputs[0])
        yield from self._decide(self._stream.push(inputs)[0], False)

    def finish(self) -> Iterator[Decisions]:
        if self._end is None:
            return
        yield from self._decide(self._stream.finish()[0], True)
        last = self._log.summary()
        self._estimates = last if self._log.locks or not self._locks else self._estimates
        self._locks += self._log.locks
        self._slips += int(last["cycle_slips"] or 0)
        self._end = None

    def report(self) -> Report:
        counts = {"locks": self._locks, "cycle_slips": self._slips}
        return Report({**self._estimates, **counts}, self._trace)

    def doubts(self) -> Iterator[str]:
        name, sent = self._name, self._sent
        if not self._locks:
            raise ValueError(f"{name} found no lock; {chain.NO_LOCK}")
        if (share := self._locked / self._decided) < _LEAST_LOCKED_SHARE or self._locks > 1:
            yield (
                f"{name} locked {self._locks} time(s), and held a lock for {share:.0%} "
                "of it; only that is scored. See coherent.png for where"
            )
        if self._slips > _MOST_SLIPS_A_SYMBOL * self._decided:
            yield f"{name} slipped {self._slips} times; too much noise or phase noise"
        if sent and sent.length and self._locked > 1.1 * sent.length + 4096:
            yield (
                f"{sent.path or 'sent'}: its {sent.length} symbols end before the recording does, "
                "so the rest is not scored; if they repeat, give --period"
            )

    def _decide(self, fresh: np.ndarray, is_last: bool) -> Iterator[Decisions]:
        pols, reports = self._link.polarizations, self._stream.take_reports()
        self._log.add(reports)
        if self._trace:
            self._trace.add_reports(reports, self._period * pols)
        points = np.concatenate([self._held, fresh])
        whole = max(0, len(points) - self._edge) // pols * pols
        points, self._held = np.split(points, [len(points) if is_last else whole])
        first, self._period = self._period, self._period + len(points) // pols
        for start, stop, lock in self._log.runs(first, self._period):
            sent, standing = self._sent_in(start, stop, lock)
            sent[max(0, whole - (start - first) * pols) :] = UNKNOWN
            tuning = Tuning(variance=lock["error_variance"] if lock else 1.0)
            own = points[(start - first) * pols : (stop - first) * pols]
            kernel = detector(self._link, tuning, _native.verdict.scored)
            decisions = decided(kernel, own, sent, True)._replace(standing=standing)
            self._decided += len(own)
            self._locked += len(own) * bool(lock)
            if self._trace:
                self._trace.add_points(own, decisions.symbols, sent)
            yield decisions

    def _sent_in(
        self, start: int, stop: int, lock: dict[str, float] | None
    ) -> tuple[np.ndarray, Standing]:
        pols = self._link.polarizations
        sent = nothing_known(0, (stop - start) * pols).reshape(-1, pols)
        if self._batch and not lock:  # points of 0, in their own place
            lock = {"place_x": 0, "place_y": 0, "trained_until": 0}
        if not (lock and self._sent and "place_x" in lock) or start < lock["trained_until"]:
            return sent.ravel(), Standing.DECIDED if lock else Standing.UNDECIDED
        for pol, key in enumerate(("place_x", "place_y")[:pols]):
            place = (start + int(lock[key])) * pols + pol
            sent[:, pol] = self._sent(place, sent.size)[::pols]
            if self._batch:
                places = place + pols * np.arange(len(sent))
                sent[(places < self._batch.start) | (places >= self._batch.stop), pol] = UNKNOWN
        sent[-start % PILOT_SPACING :: PILOT_SPACING] = UNKNOWN
        sent[(sent == UNKNOWN).any(axis=1)] = UNKNOWN
        return sent.ravel(), Standing.DECIDED
