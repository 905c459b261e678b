# SPDX-License-Identifier: GPL-3.0-or-later
"""The periods in which an adaptive receiver has no lock, and which of them held a signal."""

from collections.abc import Iterator

from .._coherent.acquisition import LEAST_PERIODS
from .._coherent.lock_log import Run
from .._coherent.lock_state import Acquired, LockState
from .reception import LockStatus

_MOST_KEPT = 4096  # stretches; beyond that, like ones are joined


class Outages:
    """`edge_periods` is how far a symbol's tails reach, on each side."""

    def __init__(self, edge_periods: int) -> None:
        self.locked = 0  # periods
        self.last_lock: Acquired | None = None
        self._edge_periods = edge_periods
        self._missed: list[int] = []  # periods of signal, before each lock
        self._waiting: list[tuple[int, LockState | None]] = []  # since the last lock
        self._tried: LockState | None = None

    def status(self, run: Run) -> LockStatus:
        periods, lock = run.stop - run.start, run.lock
        if not lock:
            self._tried = run.tried or self._tried
            self._wait(periods)
            is_heard = not (self._tried and self.last_lock) or _is_above_noise(
                self._tried, self.last_lock
            )
            return LockStatus.UNDECIDED if is_heard else LockStatus.UNHEARD
        if self._waiting or not self._missed:
            self._missed.append(self._signal_periods(lock, lock.skipped_periods))
        self.last_lock, self._tried, self._waiting = lock, None, []
        self.locked += periods
        is_training = lock.sync and run.start < lock.sync.trained_until
        return LockStatus.RELOCKING if is_training else LockStatus.DECIDED

    def _wait(self, periods: int) -> None:
        self._waiting.append((periods, self._tried))
        if len(self._waiting) > _MOST_KEPT:
            self._waiting.sort(key=lambda each: each[1].power if each[1] else 0)
            pairs = zip(self._waiting[::2], self._waiting[1::2], strict=False)
            self._waiting = [(a[0] + b[0], a[1]) for a, b in pairs] + self._waiting[-1:]

    def _signal_periods(self, lock: Acquired, skipped: int = 0) -> int:
        """The last `skipped` of them were of the lock's own stretch."""
        count = 0
        for periods, tried in reversed(self._waiting):
            count += periods if _is_signal(tried, lock) else min(periods, skipped)
            skipped = max(skipped - periods, 0)
        return count

    def _all_missed(self) -> list[int]:
        return [*self._missed, self._signal_periods(self.last_lock)] if self.last_lock else []

    @property
    def missed(self) -> int:
        """The periods of signal in which it had no lock."""
        return sum(self._all_missed())

    def diagnostics(self, is_scored: bool, sent_before: float) -> Iterator[str]:
        """The scorer tells of what is lost after the first lock. Before it, only the `sent_before`
        periods of known symbols could have been scored."""
        assert self.last_lock
        # A burst's tails hold signal but no whole symbol, and a loss is placed to a block or two.
        harmless = 2 * max(self._edge_periods, self.last_lock.tail_periods) + LEAST_PERIODS // 4
        missed = self._all_missed()
        if not is_scored and max(missed) > harmless:
            yield f"had no lock on {sum(missed):,} symbol periods of signal, which are undecided"
        if is_scored and (late := min(missed[0], sent_before)) > harmless:
            yield (
                f"found no lock on the first {late:,} symbol periods of signal, and they are not "
                "scored"
            )


def _is_above_noise(tried: LockState, lock: Acquired) -> bool:
    """Whether there is more than the lock's noise, which fills at most twice its band."""
    noise = 2 * lock.error_variance
    return tried.power > lock.glance.power * min(1.25 * noise / (1 + noise), 0.8)


def _is_signal(tried: LockState | None, lock: Acquired) -> bool:
    """Behind an AGC, noise is as strong as the signal was, so the spectrum must agree too."""
    if not tried:
        return False
    if not (glance := tried.glance):
        return _is_above_noise(tried, lock)
    looks_so = glance.shows_signal or glance.resembles(lock.glance)
    return glance.tone > 1 or (looks_so and _is_above_noise(tried, lock))
