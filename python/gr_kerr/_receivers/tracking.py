# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs an adaptive kernel on arrays, and turns its points into decisions."""

import functools
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._coherent import stages
from .._coherent.acquisition import LEAST_PERIODS, Settings
from .._coherent.chain import Chain, Running, Statuses
from .._coherent.lock_log import LockLog
from .._coherent.lock_state import Acquired
from .._coherent.repeats import RepeatWatch
from .._coherent.trace import Trace
from .._design import frames, receive
from .._estimation.modulation_format import objection
from .._model.line import Line
from .._model.link import Link, signal_of
from .._model.sent import UNKNOWN, Sent
from .._model.signal import Signal
from .outages import Outages
from .reception import Decisions, Detector, LockStatus, Reception, Segment
from .scored_symbols import ScoredSymbols

_MOST_SLIPS_A_SYMBOL = 1e-4
_TESTED_SYMBOLS = 2**14  # of a blind lock, against the constellation


def edge_periods(signal: Signal, line: Line) -> int:
    """How far a symbol's tails reach. An offset delays a dispersed signal."""
    return math.ceil(
        (1 + 4 * stages.MOST_OFFSET) * frames.edge_periods(stages.at_two_sps(signal), line)
    )


class Report(NamedTuple):
    estimates: dict[str, Any]
    trace: Trace | None


class Tracking(Reception):
    """`name` opens its messages. Of a `batch`, only those sent symbols are scored."""

    def __init__(
        self,
        link: Link,
        line: Line,
        chain: Chain,
        sent: Sent | None,
        sps: float,
        name: str,
        trace: Trace | None = None,
        batch: range | None = None,
        gives_posteriors: bool = True,
        taps: int = Settings.taps,
    ) -> None:
        self._signal = signal = signal_of(link)
        self._chain, self._sent, self._sps = chain, sent, sps
        self._gives_posteriors = gives_posteriors and sent is not None
        self._name, self._trace, self._is_batch = name, trace, bool(batch)
        # The symbols at the very end lack their tails, so the last few wait to see if they are.
        self._edge = 0 if batch else edge_periods(signal, line) * signal.polarizations
        self._log = LockLog(signal.symbol_rate, stages.premixed_cycles(link, sps))
        self._outages, self._scored = (
            Outages(self._edge // signal.polarizations),
            ScoredSymbols(signal, sent, batch),
        )
        self._repeats = RepeatWatch(signal, taps)
        self._end: int | None = None  # of the samples so far
        self._period = 0  # of the next output, in this stream
        self._tested = np.zeros(0, np.complex64)
        self._sent_before = math.inf  # periods, at the first lock

    def push(self, segment: Segment) -> Iterator[Decisions]:
        return self.push_all([segment.values], segment.place)

    def push_all(self, inputs: Sequence[np.ndarray], place: int) -> Iterator[Decisions]:
        """It starts afresh after a gap."""
        if place != self._end:
            if (end := self._end) is not None:
                yield from self.finish()
                self._scored.restart(self._period + round((place - end) / self._sps))
                self._log.restart()
            self._running = Running(self._chain, may_overlap=not self._is_batch)
            self._held: list[np.ndarray] = []
            self._period = 0
        self._end = place + len(inputs[0])
        if self._trace:
            self._trace.add_samples(inputs[0])
        yield from self._decide(*self._running.push(inputs), False)

    def finish(self) -> Iterator[Decisions]:
        if self._end is not None:
            yield from self._decide(*self._running.finish(), True)
            self._end = None

    def report(self) -> Report:
        return Report(
            self._log.estimates() | {"unlocked_periods": self._outages.missed}, self._trace
        )

    def diagnostics(self) -> Iterator[str]:
        name, log = self._name, self._log
        if not log.locks:
            raise ValueError(f"{name} found no lock: {log.failure.in_words()}")
        outages = self._outages.diagnostics(bool(self._sent), self._sent_before)
        yield from (f"{name} {said}" for said in outages)
        tested = self._tested.reshape(-1, self._signal.polarizations)
        if len(tested) >= LEAST_PERIODS and (why := objection(self._signal, tested, True)):
            yield f"{name} may have a false lock, or the wrong constellation: {why}"
        if repeat := self._repeats.harmful():
            yield f"{name} {repeat.in_words()}"
        if log.slips > _MOST_SLIPS_A_SYMBOL * self._outages.locked * self._signal.polarizations:
            yield f"{name} had {log.slips} cycle slip(s) in {self._outages.locked:,} symbol periods"
        yield from self._scored.diagnostics(name)

    def _decide(
        self, outputs: list[np.ndarray], statuses: Statuses, is_last: bool
    ) -> Iterator[Decisions]:
        pols = self._signal.polarizations
        self._log.add(statuses)
        if self._trace:
            self._trace.add_statuses(statuses, self._period)
        if self._held:
            outputs = [*map(np.concatenate, zip(self._held, outputs, strict=True))]
        whole = max(0, len(outputs[0]) - self._edge) // pols * pols
        count = len(outputs[0]) if is_last else whole
        self._held = [output[count:] for output in outputs]
        first, self._period = self._period, self._period + count // pols
        for run in self._log.runs(first, self._period):
            is_first = run.lock and not self._outages.last_lock
            status = self._outages.status(run)
            self._scored.follow(run)
            sent, place = self._scored.between(run.start, run.stop), self._scored.place(run.start)
            if is_first and place is not None and self._sent and not self._sent.period:
                self._sent_before = place // pols
            part = slice((run.start - first) * pols, (run.stop - first) * pols)
            sent[max(0, whole - part.start) :] = UNKNOWN
            *shaped, points = (output[part] for output in outputs)
            decisions = self._detector(run.lock).decide(points, sent, True)
            symbols = shaped[0] if shaped else decisions.symbols
            self._scored.watch_end(run, symbols)
            if status == LockStatus.DECIDED and not self._is_batch:
                self._repeats.add(points, sent)
            if run.lock and not self._sent and (room := _TESTED_SYMBOLS - len(self._tested)):
                self._tested = np.append(self._tested, points[:room])
            if self._trace:
                self._trace.add_points(points, symbols, sent, status == LockStatus.DECIDED)
            yield decisions._replace(
                symbols=symbols,
                status=status,
                place=place,
                training=self._scored.training(run),
                all_sent=functools.partial(self._scored.with_pilots, run),
            )

    def _detector(self, lock: Acquired | None) -> Detector:
        if not (lock and self._gives_posteriors):
            return Detector(receive.md_detector(self._signal))
        design = functools.partial(receive.gaussian_detector, self._signal, lock.error_variance)
        return Detector.scoring(design)
