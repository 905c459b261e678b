# SPDX-License-Identifier: GPL-3.0-or-later
"""Hands out batches, and adds them up in order, so that timing cannot change a count."""

import functools
from collections.abc import Iterator
from typing import Any

from .._scoring.error_bars import settled
from .._scoring.tally import Tally
from . import tasks
from .plan import Place, Plan
from .results import Point
from .settings import Settings
from .trial import Tuned
from .workers import Workers

_TUNING = -1  # in place of a batch's first symbol


class _OpenPoint:
    def __init__(self, settings: Settings, place: Place, so_far: Point | None) -> None:
        self.settings, self.place, self.so_far = settings, place, so_far
        self.power_dbm = place.power_dbm
        self.receivers: tuple[Tuned, ...] | None = None
        self.next_start: int | None = _TUNING
        self.running = 0
        self.early: dict[int, list[list[Tally]]] = {}  # rounds that wait for earlier ones

    @property
    def symbols(self) -> int:
        return self.so_far.symbols if self.so_far else 0

    @property
    def is_final(self) -> bool:
        return self.so_far is not None and self.so_far.is_final(self.settings)

    def surely_needs_next(self) -> bool:
        """False if, at the error rate so far, the batches already begun may be enough."""
        if self.running == 0 or self.settings.errors == 0:
            return True
        if self.so_far is None or self.next_start is None:
            return False
        return any(
            (fewest + 1) * self.next_start < wanted * self.symbols
            for fewest, wanted in self.so_far.goals(self.settings)
        )

    def submit(self, workers: Workers) -> tuple[Any, int]:
        start, self.next_start = self.next_start, None
        assert start is not None
        self.running += 1
        if start == _TUNING:
            return workers.submit(tasks.tune, self.settings, self.power_dbm), start
        if (end := self.settings.round_end(start)) < self.settings.symbols:
            self.next_start = end
        arguments = (self.settings, self.power_dbm, self.receivers, start)
        return workers.submit(tasks.count_round, *arguments), start

    def take(self, start: int, result: Any) -> None:
        self.running -= 1
        if start == _TUNING:
            self.receivers, self.next_start = result, self.symbols
            return
        assert self.receivers is not None
        self.early[start] = result
        while not self.is_final and (batches := self.early.pop(self.symbols, None)):
            each = zip(*([self.so_far.tallies] if self.so_far else []), *batches, strict=True)
            tallies = [functools.reduce(Tally.plus, parts) for parts in each]
            symbols = self.settings.round_end(self.symbols)
            scales = tuple(receiver.tuning.eta_scale for receiver in self.receivers)
            filters_hz = tuple(receiver.tuning.filter_hz for receiver in self.receivers)
            self.so_far = Point(symbols, tuple(tallies), scales, filters_hz)
            if self.is_final:
                final = (settled(self.settings.link, tally) for tally in tallies)
                self.so_far = self.so_far._replace(tallies=tuple(final))


def advance(plan: Plan, points: dict[Place, Point], workers: Workers) -> Iterator[None]:
    """Brings `points` to their final counts, and yields as it goes."""
    counting = {k: case.counting(case.counted) for k, case in enumerate(plan.cases) if case.counted}
    long = {k for k, case in counting.items() if case.channel_model.is_long(case.link)}
    everything = (
        _OpenPoint(counting[place.case], place, points.get(place))
        for place in plan.places
        if place.case in counting
    )
    unfinished = [point for point in everything if not point.is_final]
    running: dict[Any, tuple[_OpenPoint, int]] = {}
    while unfinished:
        while len(running) < workers.slots:
            ready = [point for point in unfinished[: workers.slots] if point.next_start is not None]
            if any(point.place.case in long for point in ready):
                # A batch that cannot go on from the one before must first fill every span again.
                # Local cores have better to do: they join in on the frames of a running batch.
                ready = [point for point in ready if not (point.running and workers.is_local)]
                ready.sort(key=lambda point: point.running)
            if not ready:
                break
            point = next(filter(_OpenPoint.surely_needs_next, ready), ready[0])
            future, start = point.submit(workers)
            running[future] = (point, start)
        for future, result in workers.wait(running).items():
            point, start = running.pop(future)
            point.take(start, result)
            if point.so_far:
                points[point.place] = point.so_far
        unfinished = [point for point in unfinished if not point.is_final]
        yield
