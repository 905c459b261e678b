# SPDX-License-Identifier: GPL-3.0-or-later
"""One receiver's line of the results."""

from typing import Any

import numpy as np

from .. import _native
from .._learning.known import UNKNOWN
from .._model.link import Link
from .._scoring import tally


class Score:
    def __init__(self, link: Link, name: str) -> None:
        self._link, self._name = link, name
        self._tally, self._is_soft = tally.Tally(), False
        self._decided = self._symbols = 0

    def add(
        self,
        sent: np.ndarray,
        decided: np.ndarray,
        scores: np.ndarray | None = None,
        points: np.ndarray | None = None,
    ) -> None:
        """Whole periods. Those whose `sent` are UNKNOWN are not scored."""
        self._decided += len(decided)
        if not (scored := sent != UNKNOWN).any():
            return
        extras = (None if values is None else values[scored] for values in (scores, points))
        counted = tally.count(self._link, sent[scored].astype(np.uint8), decided[scored], *extras)
        self._tally = self._tally.plus(counted) if self._symbols else counted
        self._symbols += int(scored.sum())
        self._is_soft = scores is not None

    def row(self) -> dict[str, Any]:
        link, counts, symbols = self._link, self._tally, self._symbols
        low, high = _native.confidence_interval(counts.errors, symbols)
        mi, gmi = counts.rates(link, symbols) if self._is_soft else (None, None)
        return {
            "power_dbm": link.power_dbm,
            "receiver": self._name,
            "symbols": symbols,
            "errors": counts.errors,
            "ser": counts.errors / symbols if symbols else None,
            "ci_low": low,
            "ci_high": high,
            "bit_errors": counts.bit_errors,
            "ber": counts.bit_errors / (symbols * link.bits_per_symbol) if symbols else None,
            "decided": self._decided,
            "snr_db": counts.snr_db,
            "mi": mi,
            "gmi": gmi,
        }
