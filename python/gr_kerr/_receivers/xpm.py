# SPDX-License-Identifier: GPL-3.0-or-later
"""A+xpm: another receiver's points go through the XPM canceller, and are decided again."""

import collections
import functools
from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np

from .. import _native
from .._coherent import stages
from .._design import xpm_canceller
from .._design.wiring import run_whole
from .._design.xpm_canceller import Fit
from .._model.link import Link, signal_of
from . import cost, data_aided
from .entry import Compensator, Opener, Receiver, Recovery, Setup, Teacher, Tuning
from .reception import Decisions, Detector, LockStatus, Reception, Segment

_UNLOCKED = (LockStatus.UNDECIDED, LockStatus.UNHEARD)
_MOST_HELD_SYMBOLS = 2**22


class XpmCancelling(Recovery):
    """`first` is the recovery whose points it takes."""

    is_soft = True
    cancels_xpm = True

    def __init__(self, first: Recovery) -> None:
        self._first = first
        self.feed, self.tracks, self.payload_share = first.feed, first.tracks, first.payload_share

    def check_link(self, link: Link, what: str) -> None:
        self._first.check_link(link, what)

    def check_sweep(self, receiver: Receiver, link: Link, training: int, batch: int) -> None:
        self._first.check_sweep(receiver, link, training, batch)

    def needs_scale(self, compensator: Compensator) -> bool:
        return self._first.needs_scale(compensator)

    def multiplications(self, link: Link, taps: int | None) -> int | None:
        before = self._first.multiplications(link, taps)
        return None if before is None else before + cost.of_xpm_canceller(link.polarizations)

    def taught(self, receiver: Receiver, tuning: Tuning, teacher: Teacher) -> Tuning:
        """An adaptive recovery trains on each batch, and the canceller does so with it."""
        tuning = self._first.taught(receiver, tuning, teacher)
        if not isinstance(self._first, data_aided.DataAided):
            return tuning
        example = teacher.example(receiver.view, data_aided.MOST_SYMBOLS)
        points = data_aided.points_of(receiver, tuning, example)
        for kernel in self._first.middle(example.link, tuning):
            points = run_whole(kernel, points)
        fit = xpm_canceller.learn(signal_of(example.link), points, example.known)
        return tuning._replace(model=fit)

    def front(self, compensator: Compensator, link: Link, tuning: Tuning) -> list[_native.map]:
        return self._first.front(compensator, link, tuning)

    def front_key(self, compensator: Compensator, tuning: Tuning) -> Hashable:
        return self._first.front_key(compensator, tuning._replace(model=None))

    def opener(self, receiver: Receiver, link: Link, tuning: Tuning) -> Opener:
        margin, open_first = self._first.opener(receiver, link, tuning)
        return Opener(margin, lambda setup: _Cancelling(open_first(setup), link, tuning.model))

    def open(self, receiver: Receiver, setup: Setup) -> Reception:
        return _Cancelling(self._first.open(receiver, setup), setup.link, None)

    def block(self, name: str, link: Link, tuning: Tuning, soft: bool) -> _native.kernel:
        raise ValueError(f"name: {name} is no single block; give its points to xpm_canceller")


class _Cancelling(Reception):
    """It learns anew whenever the first reception trains. Behind a blind one, it is blind too."""

    def __init__(self, first: Reception, link: Link, fit: Fit | None) -> None:
        self._first, self._link, self._signal, self._fit = first, link, signal_of(link), fit
        self._training: list[Decisions] = []
        self._held_symbols = 0
        self._stream: _native.stream | None = None
        self._awaited: collections.deque[Decisions] = collections.deque()
        self._ready = np.zeros(0, np.complex64)
        self._detector: Detector | None = None

    def push(self, segment: Segment) -> Iterator[Decisions]:
        for decisions in self._first.push(segment):
            yield from self._take(decisions)

    def finish(self) -> Iterator[Decisions]:
        for decisions in self._first.finish():
            yield from self._take(decisions)
        yield from self._learn()
        yield from self._flush()
        self.filter_hz = self._first.filter_hz

    def diagnostics(self) -> Iterator[str]:
        return self._first.diagnostics()

    def report(self) -> Any:
        return self._first.report()

    def _take(self, decisions: Decisions) -> Iterator[Decisions]:
        if decisions.training is not None:
            yield from self._flush()
            self._training.append(decisions)
            self._held_symbols += len(decisions.sent)
        if decisions.training is None or self._held_symbols >= _MOST_HELD_SYMBOLS:
            yield from self._learn()
        if decisions.training is None:
            yield from self._cancel(decisions)

    def _learn(self) -> Iterator[Decisions]:
        held, self._training, self._held_symbols = self._training, [], 0
        if not held:
            return
        points = np.concatenate([each.points for each in held])
        known = np.concatenate([each.training for each in held])
        self._fit = xpm_canceller.learn(self._signal, points, known) or self._fit
        for decisions in held:
            yield from self._cancel(decisions)

    def _cancel(self, decisions: Decisions) -> Iterator[Decisions]:
        if decisions.status in _UNLOCKED:
            yield from self._flush()
            yield decisions
            return
        if not self._stream:
            self._stream = xpm_canceller.kernel(self._signal, fit=self._fit).open()
        assert decisions.points is not None
        self._awaited.append(decisions)
        yield from self._decide(self._stream.push([decisions.points])[0])

    def _flush(self) -> Iterator[Decisions]:
        stream, self._stream = self._stream, None
        if stream:
            yield from self._decide(stream.finish()[0])
        self._detector = None

    def _decide(self, fresh: np.ndarray) -> Iterator[Decisions]:
        self._ready = np.concatenate([self._ready, fresh])
        while self._awaited and len(self._awaited[0].sent) <= len(self._ready):
            old = self._awaited.popleft()
            points, self._ready = np.split(self._ready, [len(old.sent)])
            new = self._decided(points, old.sent)
            yield new._replace(status=old.status, place=old.place, gain_symbols=old.gain_symbols)

    def _decided(self, points: np.ndarray, sent: np.ndarray) -> Decisions:
        if not self._fit:
            return Decisions(run_whole(stages.detector(self._signal), points), sent, points)
        tuning = Tuning(variance=self._fit.variances[-1])
        design = functools.partial(data_aided.detector, self._link, tuning)
        self._detector = self._detector or Detector.scoring(design)
        return self._detector.decide(points, sent, True)
