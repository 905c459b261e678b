# SPDX-License-Identifier: GPL-3.0-or-later
"""The one scorer. A symbol that a receiver fails to decide is an error, and is never dropped."""

import dataclasses
from collections.abc import Iterable, Iterator

import numpy as np

from .._model.link import Link
from .._model.sent import UNKNOWN, Sent
from .._receivers.reception import Decisions, LockStatus
from . import tally
from .code_words import WordCounter
from .tally import Stretch

# Across a gap, a new lock's place may differ from the old one's by the taps' reach, and by what
# the clock has drifted, which is at most 5,000 ppm.
_SLACK_SYMBOLS, _SLACK_SHARE = 128, 0.005
# At a burst's end, as at a capture's, the last few symbols have their tails cut off.
_TAIL_PERIODS = 16
_MOST_STRETCHES = 10_000


@dataclasses.dataclass
class _Gap:
    """Output without a lock. Only what follows it can tell whether anything was sent then."""

    start: int
    length: int = 0
    expected: int = 0  # the place of the next sent symbol, if the transmitter went on
    due: int = 0  # symbols that would then have been scored
    heard: int = 0  # those of them at which there was a signal
    due_until_silence: int = 0
    due_until: int = 0  # the position after the last of those
    silence: int = 0  # where the last one began


class Scorer:
    """Positions count symbols of output. With no `sent`, the transmitter never pauses.

    `words` may outlast it, to span several batches, so whoever gives one finishes that.
    """

    def __init__(
        self,
        link: Link,
        sent: Sent | None = None,
        first_period: int = 0,
        words: WordCounter | None = None,
    ) -> None:
        self._link, self._sent, self._tally = link, sent, tally.Tally()
        self._words = words
        self._position = first_period * link.polarizations
        self._gap: _Gap | None = None
        self._silent_from: int | None = None
        self.decided = 0
        self.lost_stretches: list[Stretch] = []

    def add(self, stream: Iterable[Decisions]) -> None:
        for decisions in stream:
            due = 0
            if decisions.status != LockStatus.DECIDED:
                due = int(np.count_nonzero(decisions.sent != UNKNOWN))
            if decisions.status in (LockStatus.UNDECIDED, LockStatus.UNHEARD):
                self._widen_gap(decisions, due)
            else:
                if decisions.place is not None:
                    self._close_gap(decisions.place)
                if decisions.status == LockStatus.DECIDED:
                    self._count(decisions)
                self._lose(due, self._position, self._position + len(decisions.sent))
            self.decided += len(decisions.symbols)
            self._position += len(decisions.sent)

    def finish(self, offered_symbols: int | None = None) -> tally.Tally:
        gap = self._gap
        if gap and self._sent and self._sent.length is None and gap.due_until_silence < gap.due:
            # Symbols that never end cannot say when the transmitter stopped, but silence can.
            self._silent_from = gap.silence
            gap.due, gap.due_until = gap.due_until_silence, gap.silence
        self._close_gap(None)
        return self._tally._replace(
            unscored=max(0, offered_symbols - self._tally.symbols) if offered_symbols else 0,
            lost_stretches=tuple(self.lost_stretches[: tally.MOST_NAMED_STRETCHES + 1]),
        )

    def diagnostics(self) -> Iterator[str]:
        """Once it is finished. Each follows the receiver's name."""
        if self._tally.lost:
            yield self._tally._replace(lost_stretches=tuple(self.lost_stretches)).loss_in_words()
        if self._silent_from is not None:
            period = self._silent_from // self._link.polarizations
            yield (
                f"finds no signal from symbol period {period:,} on, and takes the transmitter to "
                "have stopped, so the rest is not scored; if it went on, give all the sent symbols "
                "with no period"
            )

    def _widen_gap(self, decisions: Decisions, due: int) -> None:
        gap = self._gap = self._gap or _Gap(self._position, silence=self._position)
        gap.length += len(decisions.sent)
        gap.expected = (decisions.place or 0) + len(decisions.sent)
        gap.due += due
        if due:
            gap.due_until = self._position + 1 + int(np.flatnonzero(decisions.sent != UNKNOWN)[-1])
        if decisions.status == LockStatus.UNDECIDED:
            gap.heard += due
            gap.due_until_silence, gap.silence = gap.due, gap.start + gap.length

    def _close_gap(self, place: int | None) -> None:
        gap, self._gap = self._gap, None
        if gap:
            self._lose(self._lost_in(gap, place), gap.start, gap.due_until)

    def _lost_in(self, gap: _Gap, place: int | None) -> int:
        """Neither what the file lacks is lost, nor the silence between bursts."""
        if self._sent is None:
            return gap.due
        tails = _TAIL_PERIODS * self._link.polarizations
        if place is None:
            return gap.due * (gap.due > tails or gap.length < 2 * tails)
        shift, period = place - gap.expected, self._sent.period
        slack = _SLACK_SYMBOLS + _SLACK_SHARE * gap.length
        if period:
            shift = (shift + period // 2) % period - period // 2
        if abs(shift) <= slack:
            return gap.due
        skipped = gap.length + shift
        if period or skipped < -slack:  # the places cannot tell how much was sent meanwhile
            return gap.heard
        return min(gap.due, skipped) * (skipped > tails or shift > 0)

    def _lose(self, symbols: int, start: int, stop: int) -> None:
        if not symbols:
            return
        self._tally = self._tally.plus(tally.of_lost(self._link, symbols, self._tally.symbols))
        if self._words:
            self._words.erase(symbols * self._link.bits_per_symbol)
        pols, stretches = self._link.polarizations, self.lost_stretches
        if stretches and (
            stretches[-1][1] + 1 >= start // pols or len(stretches) >= _MOST_STRETCHES
        ):
            stretches[-1] = stretches[-1][0], stop // pols
        else:
            stretches.append((start // pols, stop // pols))

    def _count(self, decisions: Decisions) -> None:
        symbols, sent, points, logs, *_ = decisions
        points = points if decisions.held_out is None else decisions.held_out
        scored = None
        if sent.dtype != np.uint8:  # which has no room for UNKNOWN
            scored = sent != UNKNOWN
            symbols, sent = symbols[scored], sent.astype(np.uint8)[scored]
            points = None if points is None else points[scored]
            if logs is not None:  # as one item a symbol, which is far quicker to pick
                logs = logs.view(np.int64)[:, 0][scored].view(np.float32).reshape(-1, 2)
        if len(sent):
            more = tally.count(self._link, sent, symbols, logs, points, self._tally.symbols)
            self._tally = self._tally.plus(more._replace(gain_symbols=decisions.gain_symbols))
            if self._words and decisions.llrs:
                llrs = decisions.llrs().reshape(-1, self._link.bits_per_symbol)
                self._words.add(llrs if scored is None else llrs.compress(scored, axis=0), sent)
            elif self._words:
                self._words.abandon()
