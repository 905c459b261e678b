# SPDX-License-Identifier: GPL-3.0-or-later
"""The coherent receiver on a recording. It takes the samples as they come, at any rate."""

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np

from .. import _native
from .._coherent import chain
from .._coherent.acquisition import LEAST_PERIODS, Settings
from .._coherent.trace import Trace
from .._learning.known import UNKNOWN, nothing_known
from .._receivers.entry import Receiver, Tuning
from .job import Job
from .score import Score

_LEAST_LOCKED_SHARE = 0.9
_MOST_SLIPS_A_SYMBOL = 1e-4


class Coherent:
    def __init__(self, job: Job, entry: Receiver) -> None:
        self._job, self._entry, self._link = job, entry, job.linear_link
        self.name, self.score = entry.name, Score(job.link, entry.name)
        sps, pols = job.input_sps or job.link.sps, job.link.polarizations
        periods = int(job.capture.length / sps)
        self.trace = Trace(job.link, sps, periods)
        # A short capture must not go wholly to training.
        most = max(periods // (2 if job.sent else 1), LEAST_PERIODS) * pols
        settings = Settings(job.sent, training_symbols=min(job.training_symbols, most))
        settings = dataclasses.replace(
            settings, report_periods=self.trace.phase_periods, on_lock=self.trace.add_lock
        )
        self._kernel = chain.kernel(self._link, settings, sps)
        self._end: int | None = None
        self._locks = self._slips = self._locked = 0
        self._summary: dict[str, Any] = {}

    def push(self, place: int, piece: np.ndarray) -> Iterator[np.ndarray]:
        """It starts afresh after a gap."""
        if place != self._end:
            yield from self.finish()
            self._stream, self._log = self._kernel.open(), chain.Log(self._link)
            self._held, self._first = np.zeros(0, np.complex64), 0
        self._end = place + len(piece)
        self.trace.add_samples(piece)
        yield from self._decide(self._stream.push([piece])[0], False)

    def finish(self) -> Iterator[np.ndarray]:
        if self._end is not None:
            yield from self._decide(self._stream.finish()[0], True)
            last = self._log.summary()
            self._locks, self._slips = (
                self._locks + self._log.locks,
                self._slips + int(last["cycle_slips"] or 0),
            )
            self._summary = last if self._log.locks or not self._summary else self._summary
            self._end = None

    def summary(self) -> dict[str, Any]:
        return {**self._summary, "locks": self._locks, "cycle_slips": self._slips}

    def doubts(self) -> Iterator[str]:
        """Raises a ValueError if it never locked."""
        path, row, sent = self._job.capture.path, self.score.row(), self._job.sent
        if not self._locks:
            raise ValueError(f"{path}: coherent found no lock; {chain.NO_LOCK}")
        if (share := self._locked / row["decided"]) < _LEAST_LOCKED_SHARE or self._locks > 1:
            yield (
                f"{path}: coherent locked {self._locks} time(s), and held a lock for {share:.0%} "
                "of it; only that is scored. See coherent.png for where"
            )
        if self._slips > _MOST_SLIPS_A_SYMBOL * row["decided"]:
            yield f"{path}: coherent slipped {self._slips} times; too much noise or phase noise"
        if sent and sent.length and self._locked > 1.1 * sent.length + 4096:
            yield (
                f"{sent.path or path}: its {sent.length} symbols end before the recording does, so "
                "the rest is not scored; if they repeat, give --period"
            )

    def _decide(self, fresh: np.ndarray, is_last: bool) -> Iterator[np.ndarray]:
        """The symbols at the very end lack their tails, so the last few wait to see if they are."""
        link, reports = self._link, self._stream.take_reports()
        self._log.add(reports)
        self.trace.add_reports(reports, self._first)
        edge = self._job.edge_periods * link.polarizations
        points = np.concatenate([self._held, fresh])
        points, self._held = np.split(
            points, [len(points) if is_last else max(0, len(points) - edge)]
        )
        sent = nothing_known(0, len(points))
        if self._job.sent:
            sent = self._log.scorable(self._job.sent, self._first, len(points))
            sent[max(0, len(sent) - edge * is_last) :] = UNKNOWN
        periods = sent.reshape(-1, link.polarizations)
        periods[(periods == UNKNOWN).any(axis=1)] = UNKNOWN
        tuning = Tuning(variance=self._log.latest.get("error_variance", 1.0))
        detector = self._entry.detector(link, tuning, _native.verdict.scored)
        decided, scores = detector.run([points, np.maximum(sent, 0).astype(np.uint8)], outputs=2)
        self.score.add(sent, decided, scores, points)
        self.trace.add_points(points, decided, sent)
        self._first, self._locked = (
            self._first + len(points),
            self._locked + np.count_nonzero(points),
        )
        yield decided
