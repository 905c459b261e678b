# SPDX-License-Identifier: GPL-3.0-or-later
"""What is kept of a decoding, for its picture and its impairments. Its size is bounded."""

import dataclasses

import numpy as np

from .. import _native
from .._impairments.excerpt import MOST_PERIODS
from .._model.sent import UNKNOWN
from .._model.signal import Signal
from .attempt import Lock
from .lock_log import carrier_cycles

_SPECTRUM_BINS, _SPECTRUM_BLOCKS = 1024, 128  # the latter of each piece
_STRETCHES, _PHASES, _SHOWN_PERIODS = 100, 2000, 8000


@dataclasses.dataclass
class LockStart:
    """The first MOST_PERIODS of a lock's output."""

    start: int = 0  # among the output's periods
    cycles: float = 0.0  # of the carrier, a symbol, behind the resampler
    drift_ppm: float = 0.0
    sent_periods: tuple[int, ...] | None = None  # that its first stands for, by polarisation
    points: list[np.ndarray] = dataclasses.field(default_factory=list)
    periods: int = 0


class Trace:
    def __init__(self, signal: Signal, sps: float, periods: int) -> None:
        self.signal, self.sps, pols = signal, sps, signal.polarizations
        self.phase_periods = min(max(32, periods // _PHASES), 2**20)
        self.stretch_periods = max(512, -(-periods // _STRETCHES))
        self.power = np.zeros((_SPECTRUM_BINS, pols))
        self.points = np.zeros((0, pols), np.complex64)
        self.taps: np.ndarray | None = None  # of the last lock, as `Lock.weights`
        self.phases: list[tuple[float, float, float]] = []  # period, radians, cycles a symbol
        # For each stretch and polarisation: of the scored symbols, and of all that were locked.
        shape = (periods * 101 // 100 // self.stretch_periods + 2, pols)
        self.scored, self.errors, self.scored_misses, self.locked, self.misses = np.zeros(
            (5, *shape)
        )
        self.periods = 0
        self.longest_lock = self._lock = LockStart()
        self._coming_locks: dict[int, LockStart] = {}
        self.last_cycles = 0.0  # as a LockStart's

    def add_samples(self, piece: np.ndarray) -> None:
        blocks = min(len(piece) // _SPECTRUM_BINS, _SPECTRUM_BLOCKS)
        rows = piece[: blocks * _SPECTRUM_BINS].reshape(blocks, *self.power.shape)
        rows = np.where(np.isfinite(rows), rows, 0) * np.hanning(_SPECTRUM_BINS)[:, None]
        self.power += np.sum(abs(np.fft.fft(rows, axis=1)) ** 2, axis=0)

    def add_lock(self, lock: Lock) -> None:
        self.taps = lock.weights

    def add_statuses(self, statuses: list[_native.lock_status], first: int) -> None:
        """`first` is the stream's number of the next period. A NaN marks a new lock."""
        for status in statuses:
            if tracking := status.tracking:
                self.phases += [(np.nan, np.nan, np.nan)] * status.is_change
                period = self.periods - first + status.period
                self.phases.append((period, tracking.phase_rad, tracking.fine_cycles_per_symbol))
                self.last_cycles = carrier_cycles(status.state.acquired, tracking)
                if status.is_change:
                    sync = status.state.acquired.sync
                    sent = tuple(status.period + at for at in sync.offsets) if sync else None
                    lock = LockStart(period, self.last_cycles, tracking.drift_ppm or 0, sent)
                    self._coming_locks[period] = lock

    def _keep(self, points: np.ndarray) -> None:
        """They are all in one lock, or all 0."""
        lock = self._lock = self._coming_locks.pop(self.periods, self._lock)
        if lock.start + lock.periods == self.periods and points.any():
            if len(kept := points[: MOST_PERIODS - lock.periods]):
                lock.points.append(kept.copy())
                lock.periods += len(kept)
            if lock.periods > self.longest_lock.periods:
                self.longest_lock = lock

    def add_points(
        self, points: np.ndarray, decided: np.ndarray, sent: np.ndarray, is_decided: bool
    ) -> None:
        points, decided, sent = (
            a.reshape(-1, self.signal.polarizations) for a in (points, decided, sent)
        )
        stretch = np.minimum(
            (self.periods + np.arange(len(points))) // self.stretch_periods, len(self.scored) - 1
        )
        is_scored, is_locked, x = (sent != UNKNOWN) & is_decided, points != 0, self.signal.points
        for table, values in (
            (self.scored, is_scored),
            (self.errors, is_scored & (decided != sent)),
            (self.scored_misses, is_scored * abs(points - x[sent]) ** 2),
            (self.locked, is_locked),
            (self.misses, is_locked * abs(points - x[decided]) ** 2),
        ):
            for column, own in zip(table.T, values.T, strict=True):
                column += np.bincount(stretch, own, len(column))
        shown = points[is_scored[:, 0] if self.scored.any() else is_locked[:, 0]]
        self.points = np.concatenate([self.points, shown[-_SHOWN_PERIODS:]])[-_SHOWN_PERIODS:]
        self._keep(points)
        self.periods += len(points)
