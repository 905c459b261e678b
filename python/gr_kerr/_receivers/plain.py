# SPDX-License-Identifier: GPL-3.0-or-later
"""The recovery of the paper's receivers: correlators, perhaps an estimator, and a detector."""

import dataclasses
import functools
from collections.abc import Callable, Hashable, Iterator

import numpy as np

from .. import _native
from .._design import receive
from .._design.wiring import chained, in_series
from .._model.link import Link
from .._model.scope import require_paper_model
from .entry import BEST, Compensator, Opener, Receiver, Recovery, Rule, Setup, Tuning, View
from .reception import Decisions, Detector, Reception, Segment

ETA_SCALES = tuple(k / 20 for k in range(41))
_MOST_VALUES = 2**20  # of a front's output at once


@dataclasses.dataclass(frozen=True)
class Plain(Recovery):
    """It needs nothing but the link and its tuning."""

    demodulator: Callable[[Link, Tuning], list[_native.map]]
    detector: Callable[[Link, Tuning, _native.detector_output], _native.map]
    estimator: Callable[[Link, Tuning], _native.map] | None = None
    rule: Rule | None = None
    is_soft: bool = False

    def detector_for(self, link: Link, tuning: Tuning, is_scored: bool) -> Detector:
        """A hard detector gives symbols whatever it is asked for."""
        design = functools.partial(self.detector, link, tuning)
        kernel = design(_native.detector_output.scored if is_scored else receive.SYMBOLS)
        return Detector(kernel, design if self.is_soft else None)

    def middle(self, link: Link, tuning: Tuning) -> list[_native.map]:
        return [self.estimator(link, tuning)] if self.estimator else []

    def middle_to_score(self, link: Link, tuning: Tuning) -> list[_native.map]:
        """The same, with whatever more `decisions` needs."""
        return self.middle(link, tuning)

    def decides_on_points(self) -> bool:
        return self.rule != Rule.LIKELIEST

    def front(self, compensator: Compensator, link: Link, tuning: Tuning) -> list[_native.map]:
        return [*compensator.kernels(link, tuning), *self.demodulator(link, tuning)]

    def front_key(self, compensator: Compensator, tuning: Tuning) -> Hashable:
        is_tuned = self.demodulator is not matched_filter or compensator.view != View.COMPENSATED
        return self.demodulator, compensator, tuning if is_tuned else None

    def opener(self, receiver: Receiver, link: Link, tuning: Tuning) -> Opener:
        detector = self.detector_for(link, tuning, tuning.is_scored)
        kernels = [*self.middle_to_score(link, tuning), detector.kernel]
        margin = max(kernels[0].margins[:2])
        decide = functools.partial(self.decisions, tuning, detector)
        return Opener(margin, lambda _: _OnBatch(kernels, margin, decide))

    def decisions(
        self, tuning: Tuning, detector: Detector, values: np.ndarray, sent: np.ndarray
    ) -> Decisions:
        """`values` have been through `middle_to_score`."""
        found = detector.decide(values, sent, self.decides_on_points())
        return found._replace(gain_symbols=tuning.gain_symbols)

    def open(self, receiver: Receiver, setup: Setup) -> Reception:
        return OnCapture(self, receiver, setup)

    def stages(
        self, link: Link, tuning: Tuning, output: _native.detector_output
    ) -> list[_native.map]:
        detector = self.detector(link, tuning, output)
        return [*self.demodulator(link, tuning), *self.middle(link, tuning), detector]

    def as_map(self, link: Link, tuning: Tuning, output: _native.detector_output) -> _native.map:
        return chained(*self.stages(link, tuning, output))

    def block(self, name: str, link: Link, tuning: Tuning, soft: bool) -> _native.kernel:
        kernel = self.as_map(link, tuning, receive.output_kind(soft))
        if soft and kernel.output_ports[0].dtype == np.uint8:
            raise ValueError(f"soft: only mfs-map, ss-map, ss-map-pr give LLRs, not {name}")
        return kernel


class Modelled(Plain):
    """It assumes the paper's model, with its eta scaled."""

    is_modelled = True

    def check_link(self, link: Link, what: str) -> None:
        require_paper_model(link, what, takes_two_polarizations=True)

    def candidates(self, eta_scale: float | str) -> list[Tuning]:
        return [*map(Tuning, ETA_SCALES if eta_scale == BEST else [float(eta_scale)])]


def matched_filter(link: Link, _: Tuning) -> list[_native.map]:
    return [receive.mfs_demod(link)]


class _OnBatch(Reception):
    """Each segment brings its own margins, so nothing is held between them."""

    def __init__(
        self, kernels: list[_native.map], margin: int, decide: Callable[..., Decisions]
    ) -> None:
        self._kernels, self._margin, self._decisions = kernels, margin, decide

    def push(self, segment: Segment) -> Iterator[Decisions]:
        *middle, _ = self._kernels
        before, after, _ = self._kernels[0].margins
        inner = slice(self._margin, len(segment.sent) - self._margin)
        wide = slice(inner.start - before, inner.stop + after)
        values = segment.values[wide]
        for estimator in middle:  # its detector then has no margins
            (values,), wide = estimator.run([values]), inner
        yield self._decisions(values, segment.sent[wide])


class OnCapture(Reception):
    """All its stages as one stream, with the points before the detector in sight."""

    def __init__(self, recovery: Plain, receiver: Receiver, setup: Setup) -> None:
        link, tuning = setup.link, setup.tuning
        self._decisions = functools.partial(recovery.decisions, tuning)
        stages = [*receiver.front(link, tuning), *recovery.middle_to_score(link, tuning)]
        self._detector = recovery.detector_for(link, tuning, setup.sent is not None)
        self._kernel = in_series(stages, link.sps // stages[0].input_ports[0].items_per_step)
        self._stream = self._kernel.open()
        widest = max(stage.output_ports[0].vector_length for stage in stages)
        self._piece_samples = max(1, _MOST_VALUES // widest) * link.sps
        self._awaited = np.zeros(0, np.int16)  # sent symbols that are not yet decided
        # Values that wait for the detector's margin, after those that it has already had.
        self._held: np.ndarray | None = None

    def push(self, segment: Segment) -> Iterator[Decisions]:
        self._awaited = np.concatenate([self._awaited, segment.scorable])
        for first in range(0, len(segment.values), self._piece_samples):
            piece = segment.values[first : first + self._piece_samples]
            yield from self._decide(self._stream.push([piece])[0], False)

    def finish(self) -> Iterator[Decisions]:
        """Ends the stream. It may then be given another."""
        stream, self._stream = self._stream, self._kernel.open()
        yield from self._decide(stream.finish()[0], True)

    def _decide(self, fresh: np.ndarray, is_last: bool) -> Iterator[Decisions]:
        before, after, _ = self._detector.kernel.margins
        values = fresh
        if before or after:
            held = (
                np.zeros((before, *fresh.shape[1:]), fresh.dtype)
                if self._held is None
                else self._held
            )
            values = np.concatenate(
                [held, fresh, np.zeros((after * is_last, *fresh.shape[1:]), fresh.dtype)]
            )
        count = max(0, len(values) - before - after)
        self._held = None if is_last else values[count:]
        if count:
            sent, self._awaited = np.split(self._awaited, [count])
            yield self._decisions(self._detector, values, np.pad(sent, (before, after)))
