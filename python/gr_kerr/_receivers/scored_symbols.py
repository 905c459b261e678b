# SPDX-License-Identifier: GPL-3.0-or-later
"""Which sent symbol each period of an adaptive receiver's output is scored against."""

import math
from collections.abc import Iterator

import numpy as np

from .._coherent.acquisition import PILOT_SPACING
from .._coherent.lock_log import Run
from .._model.sent import UNKNOWN, Sent, nothing_known
from .._model.signal import Signal

_NO_GAP_PERIODS = 64  # a loss of lock is placed to within two blocks


class ScoredSymbols:
    """Of a sweep's `batch`, only those sent symbols are scored."""

    def __init__(self, signal: Signal, sent: Sent | None, batch: range | None) -> None:
        self._signal, self._sent, self._batch = signal, sent, batch
        # Output period k stands for sent period k + offset. A batch starts with its sent symbols,
        # and its first training ends on time whether or not that gave a lock.
        self._offsets = (0,) * signal.polarizations if batch else None
        self._scored_from = batch.start // signal.polarizations if batch else None
        self._has_locked = False
        self._locked_until, self._jumps = -math.inf, 0
        self._is_looped: bool | None = None
        self._beyond = 0  # symbols that were decided after the last known one

    def restart(self, periods: int) -> None:
        """A new stream begins so many periods after the last one did."""
        self._locked_until = -math.inf
        if self._offsets:
            self._offsets, self._scored_from = tuple(at + periods for at in self._offsets), 0

    def follow(self, run: Run) -> None:
        if run.lock and (sync := run.lock.sync):
            if self._offsets and run.start - self._locked_until < _NO_GAP_PERIODS:
                moved, period = (
                    sync.offsets[0] - self._offsets[0],
                    (self._sent and self._sent.period) or 2**62,
                )
                period //= math.gcd(period, self._signal.polarizations)
                self._jumps += abs((moved + period // 2) % period - period // 2) > _NO_GAP_PERIODS
            self._offsets, self._locked_until = sync.offsets, run.stop
            if self._scored_from is None:
                self._scored_from = sync.trained_until
            elif self._batch and not self._has_locked and run.start < self._scored_from // 2:
                # Its first training began a little late, as it does after a quiet start.
                self._scored_from = max(self._scored_from, sync.trained_until)
        self._has_locked |= bool(run.lock)

    def place(self, period: int) -> int | None:
        """The index of the sent symbol that this period of output stands for, once known."""
        return (period + self._offsets[0]) * len(self._offsets) if self._offsets else None

    def between(self, start: int, stop: int) -> np.ndarray:
        """X and Y in turn, with UNKNOWN for the pilots and the first training."""
        pols, offsets = self._signal.polarizations, self._offsets
        if not (self._sent and offsets) or self._scored_from is None:
            return nothing_known(0, (stop - start) * pols)
        sent = self._all_between(start, stop)
        if self._batch:
            sent[: max(0, self._batch.start // pols - start - min(offsets))] = UNKNOWN
            sent[max(0, self._batch.stop // pols - start - max(offsets)) :] = UNKNOWN
        sent[: max(0, self._scored_from - start)] = UNKNOWN
        sent[-start % PILOT_SPACING :: PILOT_SPACING] = UNKNOWN
        if pols == 2 and (len(set(offsets)) > 1 or (self._sent.length or 0) % 2):
            sent[np.minimum(sent[:, 0], sent[:, 1]) == UNKNOWN] = UNKNOWN
        return sent.ravel()

    def training(self, run: Run) -> np.ndarray | None:
        """The sent symbols, if the run is part of a lock's training. None of those is scored."""
        if not (run.lock and run.lock.sync and run.start < run.lock.sync.trained_until):
            return None
        return self._all_between(run.start, run.stop).ravel()

    def with_pilots(self, run: Run) -> np.ndarray:
        """The run's sent symbols, scored or not, by the latest lock."""
        if not (self._sent and self._offsets) or self._scored_from is None:
            return nothing_known(0, (run.stop - run.start) * self._signal.polarizations)
        return self._all_between(run.start, run.stop).ravel()

    def _all_between(self, start: int, stop: int) -> np.ndarray:
        """A row a period."""
        assert self._sent
        assert self._offsets
        pols, offsets = self._signal.polarizations, self._offsets
        count = (stop - start) * pols
        if len(set(offsets)) == 1:
            return self._sent((start + offsets[0]) * pols, count).reshape(-1, pols)
        columns = [
            self._sent((start + offset) * pols + pol, count)[::pols]
            for pol, offset in enumerate(offsets)
        ]
        return np.stack(columns, axis=1)

    def watch_end(self, run: Run, decided: np.ndarray) -> None:
        """Notes what follows the last known symbol, and whether it is the first ones again."""
        place, sent = self.place(run.start), self._sent
        if not (run.lock and sent and sent.length) or place is None:
            return
        beyond = decided[max(0, sent.length - place) :]
        self._beyond += len(beyond)
        if self._is_looped is None and run.lock.sync and len(beyond) >= 256:
            agrees = beyond[:1024] == sent(max(place - sent.length, 0), len(beyond[:1024]))
            halfway = (1 + self._signal.probabilities.max()) / 2  # from chance to certainty
            self._is_looped = bool(agrees[:: self._signal.polarizations].mean() > halfway)

    def diagnostics(self, name: str) -> Iterator[str]:
        if self._jumps:
            yield (
                f"{name} saw its place among the sent symbols jump {self._jumps} time(s) with no "
                "break in the signal, and counts some errors at each; if the transmitter loops a "
                "shorter or longer pattern, give that one and its --period"
            )
        if not ((sent := self._sent) and sent.length):
            return
        if self._is_looped:
            yield (
                f"{sent.path or 'sent'}: the signal goes on to repeat its {sent.length} symbols, "
                f"and only one round is scored; give --period {sent.length}"
            )
        elif self._beyond > 0.1 * sent.length + 4096:
            yield (
                f"{sent.path or 'sent'}: its {sent.length} symbols end before the recording does, "
                "so the rest is not scored"
            )
