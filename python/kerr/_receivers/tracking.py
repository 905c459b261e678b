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
_USUAL_DELAY_PERIODS = 4096  # captures often begin with a few thousand silent ones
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
        self._locks = self._slips = self._locked = self._decided = self._late_periods = 0
        self._estimates = chain.Log(link).summary()
        self._repeat: dict[str, float] | None = None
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
            yield from self.finish()
            if self._places:
                self._places = [own + self._period + missing for own in self._places]
                self._scored_from = 0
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
        if not sent and (share := self._locked / self._decided) < _LEAST_LOCKED_SHARE:
            yield f"{name} held a lock for only {share:.0%} of it; the rest has no decisions"
        if self._late_periods:
            yield (
                f"{name} first locked at symbol period {self._late_periods:,}, long after the sent "
                "symbols began; what came before is not scored"
            )
        if repeat := self._repeat:
            lag, is_across = int(repeat["repeat_lag"]), repeat["repeat_is_across"]
            cause = (
                "one polarisation is a copy of the other, delayed by"
                if is_across
                else "the sent symbols repeat after"
            )
            yield (
                f"{name} may report an SNR up to {repeat['repeat_gain_db']:.1f} dB too high, and "
                f"too few errors: {cause} {lag} symbol period(s), so its equaliser can average "
                "the copies. Send data that do not repeat within a quarter of its taps, or give "
                "fewer taps"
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
            standing = self._standing(start, lock)
            sent = self._sent_in(start, stop)
            sent[max(0, whole - (start - first) * pols) :] = UNKNOWN
            tuning = Tuning(variance=lock["error_variance"] if lock else 1.0)
            own = points[(start - first) * pols : (stop - first) * pols]
            kernel = detector(self._link, tuning, _native.verdict.scored)
            decisions = decided(kernel, own, sent, True)
            place = (start + self._places[0]) * pols if self._places else None
            self._decided += len(own)
            self._locked += len(own) * bool(lock)
            if self._trace:
                self._trace.add_points(own, decisions.symbols, sent, standing == Standing.DECIDED)
            yield decisions._replace(standing=standing, place=place)

    def _standing(self, start: int, lock: dict[str, float] | None) -> Standing:
        """It notes what the lock says of the sent symbols."""
        if not lock:
            return Standing.UNDECIDED
        if "place_x" not in lock:  # past the last known symbol, or blind
            return Standing.DECIDED
        self._places = [
            int(lock[key]) for key in ("place_x", "place_y")[: self._link.polarizations]
        ]
        self._repeat = lock if "repeat_lag" in lock else self._repeat
        if self._scored_from is None:
            self._scored_from = int(lock["trained_until"])
            missed = min(start, start + self._places[0])
            self._late_periods = start * (
                missed > max(self._scored_from - start, _USUAL_DELAY_PERIODS)
            )
        return Standing.RELOCKING if start < lock["trained_until"] else Standing.DECIDED

    def _sent_in(self, start: int, stop: int) -> np.ndarray:
        pols = self._link.polarizations
        sent = nothing_known(0, (stop - start) * pols).reshape(-1, pols)
        if not (self._sent and self._places) or self._scored_from is None:
            return sent.ravel()
        for pol, place in enumerate(self._places):
            first = (start + place) * pols + pol
            sent[:, pol] = self._sent(first, sent.size)[::pols]
            if self._batch:
                places = first + pols * np.arange(len(sent))
                sent[(places < self._batch.start) | (places >= self._batch.stop), pol] = UNKNOWN
        sent[: max(0, self._scored_from - start)] = UNKNOWN
        sent[-start % PILOT_SPACING :: PILOT_SPACING] = UNKNOWN
        if pols == 2:
            sent[np.minimum(sent[:, 0], sent[:, 1]) == UNKNOWN] = UNKNOWN
        return sent.ravel()
