# SPDX-License-Identifier: GPL-3.0-or-later
"""Receivers as they run on a recording. Each way of acquiring the signal is a kind of `Branch`."""

import abc
from collections.abc import Iterator

import numpy as np

from .. import _checks, _native
from .._design import receive
from .._design.wiring import in_series
from .._learning.known import UNKNOWN
from .._learning.trainer import Trainer
from .._receivers import table, told
from .._receivers.entry import Receiver, Tuning
from .job import Job
from .score import Score
from .segments import Segment

Decisions = Iterator[np.ndarray]
_MOST_VALUES = 2**20  # of a front's output at once
_MOST_HELD_SAMPLES = 2**23


class Branch(abc.ABC):
    """Takes segments, gives decisions, and keeps its score.

    A receiver that finds its own place needs only each segment's waveform, and `job.sent`.
    """

    def __init__(self, job: Job, entry: Receiver) -> None:
        self.name, self.score = entry.name, Score(job.link, entry.name)

    @abc.abstractmethod
    def push(self, segment: Segment) -> Decisions: ...

    @abc.abstractmethod
    def finish(self) -> Decisions: ...


class _Chain:
    """A receiver's stages, with the points before its detector in sight."""

    def __init__(self, job: Job, entry: Receiver, tuning: Tuning, score: Score) -> None:
        link, self._score, self._has_point = job.link_for(entry), score, entry.has_point
        output = _native.verdict.scored if entry.is_soft and job.sent else receive.SYMBOLS
        *stages, self._detector = entry.stages(link, tuning, output)
        self._kernel = in_series(stages, link.sps // stages[0].input_ports[0].items_per_step)
        self._stream = self._kernel.open()
        widest = max(stage.output_ports[0].vector_length for stage in stages)
        self._piece_samples = max(1, _MOST_VALUES // widest) * link.sps
        self._awaited = np.zeros(0, np.int16)  # sent symbols that are not yet decided

    def push(self, waveform: np.ndarray, sent: np.ndarray) -> Decisions:
        self._awaited = np.concatenate([self._awaited, sent])
        for first in range(0, len(waveform), self._piece_samples):
            piece = waveform[first : first + self._piece_samples]
            yield from self._decide(self._stream.push([piece])[0])

    def finish(self) -> Decisions:
        return self._decide(self._stream.finish()[0])

    def restart(self) -> None:
        self._stream = self._kernel.open()

    def _decide(self, values: np.ndarray) -> Decisions:
        if not len(values):
            return
        sent, self._awaited = np.split(self._awaited, [len(values)])
        inputs = [values, np.maximum(sent, 0).astype(np.uint8)][: self._detector.inputs]
        decided, *scores = self._detector.run(inputs, outputs=len(inputs))
        points = values if self._has_point else None
        self._score.add(sent, decided, scores[0] if scores else None, points)
        yield decided


class _Fixed(Branch):
    """It needs nothing but the link, or a saved model."""

    def __init__(self, job: Job, entry: Receiver) -> None:
        super().__init__(job, entry)
        tuning = Tuning(receive.checked_eta_scale(job.eta_scale), job.model)
        self._chain = _Chain(job, entry, tuning, self.score)

    def push(self, segment: Segment) -> Decisions:
        return self._chain.push(segment.waveform, segment.scorable)

    def finish(self) -> Decisions:
        return self._chain.finish()


class _Anchored(_Fixed):
    """It starts afresh with each segment, which is one frame of a synchroniser's."""

    def push(self, segment: Segment) -> Decisions:
        yield from self._chain.push(segment.waveform, segment.scorable)
        yield from self._chain.finish()
        self._chain.restart()


class _Learning(Branch):
    """The trained receiver, with no saved model."""

    def __init__(self, job: Job, entry: Receiver) -> None:
        super().__init__(job, entry)
        if job.sent is None:
            raise ValueError("--receivers: trained needs --model, or known symbols to train on")
        trainer = Trainer(job.link, job.training_symbols, job.save_model)
        self._stream = trainer.kernel(job.link, receive.SYMBOLS).open()
        self._unscored, self._awaited = job.training_symbols, np.zeros(0, np.int16)

    def push(self, segment: Segment) -> Decisions:
        self._awaited = np.concatenate([self._awaited, segment.scorable])
        yield self._scored(self._stream.push([segment.waveform, segment.sent])[0])

    def finish(self) -> Decisions:
        yield self._scored(self._stream.finish()[0])

    def _scored(self, decided: np.ndarray) -> np.ndarray:
        sent, self._awaited = np.split(self._awaited, [len(decided)])
        sent[: self._unscored] = UNKNOWN
        self._unscored = max(0, self._unscored - len(decided))
        self.score.add(sent, decided)
        return decided


class _Told(Branch):
    """It holds the start back until it is tuned there, on at most half of the known symbols."""

    def __init__(self, job: Job, entry: Receiver) -> None:
        super().__init__(job, entry)
        if job.sent is None:
            raise ValueError(
                f"--receivers: {entry.name} is told its gain by known symbols; give --sent or "
                "--seed. Only mfs-md and mfs-pr need none on every link"
            )
        wanted = _checks.integer(
            "--training-symbols", job.training_symbols, told.LEAST_SYMBOLS, 2**24
        )
        self._job, self._entry, self._wanted = job, entry, min(wanted, told.MOST_SYMBOLS)
        self._tuning = Tuning(steps=entry.steps)
        entry.front.design(job.link_for(entry), self._tuning)  # refuses what it could not run
        self._held: list[Segment] = []
        self._known = self._samples = 0
        self._chain: _Chain | None = None

    def push(self, segment: Segment) -> Decisions:
        if self._chain:
            yield from self._chain.push(segment.waveform, segment.scorable)
            return
        self._held.append(segment)
        self._known += int(np.sum(segment.scorable != UNKNOWN))
        self._samples += len(segment.waveform)
        if self._known >= 2 * self._wanted or self._samples >= _MOST_HELD_SAMPLES:
            yield from self._start()

    def finish(self) -> Decisions:
        if not self._chain:
            yield from self._start()
        assert self._chain
        yield from self._chain.finish()

    def _start(self) -> Decisions:
        job, link = self._job, self._job.link_for(self._entry)
        count = min(self._wanted, self._known // 2) // link.polarizations * link.polarizations
        if self._known < 2 * told.LEAST_SYMBOLS:
            raise ValueError(
                f"{job.capture.path}: starts with {self._known} known symbols that are clear of "
                f"its ends and gaps, and {self.name} needs {2 * told.LEAST_SYMBOLS}: half to be "
                "told its gain, and half to be scored"
            )
        waveform = np.concatenate([segment.waveform for segment in self._held])
        sent = np.concatenate([segment.scorable for segment in self._held])
        self._held, end = [], int(np.flatnonzero(sent != UNKNOWN)[count - 1]) + 1
        start = waveform[: (end // link.polarizations + job.edge_periods) * link.sps]
        tuning = told.tune(self._entry, link, self._tuning, start, sent[:end], 0)
        sent[:end] = UNKNOWN
        self._chain = _Chain(job, self._entry, tuning, self.score)
        yield from self._chain.push(waveform, sent)


def branch(job: Job, name: str) -> Branch:
    entry = table.named(name)
    if entry.is_anchored and job.framing:
        return _Anchored(job, entry)
    if entry.is_told:
        return _Told(job, entry)
    return _Learning(job, entry) if entry.is_trained and not job.model else _Fixed(job, entry)
