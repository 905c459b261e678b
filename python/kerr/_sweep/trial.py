# SPDX-License-Identifier: GPL-3.0-or-later
"""Receivers that all see the same samples, and share their fronts where they can."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import _native
from .._model.link import Link
from .._receivers import table
from .._receivers.entry import Tuning
from .._scoring import tally
from .._scoring.tally import Tally
from .._simulation.channel import Channel
from .._simulation.simulation import Simulation, Tap
from . import adaptive, anchored


class Tuned(NamedTuple):
    """A receiver, tuned for one point."""

    name: str
    tuning: Tuning = Tuning()


class _Back(NamedTuple):
    tap: int
    estimator: _native.map | None
    detector: _native.map
    has_point: bool
    is_anchored: bool
    adaptive: Callable[..., Tally] | None = None  # then it does the counting

    @property
    def margin(self) -> int:
        if self.is_anchored and self.estimator:
            return anchored.lead_symbols(self.estimator)
        return max((self.estimator or self.detector).margins[:2])


class Trial:
    """Positions count symbols, X and Y in turn."""

    def __init__(
        self,
        link: Link,
        channel: Channel,
        seed: int,
        symbols: int,
        receivers: Sequence[Tuned],
        training_symbols: int = table.TRAINING_SYMBOLS,
    ) -> None:
        taps: dict[Any, Tap] = {}
        self._link, self._backs, margins = link, [], []
        for name, tuning in receivers:
            entry = table.named(name)
            output = _native.verdict.scored if entry.is_soft else _native.verdict.symbols
            seen = channel.link_in(link, entry.view)
            if (key := entry.front.key(tuning)) not in taps:
                taps[key] = Tap(entry.front.design(seen, tuning), entry.view)
            estimator = entry.estimator(link, tuning) if entry.estimator else None
            detector = entry.detector(link, tuning, output)
            counter = None
            if entry.is_adaptive:
                counter = functools.partial(
                    adaptive.count, entry, seen, training_symbols=training_symbols
                )
                margins.append(adaptive.margin(seen))
            tap = list(taps).index(key)
            self._backs.append(
                _Back(tap, estimator, detector, entry.has_point, entry.is_anchored, counter)
            )
            margins.append(self._backs[-1].margin)
        pols = link.polarizations
        self._margin = -(-max(margins) // pols) * pols
        self._simulation = Simulation(link, channel, seed, symbols, list(taps.values()))
        vector_length = sum(
            k.output_ports[0].vector_length for tap in taps.values() for k in tap.kernels[-1:]
        )
        self._piece_symbols = 2 * max(32, 2**20 // (vector_length + 7))  # bounds the memory

    def goes_on_to(self, start: int) -> bool:
        return self._simulation.goes_on_to((start - self._margin) // self._link.polarizations)

    def count(self, start: int, stop: int) -> list[Tally]:
        firsts = range(start, stop, self._piece_symbols)
        searches = {
            index: anchored.AnchoredSearch(self._link, back.estimator)
            for index, back in enumerate(self._backs)
            if back.is_anchored and back.estimator
        }
        pieces = (self._count_piece(k, min(stop, k + firsts.step), searches) for k in firsts)
        return [functools.reduce(Tally.plus, own) for own in zip(*pieces, strict=True)]

    def _count_piece(
        self, start: int, stop: int, searches: dict[int, anchored.AnchoredSearch]
    ) -> list[Tally]:
        margin, pols, count = self._margin, self._link.polarizations, stop - start
        sent, *fronts = self._simulation.read((start - margin) // pols, (stop + margin) // pols)

        def around(array: np.ndarray, kernel: _native.map) -> np.ndarray:
            return array[margin - kernel.margins[0] : margin + count + kernel.margins[1]]

        tallies = []
        for index, (tap, estimator, detector, has_point, _, counter) in enumerate(self._backs):
            if counter:
                tallies.append(counter(fronts[tap], sent, margin))
                continue
            values = around(fronts[tap], estimator or detector)
            if index in searches:
                values = searches[index].turned(fronts[tap], sent, start, margin)
            elif estimator:  # its detector then has no margins
                (values,) = estimator.run([values])
            inputs = [values, around(sent, detector)][: detector.inputs]
            decided, *scores = detector.run(inputs, outputs=detector.inputs)
            own = sent[margin : margin + count], decided, scores[0] if scores else None
            tallies.append(tally.count(self._link, *own, values if has_point else None))
        return tallies
