# SPDX-License-Identifier: GPL-3.0-or-later
"""ss-map-pr: it follows the phase, from a known quarter turn at each batch's or frame's start."""

from collections.abc import Iterator

import numpy as np

from .. import _native
from .._design import receive
from .._design.wiring import in_series
from .._model.link import Link, signal_of
from .._model.scope import require_paper_model
from .entry import Opener, Receiver, Setup, Tuning
from .plain import Modelled, OnCapture
from .reception import Decisions, Detector, Reception, Segment

_KNOWN_SYMBOLS = 32


class Anchored(Modelled):
    tracks = ("linewidth_hz",)

    def check_link(self, link: Link, what: str) -> None:
        require_paper_model(link, what)

    def decides_on_points(self) -> bool:
        return False

    def opener(self, receiver: Receiver, link: Link, tuning: Tuning) -> Opener:
        (search,) = self.middle(link, tuning)
        detector = self.detector_for(link, tuning, tuning.is_scored)
        # It starts this long before a batch, so that it has settled by the known symbols.
        lead = _KNOWN_SYMBOLS + 2 * search.margins[0]
        return Opener(lead, lambda setup: _OnBatch(setup, search, detector, lead))

    def open(self, receiver: Receiver, setup: Setup) -> Reception:
        return (_OnFrames if setup.tuning.payload_symbols else OnCapture)(self, receiver, setup)

    def block(self, name: str, link: Link, tuning: Tuning, soft: bool) -> _native.kernel:
        """It carries its phase along, which a network could not."""
        return in_series(self.stages(link, tuning, receive.output_kind(soft)), 1)


class _OnFrames(OnCapture):
    """It starts afresh with each segment, which is one frame of a synchroniser's."""

    def push(self, segment: Segment) -> Iterator[Decisions]:
        yield from super().push(segment)
        yield from self.finish()


class _OnBatch(Reception):
    """The symbols just before the batch tell it the quarter turn. It then goes on alone."""

    def __init__(self, setup: Setup, search: _native.map, detector: Detector, lead: int) -> None:
        self._link, self._first, self._margin = setup.link, setup.first, lead
        self._reach, self._stream, self._detector = search.margins[1], search.open(), detector
        self._turn: np.complex64 | None = None

    def push(self, segment: Segment) -> Iterator[Decisions]:
        (vectors, sent, *_), margin = segment, self._margin
        end = len(vectors) - margin + self._reach
        if self._turn is None:
            lead, known = min(self._first, margin), min(self._first, _KNOWN_SYMBOLS)
            (turned,) = self._stream.push([vectors[margin - lead : end]])
            self._turn = self._best_turn(turned[lead - known : lead], sent[margin - known : margin])
            turned = turned[lead:]
        else:
            (turned,) = self._stream.push([vectors[margin + self._reach : end]])
        yield self._detector.decide(turned * self._turn, sent[margin:-margin], False)

    def _best_turn(self, vectors: np.ndarray, known: np.ndarray) -> np.complex64:
        """With no symbols it is none: the lasers' phase is 0 at the stream's start."""
        folds, detector = signal_of(self._link).symmetry_folds, receive.ss_map_detector(self._link)
        turns = np.exp(2j * np.pi * np.arange(folds) / folds).astype(np.complex64)
        return max(turns, key=lambda turn: np.sum(detector.run([vectors * turn])[0] == known))
