# SPDX-License-Identifier: GPL-3.0-or-later
"""Feeds points to the kernel, and keeps the earlier estimate about which it linearises."""

import itertools
from collections import deque

import numpy as np

from .._estimation.chance import threshold
from .layout import Layout
from .sums import Equations, Sums

_PIECE_PERIODS = 2**15
_BLOCK = 8  # periods, in the kernel and in the coherent receiver
LEAST_FRAMES = 4  # for the batch means
# The Kerr term's share, below which the first-order model is good to 0.02 dB.
_SETTLED_SHARE = 1e-3
_MOST_ROUNDS = 6


def piece_periods(layout: Layout) -> int:
    return layout.hop * max(_PIECE_PERIODS // layout.hop, LEAST_FRAMES)


class Gatherer:
    """With `pieces`, it keeps only so many of the latest, and its estimate follows the line."""

    def __init__(self, layout: Layout, pieces: int | None = None) -> None:
        self.layout, self._pols, self._follows = layout, layout.signal.polarizations, bool(pieces)
        self._stretches: deque[Sums] = deque(maxlen=pieces)
        self._kerr_rad: np.ndarray | None = None
        self._held = np.zeros((2, 0, self._pols), np.complex64)  # the sent, and the received
        self._energy = np.zeros(2)  # of the known sent points, and their count
        self._next = 0
        self._conjugates, self._no_rad = (False,) * self._pols, np.zeros(layout.nodes)
        self.pieces = 0

    def push(self, sent: np.ndarray, received: np.ndarray, place: int | None = None) -> None:
        """Points, X and Y in turn, with NaN for those that are not known. `place` is the first
        one's among the sent symbols, if they may not follow on from the last."""
        if place is not None:
            if place != self._next:
                self.interrupt()
            self._next = place + len(sent)
        most = piece_periods(self.layout) * self._pols
        for first in range(0, len(sent), most):
            part = slice(first, first + most)
            pair = np.array([sent[part], received[part]], np.complex64).reshape(2, -1, self._pols)
            if not np.isfinite(pair[0] + pair[1]).any():
                self.interrupt()
                continue
            # Without a lock a receiver gives zeros, and its decisions on them were not sent.
            is_blank = ~pair[1].any(axis=1)
            for run in np.split(pair, 1 + np.flatnonzero(np.diff(is_blank)), axis=1):
                if run[1].any():
                    self._hold(run)
                else:
                    self._hold(np.full_like(run, np.nan))
                    self.interrupt()

    def _hold(self, pair: np.ndarray) -> None:
        known = pair[0, np.isfinite(pair[0] + pair[1])]
        self._energy += np.vdot(known, known).real, len(known)
        self._held = np.concatenate([self._held, pair], axis=1)
        length, more = piece_periods(self.layout), 2 * self.layout.overlap
        while self._held.shape[1] >= length + more:
            self._add(self._held[:, : length + more])
            self._held = self._held[:, length:]

    def interrupt(self) -> None:
        """What comes next does not follow on. It starts one of the kernel's blocks, as it does one
        of the receiver's batches: a step of the carrier's loop inside a block reads as power."""
        if held := self._held.shape[1]:
            gap = int(not np.isnan(self._held[0, -1, 0]))
            padding = (0, 0), (0, gap + -(held + gap) % _BLOCK), (0, 0)
            self._held = np.pad(self._held, padding, constant_values=np.nan)

    def finish(self) -> None:
        if (kept := self._held.shape[1] - 2 * self.layout.overlap) > 0:
            padding = (0, 0), (0, -kept % self.layout.hop), (0, 0)
            self._add(np.pad(self._held, padding, constant_values=np.nan))
        self._held = self._held[:, :0]

    @property
    def symbol_energy(self) -> float:
        return float(self._energy[0] / self._energy[1])

    def equations(self) -> Equations | None:
        """None until there are enough batches."""
        if sum(np.count_nonzero(each.periods) for each in self._stretches) < LEAST_FRAMES:
            return None
        return Equations(self._stretches, self._pols)

    def _sums(self, pair: np.ndarray, kerr_rad: np.ndarray) -> Sums:
        return Sums(kerr_rad, *self.layout.kernel.run(pair[0], pair[1], kerr_rad))

    def _add(self, pair: np.ndarray) -> None:
        if self._kerr_rad is None:
            sums = self._first_sums(pair)
        else:
            sums = self._sums(_conjugated(pair, self._conjugates), self._kerr_rad)
            if self._follows:
                found = Equations([sums], self._pols)
                self._kerr_rad = found.smoothed_rad() if shows_kerr(found) else None
        self.pieces += 1
        last = self._stretches[-1] if self._stretches and not self._follows else None
        if last and last.kerr_rad is sums.kerr_rad:
            self._stretches[-1] = last.plus(sums)
        else:
            self._stretches.append(sums)

    def _find_conjugates(self, pair: np.ndarray) -> bool:
        """A receiver gives back the sent points in either sign convention, and with I and Q swapped
        in either polarisation. The Kerr term is that of the points as the fibre carried them."""
        ways = [*itertools.product((False, True), repeat=self._pols)]
        sums = (self._sums(_conjugated(pair, way), self._no_rad) for way in ways)
        found = [Equations([each], self._pols) for each in sums]
        best, second = np.argsort([-each.evidence for each in found])[:2]
        self._conjugates = ways[best] if shows_kerr(found[best]) else ways[0]
        # A polarisation that is wrong takes away over half of the evidence.
        return shows_kerr(found[best]) and found[best].evidence > 2 * found[second].evidence

    def _first_sums(self, pair: np.ndarray) -> Sums:
        """It iterates from the first-order model."""
        if not self._find_conjugates(pair[:, : self.layout.frame + self.layout.hop]):
            self._find_conjugates(pair)
        pair = _conjugated(pair, self._conjugates)
        found = Equations([sums := self._sums(pair, self._no_rad)], self._pols)
        # Each round leaves about ten times the Kerr term's share of the bias before it.
        bias = found.kerr_share * shows_kerr(found)
        for _ in range(_MOST_ROUNDS):
            if bias < _SETTLED_SHARE:
                break
            found = Equations([sums := self._sums(pair, found.smoothed_rad())], self._pols)
            bias *= 10 * found.kerr_share
        if sums.kerr_rad is not self._no_rad or 2 * found.periods > piece_periods(self.layout):
            self._kerr_rad = sums.kerr_rad
        return sums


def _conjugated(pair: np.ndarray, conjugates: tuple[bool, ...]) -> np.ndarray:
    return np.where(conjugates, pair.conj(), pair) if any(conjugates) else pair


def shows_kerr(found: Equations) -> bool:
    """In noise, the evidence is chi-squared: twice a sum of half as many unit exponentials."""
    return bool(found.modes) and found.evidence > 2 * threshold(found.modes / 2, 1)
