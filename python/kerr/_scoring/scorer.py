# SPDX-License-Identifier: GPL-3.0-or-later
"""The one scorer."""

from collections.abc import Iterable

import numpy as np

from .._learning.known import UNKNOWN
from .._model.link import Link
from .._receivers.reception import Decisions, Standing
from . import tally


class Scorer:
    def __init__(self, link: Link, first_period: int = 0) -> None:
        self._link, self._tally = link, tally.Tally()
        self.decided = 0

    def add(self, stream: Iterable[Decisions]) -> None:
        for decisions in stream:
            self.decided += len(decisions.symbols)
            if decisions.standing == Standing.DECIDED:
                self._count(decisions)

    def finish(self, offered_symbols: int | None = None) -> tally.Tally:
        unscored = offered_symbols - self._tally.symbols if offered_symbols else 0
        return self._tally._replace(unscored=unscored)

    def _count(self, decisions: Decisions) -> None:
        symbols, sent, points, logs, *_ = decisions
        if sent.dtype != np.uint8:  # which has no room for UNKNOWN
            scored = sent != UNKNOWN
            symbols, sent = symbols[scored], sent[scored].astype(np.uint8)
            points, logs = (None if a is None else a[scored] for a in (points, logs))
        if len(sent):
            self._tally = self._tally.plus(tally.count(self._link, sent, symbols, logs, points))
