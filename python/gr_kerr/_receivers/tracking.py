# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs an adaptive kernel, and says which sent symbol each of its points stands for."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import _native
from .._coherent import failures, stages
from .._coherent.acquisition import PILOT_SPACING, Settings
from .._coherent.chain import Chain, Reports, Running
from .._coherent.log import Log
from .._coherent.repeats import RepeatWatch
from .._coherent.trace import Trace
from .._design import receive, wdm
from .._model.link import Link, signal_of
from .._model.sent import UNKNOWN, Sent, nothing_known
from .reception import Decisions, LockStatus, Reception, Segment, decided

_MOST_MISSED_SHARE = 0.1
_USUAL_DELAY_PERIODS = 4096  # captures often begin with a few thousand silent ones
_MOST_SLIPS_A_SYMBOL = 1e-4


def edge_periods(link: Link) -> int:
    """How far a symbol's tails reach. An offset delays a dispersed signal."""
    return math.ceil((1 + 4 * stages.MOST_OFFSET) * wdm.edge_periods(stages.at_two_sps(link)))


class Report(NamedTuple):
    estimates: dict[str, Any]
    trace: Trace | None


class Tracking(Reception):
    """`name` opens its messages. Of a `batch`, only those sent symbols are scored."""

    def __init__(
        self,
        link: Link,
        chain: Chain,
        sent: Sent | None,
        sps: float,
        name: str,
        trace: Trace | None = None,
        batch: range | None = None,
        gives_posteriors: bool = True,
        taps: int = Settings.taps,
    ) -> None:
        self._link, self._chain, self._sent, self._sps = link, chain, sent, sps
        self._gives_posteriors = gives_posteriors and sent is not None
        self._name, self._trace, self._batch = name, trace, batch
        # The symbols at the very end lack their tails, so the last few wait to see if they are.
        self._edge = 0 if batch else edge_periods(link) * link.polarizations
        self._end: int | None = None  # of the samples so far
        self._locks = self._slips = self._locked = self._missed = self._late_periods = 0
        self._beyond = 0  # symbols that it decided after the last known one
        self._estimates = Log(link).summary()
        self._failure: dict[str, float] = {}
        self._last_lock: dict[str, float] | None = None
        self._waited: list[tuple[int, float]] = []  # periods and power, before the first lock
        self._power: float | None = None  # of the last stretch without a lock
        self._looped: bool | None = None
        self._repeats = RepeatWatch(signal_of(link), taps)
        self._period = 0  # of the next output, in this stream
        # Output period k stands for sent period k + place. A batch starts with its sent symbols,
        # and its first training ends on time whether or not that gave a lock.
        self._places = [0] * link.polarizations if batch else None
        self._scored_from = batch.start // link.polarizations if batch else None

    def push(self, segment: Segment) -> Iterator[Decisions]:
        return self.push_all([segment.values], segment.place)

    def push_all(self, inputs: Sequence[np.ndarray], place: int) -> Iterator[Decisions]:
        """It starts afresh after a gap."""
        if place != self._end:
            missing = 0 if self._end is None else round((place - self._end) / self._sps)
            is_first = self._end is None
            yield from self.finish()
            if self._places and not is_first:
                self._places = [own + self._period + missing for own in self._places]
                self._scored_from = 0
            self._running = Running(self._chain, may_overlap=not self._batch)
            self._log = Log(self._link, stages.premixed_cycles(self._link, self._sps))
            self._held: list[np.ndarray] = []
            self._period = 0
        self._end = place + len(inputs[0])
        if self._trace:
            self._trace.add_samples(inputs[0])
        yield from self._decide(*self._running.push(inputs), False)

    def finish(self) -> Iterator[Decisions]:
        if self._end is None:
            return
        yield from self._decide(*self._running.finish(), True)
        last = self._log.summary()
        self._estimates = last if self._log.locks or not self._locks else self._estimates
        self._locks += self._log.locks
        self._failure = max(
            self._failure, self._log.failure, key=lambda f: f.get("failed_stage", -1)
        )
        self._slips += int(last["cycle_slips"] or 0)
        self._end = None

    def report(self) -> Report:
        counts = {"locks": self._locks, "cycle_slips": self._slips}
        return Report({**self._estimates, **counts}, self._trace)

    def diagnostics(self) -> Iterator[str]:
        name, sent = self._name, self._sent
        if not self._locks:
            raise ValueError(f"{name} found no lock: {failures.in_words(self._failure)}")
        if not sent and self._missed + self._late_periods > _MOST_MISSED_SHARE * self._locked:
            missed = self._missed + self._late_periods
            yield f"{name} had no lock on {missed:,} symbol periods of signal, and decided none"
        if sent and self._late_periods > _USUAL_DELAY_PERIODS:
            yield (
                f"{name} found no lock on the first {self._late_periods:,} symbol periods of "
                "signal, and they are not scored"
            )
        if repeat := self._repeats.harmful():
            yield f"{name} {repeat.in_words()}"
        if self._slips > _MOST_SLIPS_A_SYMBOL * self._locked * self._link.polarizations:
            yield f"{name} had {self._slips} cycle slips; too much noise or phase noise"
        if sent and sent.length and self._looped:
            yield (
                f"{sent.path or 'sent'}: the signal goes on to repeat its {sent.length} symbols, "
                f"and only one round is scored; give --period {sent.length}"
            )
        elif sent and sent.length and self._beyond > 0.1 * sent.length + 4096:
            yield (
                f"{sent.path or 'sent'}: its {sent.length} symbols end before the recording does, "
                "so the rest is not scored"
            )

    def _decide(
        self, fresh: list[np.ndarray], reports: Reports, is_last: bool
    ) -> Iterator[Decisions]:
        pols = self._link.polarizations
        self._log.add(reports)
        if self._trace:
            self._trace.add_reports(reports, self._period * pols)
        outputs = fresh
        if self._held:
            outputs = [*map(np.concatenate, zip(self._held, fresh, strict=True))]
        whole = max(0, len(outputs[0]) - self._edge) // pols * pols
        count = len(outputs[0]) if is_last else whole
        self._held = [output[count:] for output in outputs]
        first, self._period = self._period, self._period + count // pols
        for start, stop, news in self._log.runs(first, self._period):
            status = self._status(start, stop, news)
            sent = self._sent_in(start, stop)
            sent[max(0, whole - (start - first) * pols) :] = UNKNOWN
            *own, points = (
                each[(start - first) * pols : (stop - first) * pols] for each in outputs
            )
            decisions = decided(self._detector(news.get("error_variance")), points, sent, True)
            place = (start + self._places[0]) * pols if self._places else None
            symbols = own[0] if own else decisions.symbols
            if "place_x" in news and place is not None:
                self._notice_loop(symbols, place)
            if news["locked"] and self._sent and self._sent.length and place is not None:
                self._beyond += min(max(place + len(sent) - self._sent.length, 0), len(sent))
            if status == LockStatus.DECIDED and not self._batch:
                self._repeats.add(points, sent)
            if self._trace:
                self._trace.add_points(points, symbols, sent, status == LockStatus.DECIDED)
            yield decisions._replace(symbols=symbols, status=status, place=place)

    def _detector(self, variance: float | None) -> _native.map:
        if not (variance and self._gives_posteriors):
            return receive.md_detector(signal_of(self._link))
        return receive.gaussian_detector(
            signal_of(self._link), variance, _native.detector_output.scored
        )

    def _notice_loop(self, symbols: np.ndarray, place: int) -> None:
        """Whether the X symbols just after the last known one are the first ones again."""
        if self._looped is not None or not (self._sent and (length := self._sent.length)):
            return
        beyond, pols = symbols[max(0, length - place) :][:1024], self._link.polarizations
        if len(beyond) >= 256:
            again = self._sent(max(place - length, 0), len(beyond))
            chance = self._link.probabilities.max()
            self._looped = bool(np.mean((beyond == again)[::pols]) > (1 + chance) / 2)

    def _is_heard(self, power: float | None) -> bool:
        """Whether that is more than the last lock's noise, which fills at most twice its band."""
        if power is None or not (lock := self._last_lock):
            return True
        noise = 2 * lock["error_variance"]
        return power > lock["power"] * min(1.25 * noise / (1 + noise), 0.8)

    def _status(self, start: int, stop: int, news: dict[str, float]) -> LockStatus:
        """It notes what a lock says of the sent symbols."""
        if not news["locked"]:
            self._power = news.get("power", self._power)
            if not self._last_lock and self._power is not None:
                self._waited.append((stop - start, self._power))
            is_heard = self._is_heard(self._power)
            self._missed += (stop - start) * (is_heard and bool(self._last_lock))
            return LockStatus.UNDECIDED if is_heard else LockStatus.UNHEARD
        is_first = self._last_lock is None
        self._last_lock, self._power = news, None
        self._locked += stop - start
        self._late_periods += sum(n for n, power in self._waited if power > news["power"] / 1.5)
        self._waited = []
        if "place_x" not in news:  # blind, or past the last known symbol
            return LockStatus.DECIDED
        self._places = [
            int(news[key]) for key in ("place_x", "place_y")[: self._link.polarizations]
        ]
        if self._batch and self._scored_from and start < self._scored_from // 2:
            # Its first training began a little late, as it does after a quiet start.
            self._scored_from = max(self._scored_from, int(news["trained_until"]) * is_first)
        if self._scored_from is None:
            self._scored_from = int(news["trained_until"])
            self._late_periods = min(self._late_periods, start + self._places[0])
        return LockStatus.RELOCKING if start < news["trained_until"] else LockStatus.DECIDED

    def _sent_in(self, start: int, stop: int) -> np.ndarray:
        pols = self._link.polarizations
        sent = nothing_known(0, (stop - start) * pols).reshape(-1, pols)
        if not (self._sent and self._places) or self._scored_from is None:
            return sent.ravel()
        if len(set(self._places)) == 1:
            sent = self._sent((start + self._places[0]) * pols, sent.size).reshape(-1, pols)
        else:
            for pol, place in enumerate(self._places):
                sent[:, pol] = self._sent((start + place) * pols + pol, sent.size)[::pols]
        if self._batch:
            sent[: max(0, self._batch.start // pols - start - min(self._places))] = UNKNOWN
            sent[max(0, self._batch.stop // pols - start - max(self._places)) :] = UNKNOWN
        sent[: max(0, self._scored_from - start)] = UNKNOWN
        sent[-start % PILOT_SPACING :: PILOT_SPACING] = UNKNOWN
        if pols == 2 and (len(set(self._places)) > 1 or (self._sent.length or 0) % 2):
            sent[np.minimum(sent[:, 0], sent[:, 1]) == UNKNOWN] = UNKNOWN
        return sent.ravel()
