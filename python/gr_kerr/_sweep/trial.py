# SPDX-License-Identifier: GPL-3.0-or-later
"""Receivers that all see the same samples, and share their fronts where they can."""

import itertools
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import NamedTuple

from .._model.link import Link
from .._receivers import table
from .._receivers.entry import TRAINING_SYMBOLS, Opener, Setup, Tuning
from .._receivers.reception import Decisions, Segment
from .._receivers.user_code import Code
from .._scoring.code_words import WordCounter
from .._scoring.scorer import Scorer
from .._scoring.tally import Tally
from .._simulation.channel import Channel
from .._simulation.simulation import Simulation, Tap


class Tuned(NamedTuple):
    """A receiver, tuned for one point."""

    name: str
    tuning: Tuning = Tuning()


class _Back(NamedTuple):
    tap: int
    link: Link  # as it sees it
    tuning: Tuning
    opener: Opener


class Trial:
    """Positions count symbols, X and Y in turn."""

    def __init__(
        self,
        link: Link,
        channel: Channel,
        seed: int,
        symbols: int,
        receivers: Sequence[Tuned],
        training_symbols: int = TRAINING_SYMBOLS,
        codes: Sequence[Code] = (),
    ) -> None:
        taps: dict[Hashable, Tap] = {}
        self._link, self._training_symbols, self._backs = link, training_symbols, []
        line = channel.line_to_undo(link)
        for name, tuning in receivers:
            entry = table.named(name, codes).undoing(line)
            seen = channel.link_in(link, entry.view)
            if (key := entry.recovery.front_key(entry.compensator, tuning)) not in taps:
                taps[key] = Tap(entry.front(seen, tuning), entry.view)
            self._backs.append(
                _Back(list(taps).index(key), seen, tuning, entry.opener(seen, tuning))
            )
        pols = link.polarizations
        self._margin = -(-max(back.opener.margin for back in self._backs) // pols) * pols
        self._simulation = Simulation(link, channel, seed, symbols, list(taps.values()))
        vector_length = sum(
            k.output_ports[0].vector_length for tap in taps.values() for k in tap.kernels[-1:]
        )
        self._piece_symbols = 2 * max(32, 2**20 // (vector_length + 7))  # bounds the memory

    def goes_on_to(self, start: int) -> bool:
        return self._simulation.goes_on_to((start - self._margin) // self._link.polarizations)

    def count(
        self,
        start: int,
        stop: int,
        seen: Callable[[int, Decisions], object] = lambda *_: None,
        words: Sequence[WordCounter | None] = (),
    ) -> list[Tally]:
        """`seen` is given each receiver's number, and its decisions as they come. Each
        receiver's `words`, if there are any, go on from batch to batch."""

        def score(number: int, made: Iterable[Decisions]) -> None:
            made = list(made)
            scorers[number].add(made)
            for decisions in made:
                seen(number, decisions)

        receptions = [
            back.opener.open(Setup(back.link, back.tuning, None, self._training_symbols, start))
            for back in self._backs
        ]
        pols = self._link.polarizations
        scorers = [
            Scorer(self._link, None, (start - back.opener.margin) // pols, counter)
            for back, counter in itertools.zip_longest(self._backs, words)
        ]
        for first in range(start, stop, self._piece_symbols):
            segments = self._segments(first, min(stop, first + self._piece_symbols))
            for number, (reception, segment) in enumerate(zip(receptions, segments, strict=True)):
                score(number, reception.push(segment))
        for number, reception in enumerate(receptions):
            score(number, reception.finish())
        return [scorer.finish(stop - start) for scorer in scorers]

    def _segments(self, start: int, stop: int) -> list[Segment]:
        """Each has its own receiver's margins, so that none depends on which others run."""
        margin, pols = self._margin, self._link.polarizations
        sent, *fronts = self._simulation.read((start - margin) // pols, (stop + margin) // pols)
        segments = []
        for back in self._backs:
            values, spare = fronts[back.tap], margin - back.opener.margin
            rows = spare * len(values) // len(sent)
            inner = sent[spare : len(sent) - spare]
            segments.append(Segment(values[rows : len(values) - rows], inner, inner))
        return segments
