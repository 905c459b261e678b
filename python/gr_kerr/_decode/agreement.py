# SPDX-License-Identifier: GPL-3.0-or-later
"""Warns when a recording cannot be of the symbols that are said to have been sent.

The receivers that were asked for cannot judge this, because some fail at high power on a good
recording. SS-MAP is optimal on the memoryless link at every power, so it judges the recording's
first and last symbols, and any other receiver can only speak in the recording's favour.
"""

from collections import deque
from collections.abc import Iterator

import numpy as np

from .._design import memoryless, transmit
from .._design.wiring import run_whole
from .._model.link import Link, grid_of
from .._model.sampling import highest_level_w
from .._model.sent import UNKNOWN
from .._receivers import table as receivers

_SIGMAS = 4.5
_STRONG_KERR_RAD = 0.3
# Of the agreement beyond chance that the link allows. The rings alone, which are all that a
# spinning carrier leaves of QAM, give 0.13.
LEAST_SHARE = 0.2
CHANCE = 20  # over their count, unrelated points explain this share once in e^20 times
CAUSES = (
    "the wrong --sent, --seed or --period; another --constellation or labelling; a wrong --sps, "
    "--datatype or --full-scale; I and Q swapped"
)
OTHER_LABELS = (
    "the decisions are unrelated to the sent symbols as labelled, but follow them under other "
    "labels; likely causes: another order of points (give --sent as points, or the constellation "
    "as a file); indices that count from 1; I and Q swapped; a carrier phase rotation, or a "
    "wrong --gamma-per-w-km or --span-km"
)
LOST_END = (
    "the decisions at its {end} are unrelated to the sent symbols; likely causes: lost samples, a "
    "drifting clock or carrier, or no signal there"
)
_UNSYNCHRONISED = "; a capture that starts late or has a frequency offset, which needs --sync"


def _chance(sent: np.ndarray, decided: np.ndarray) -> float:
    """How often they would agree if they were independent."""
    counts = [np.bincount(symbols, minlength=256) for symbols in (sent, decided)]
    return float(counts[0] @ counts[1]) / len(sent) ** 2


def _spread(share: float, count: int) -> float:
    return float(np.sqrt((share * (1 - share) + 1 / count) / count))


def _beats_chance(sent: np.ndarray, decided: np.ndarray) -> bool:
    chance = _chance(sent, decided)
    return bool(np.mean(sent == decided) > chance + _SIGMAS * _spread(chance, len(sent)))


def _relabelled(sent: np.ndarray, decided: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every other pair, with each decision renamed as the remaining pairs suggest."""
    table = np.zeros((256, 256), int)
    np.add.at(table, (decided[::2], sent[::2]), 1)
    is_seen = table.any(axis=1)[decided[1::2]]
    return sent[1::2][is_seen], table.argmax(axis=1)[decided[1::2][is_seen]]


def ends(count: int) -> Iterator[tuple[str, slice, slice]]:
    """Ever shorter parts at each end, each with its like at the other end."""
    while (count := count // 2) >= 32:
        yield "end", slice(-count, None), slice(count)
        yield "start", slice(count), slice(-count, None)


def is_of(link: Link, waveform: np.ndarray, sent: np.ndarray) -> bool:
    """Whether an aligned waveform clearly carries these symbols."""
    known = sent != UNKNOWN
    (decided,) = receivers.receiver(link, "ss-map").run([waveform])
    return bool(known.any()) and _beats_chance(sent[known], decided[known])


class Agreement:
    def __init__(self, link: Link, is_fiber: bool, is_synchronised: bool) -> None:
        self._link, self._is_synchronised = link, is_synchronised
        # There, even SS-MAP may fail on a good recording.
        self._is_beyond_model = is_fiber and link.eta * highest_level_w(link) > _STRONG_KERR_RAD
        self._window = int(np.clip(2**20 // link.sps, 256, 4096))
        self._head: list[tuple[np.ndarray, np.ndarray]] = []
        self._tail: deque[tuple[np.ndarray, np.ndarray]] = deque()
        self._head_symbols = self._tail_symbols = self._known_symbols = 0

    def push(self, waveform: np.ndarray, sent: np.ndarray) -> None:
        known, rows = np.flatnonzero(sent != UNKNOWN), waveform.reshape(-1, self._link.sps)
        self._known_symbols += len(known)
        first, rest = np.split(known, [self._window - self._head_symbols])
        if len(first):
            self._head.append((rows[first], sent[first]))
            self._head_symbols += len(first)
        if len(last := rest[-self._window :]):
            self._tail.append((rows[last], sent[last]))
            self._tail_symbols += len(last)
            while self._tail_symbols - len(self._tail[0][1]) >= self._window:
                self._tail_symbols -= len(self._tail.popleft()[1])

    def diagnose(self, least_ser: float) -> str | None:
        """`least_ser` is that of the best receiver that ran."""
        if not self._head:
            return None
        rows, sent = map(np.concatenate, zip(*self._head, *self._tail, strict=True))
        decided = self._decide(rows.ravel())
        if self._is_beyond_model and self._keeps_a_trace(rows, sent, decided):
            return None
        best = max(1 - least_ser, float(np.mean(sent == decided)))
        commonest = np.bincount(sent).max() / len(sent)
        right, renamed = _relabelled(sent, decided)
        if len(right) >= 50 and np.mean(right == renamed) > max(0.8, best + 0.15, commonest + 0.1):
            return OTHER_LABELS
        if self._is_unrelated(sent, decided):
            if 1 - least_ser > commonest + LEAST_SHARE * (1 - commonest):
                return None
            causes = CAUSES + ("" if self._is_synchronised else _UNSYNCHRONISED)
            causes += "; a power at which the fibre defeats every receiver" * self._is_beyond_model
            return f"the decisions are unrelated to the sent symbols; likely causes: {causes}"
        for end, part, other in ends(len(sent)):
            is_good = np.mean(sent[other] == decided[other]) > (1 + 2 * commonest) / 3
            if is_good and self._is_unrelated(sent[part], decided[part]):
                if end == "end" and least_ser * self._known_symbols < len(sent[part]) / 8:
                    return None  # too few errors for that: a receiver has followed the carrier
                return (
                    LOST_END.format(end=end) + " (which need pilots and --sync); a wrong --period"
                )
        return None

    def _decide(self, waveform: np.ndarray) -> np.ndarray:
        return receivers.receiver(self._link, "ss-map").run([waveform])[0]

    def _is_unrelated(self, sent: np.ndarray, decided: np.ndarray) -> bool:
        """Near chance, where the link's own noise would have left them well above it."""
        excess = np.mean(sent == decided) - _chance(sent, decided)
        if excess > LEAST_SHARE:
            return False
        link, count = self._link, len(sent)
        channels = range(1 + link.interferers)
        symbols = [
            transmit.symbol_source(grid_of(link), 0, c).run(first=0, steps=count) for c in channels
        ]
        launched = [run_whole(transmit.modulator(grid_of(link), c), *symbols[c]) for c in channels]
        ideal = self._decide(memoryless.channel(link, 0).run(launched)[0])
        share, chance = float(np.mean(ideal == symbols[0][0])), _chance(symbols[0][0], ideal)
        margin = _SIGMAS * (_spread(chance, count) + np.sqrt(2) * _spread(share, count))
        is_near_chance = excess < LEAST_SHARE * (share - chance) or not _beats_chance(sent, decided)
        return bool(is_near_chance and share - chance - max(excess, 0) > margin)

    def _keeps_a_trace(self, rows: np.ndarray, sent: np.ndarray, decided: np.ndarray) -> bool:
        """In the symbols' energies, or in decisions that are turned."""
        right, renamed = _relabelled(sent, decided)
        with np.errstate(all="ignore"):
            energies = np.sum(abs(rows) ** 2, axis=1), abs(self._link.points[sent]) ** 2
            correlation = np.corrcoef(*energies)[0, 1] if len(sent) > 2 else 0
        return correlation * np.sqrt(len(sent)) > _SIGMAS or (
            len(right) > 0 and _beats_chance(right, renamed)
        )
