# SPDX-License-Identifier: GPL-3.0-or-later
"""An equaliser's statuses: its last estimates, and which lock each period of output is in."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any, NamedTuple

from .. import _native
from .failures import Failure, Stage
from .lock_state import Acquired, LockState


class Run(NamedTuple):
    """Periods of output, all in one lock or all in none."""

    start: int
    stop: int
    lock: Acquired | None
    tried: LockState | None  # if an acquisition failed on them


def carrier_cycles(lock: Acquired, tracking: _native.tracked) -> float:
    """The frequency offset behind the resampler, in symbol rates."""
    return (lock.coarse_cycles + tracking.fine_cycles_per_symbol) * (-1) ** lock.conjugates_input


class LockLog:
    """Over all of a capture's streams, since a gap in it starts a new one."""

    def __init__(self, symbol_rate: float = 1, premixed_cycles: float = 0) -> None:
        self._symbol_rate, self._premixed_cycles = symbol_rate, premixed_cycles
        self._changes: deque[_native.lock_status] = deque()
        self._last: tuple[Acquired, _native.tracked] | None = None
        self._is_locked = False
        self._began = self._earlier_slips = 0
        self._noise = self._earlier_noise = (0.0, 0.0)  # periods, and their summed variance
        self.failure = Failure(Stage.LENGTH)  # the one that got furthest
        self.locks = self.slips = 0

    def restart(self) -> None:
        self._changes.clear()
        self._earlier_slips = self.slips

    def add(self, statuses: Iterable[_native.lock_status]) -> None:
        for status in statuses:
            state, tracking = status.state, status.tracking
            self._is_locked, self.slips = bool(tracking), self._earlier_slips + status.slips
            if status.is_change:
                self._changes.append(status)
            if state.failure and state.failure.stage.progress > self.failure.stage.progress:
                self.failure = state.failure
            if not tracking:
                continue
            if status.is_change:
                self.locks, self._began = self.locks + 1, status.period
                self._earlier_noise = self._noise
            self._last, periods = (state.acquired, tracking), status.period - self._began + 1
            count, total = self._earlier_noise
            self._noise = count + periods, total + periods * 10 ** (-tracking.lock_snr_db / 10)

    def estimates(self) -> dict[str, Any]:
        """As users get them: the last, at the receiver's input, and the SNR over all locks."""
        counts = {"locked": self._is_locked, "locks": self.locks, "cycle_slips": self.slips}
        if not self._last:
            unknown = ("frequency_offset_hz", "drift_ppm", "swapped", "estimated_snr_db")
            return counts | dict.fromkeys(unknown) | {"inverted": False, "one_inverted": False}
        lock, tracking = self._last
        cycles = carrier_cycles(lock, tracking)
        found = {
            "frequency_offset_hz": (cycles + self._premixed_cycles) * self._symbol_rate,
            "drift_ppm": tracking.drift_ppm,
            "inverted": lock.conjugates_input != lock.conjugates_output,
            "one_inverted": lock.is_one_inverted,
            "swapped": lock.sync.is_swapped if lock.sync else None,
            "estimated_snr_db": 10 * math.log10(self._noise[0] / self._noise[1]),
        }
        if lock.dispersion_ps_nm is not None:
            found["dispersion_ps_nm"] = lock.dispersion_ps_nm
        return counts | found

    def runs(self, first: int, stop: int) -> Iterator[Run]:
        """Cuts those periods where a lock, its training or a try begins or ends. It forgets the
        periods before them."""
        changes = self._changes
        while first < stop:
            while len(changes) > 1 and changes[1].period <= first:
                changes.popleft()
            now = changes[0] if changes and changes[0].period <= first else None
            lock = now.state.acquired if now and now.tracking else None
            marks = [change.period for change in islice(changes, 2)]
            marks += [lock.sync.trained_until] if lock and lock.sync else []
            end = min([stop, *(mark for mark in marks if mark > first)])
            yield Run(first, end, lock, now.state if now and now.state.failure else None)
            first = end
