# SPDX-License-Identifier: GPL-3.0-or-later
"""The periods in which an adaptive receiver has no lock, and whether there was a signal."""

from collections.abc import Iterator

from .._coherent.lock_log import Run
from .._coherent.lock_state import Acquired
from .reception import LockStatus

_MOST_MISSED_SHARE = 0.1
_USUAL_DELAY_PERIODS = 4096  # captures often begin with a few thousand silent ones


class Outages:
    def __init__(self) -> None:
        self.locked = self._missed = self.late = 0  # periods
        self.last_lock: Acquired | None = None
        self._waited: list[tuple[int, float]] = []  # periods and power, before the first lock
        self._power: float | None = None  # of the last stretch without a lock

    def status(self, run: Run) -> LockStatus:
        periods, lock = run.stop - run.start, run.lock
        if not lock:
            self._power = run.tried.power if run.tried else self._power
            if not self.last_lock and self._power is not None:
                self._waited.append((periods, self._power))
            is_heard = self._is_heard()
            self._missed += periods * (is_heard and bool(self.last_lock))
            return LockStatus.UNDECIDED if is_heard else LockStatus.UNHEARD
        self.last_lock, self._power = lock, None
        self.locked += periods
        self.late += sum(count for count, power in self._waited if power > lock.power / 1.5)
        self._waited = []
        is_training = lock.sync and run.start < lock.sync.trained_until
        return LockStatus.RELOCKING if is_training else LockStatus.DECIDED

    def _is_heard(self) -> bool:
        """Whether there is more than the last lock's noise, which fills at most twice its band."""
        if self._power is None or not (lock := self.last_lock):
            return True
        noise = 2 * lock.error_variance
        return self._power > lock.power * min(1.25 * noise / (1 + noise), 0.8)

    def diagnostics(self, is_scored: bool) -> Iterator[str]:
        missed = self._missed + self.late
        if not is_scored and missed > _MOST_MISSED_SHARE * self.locked:
            yield f"had no lock on {missed:,} symbol periods of signal, and decided none"
        if is_scored and self.late > _USUAL_DELAY_PERIODS:
            yield (
                f"found no lock on the first {self.late:,} symbol periods of signal, and they are "
                "not scored"
            )
