# SPDX-License-Identifier: GPL-3.0-or-later
"""The recovery that finds the clock, the carrier and the polarisations itself; see _coherent."""

from collections.abc import Callable, Hashable, Iterator

import numpy as np

from .. import _native
from .._coherent import chain, stages
from .._coherent.acquisition import LEAST_PERIODS, PILOT_SPACING, Settings
from .._coherent.front import Front
from .._coherent.trace import Trace
from .._design import rates
from .._model.line import Line
from .._model.link import DRIFT_FIELDS, Link, at_sps, received, signal_of
from .._model.sent import from_array
from . import cost
from .compensators import back_propagating
from .entry import Compensator, Feed, Opener, Receiver, Recovery, Setup, Tuning, View
from .reception import Decisions, Reception, Segment, WholeBatch
from .tracking import Tracking, edge_periods

_LEAST_BATCH_PERIODS = 8 * LEAST_PERIODS


class Adaptive(Recovery):
    feed = Feed.RAW
    tracks = DRIFT_FIELDS
    is_soft = True
    payload_share = 1 - 1 / PILOT_SPACING

    def check_link(self, link: Link, what: str) -> None:
        stages.at_two_sps(signal_of(link), what)

    def check_sweep(self, receiver: Receiver, link: Link, training: int, batch: int) -> None:
        if batch < (least := _LEAST_BATCH_PERIODS * link.polarizations):
            raise ValueError(
                f"symbols, sps: {receiver.name} trains on each batch, and needs {least} symbols "
                f"in one, not {batch}"
            )
        super().check_sweep(receiver, link, training, batch)

    def multiplications(self, link: Link, taps: int | None) -> int:
        return cost.of_equalizer(link.polarizations, taps or Settings.taps)

    def front(self, compensator: Compensator, link: Link, tuning: Tuning) -> list[_native.map]:
        """One channel's compensator comes later, where the level is set and there is an image."""
        if compensator.view != View.BAND:
            return []
        resamplers = [rates.resampler(signal_of(link), 2)] * (link.sps != 2)
        return compensator.kernels(link, tuning) + resamplers

    def front_key(self, compensator: Compensator, tuning: Tuning) -> Hashable:
        return super().front_key(compensator, tuning) if compensator.view == View.BAND else None

    def opener(self, receiver: Receiver, link: Link, tuning: Tuning) -> Opener:
        front = front_of(receiver.compensator, link, tuning)
        seen, line = at_sps(link, 2), receiver.compensator.line
        margin = batch_margin(seen, line)
        return Opener(margin, lambda setup: OnBatch(setup, seen, line, front, margin))

    def open(self, receiver: Receiver, setup: Setup) -> Reception:
        link, sps = setup.link, setup.input_sps or setup.link.sps
        trace = Trace(signal_of(link), sps, setup.periods)
        settings = Settings(
            setup.sent,
            setup.taps or Settings.taps,
            setup.training_symbols,
            report_periods=trace.phase_periods,
            on_lock=trace.add_lock,
        ).for_length(link.polarizations, setup.periods)
        kernel = self.capture_chain(receiver, link, settings, sps)
        name = f"{setup.source}: {receiver.name}"
        line = receiver.compensator.line
        return Tracking(link, line, kernel, setup.sent, sps, name, trace, taps=settings.taps)

    def capture_chain(
        self, receiver: Receiver, link: Link, settings: Settings, sps: float
    ) -> chain.Chain:
        tuning = Tuning(steps=receiver.compensator.steps)
        return to_points(link, settings, sps, front_of(receiver.compensator, link, tuning))

    def block(self, name: str, link: Link, tuning: Tuning, soft: bool) -> _native.kernel:
        raise ValueError(f"name: {name} is the block coherent_receiver")


def batch_margin(link: Link, line: Line) -> int:
    """In symbols."""
    return (128 + edge_periods(signal_of(link), line)) * link.polarizations


def front_of(compensator: Compensator, link: Link, tuning: Tuning) -> Front:
    """A linear compensator is one filter with the matched one."""
    seen, line = stages.at_two_sps(signal_of(link)), compensator.line
    if compensator.view == View.BAND:
        return Front(seen)
    nonlinear = back_propagating(link, line, tuning, seen.sps) if compensator.steps else ()
    return Front(seen, line.dispersion, nonlinear, received(link).power_w)


def to_points(link: Link, settings: Settings, input_sps: float | None, front: Front) -> chain.Chain:
    """Shaped symbols are decided within it, as in a flowgraph, for the noise that it measures."""
    detector = stages.detector(signal_of(link)) if signal_of(link).is_shaped else None
    return chain.whole(link, settings, input_sps, front, detector)


class OnBatch(WholeBatch):
    """It starts afresh, so that no batch needs another, and trains on at most a quarter."""

    def __init__(
        self,
        setup: Setup,
        link: Link,
        line: Line,
        front: Front,
        margin: int,
        compensate: Callable[[np.ndarray], np.ndarray] = lambda waveform: waveform,
    ) -> None:
        super().__init__(margin)
        self._compensate = compensate  # ahead of the front
        self._setup, self._link, self._line, self._front = setup, link, line, front

    def finish(self) -> Iterator[Decisions]:
        link, margin, pols = self._link, self._margin, self._link.polarizations
        waveform, symbols = self._joined()
        quarter = (len(symbols) - 2 * margin) // 4 + margin
        training = max(min(self._setup.training_symbols, quarter), 2 * LEAST_PERIODS * pols)
        sent = from_array(symbols)
        settings = Settings(sent, training_symbols=training, report_periods=2**20)
        kernel = to_points(link, settings, None, self._front)
        scored = range(max(margin, training // pols * pols), len(symbols) - margin)
        tracking = Tracking(link, self._line, kernel, sent, 2, "", batch=scored)
        yield from tracking.push(Segment(self._compensate(waveform)))
        yield from tracking.finish()
