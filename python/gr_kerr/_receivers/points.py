# SPDX-License-Identifier: GPL-3.0-or-later
"""Points that another receiver has recovered, at one sample a symbol. They are only aligned.

Nothing is equalised or tracked, so the score is that receiver's, with its cycle slips.
"""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._estimation.chance import threshold
from .._model.link import DRIFT_FIELDS, Link
from .._model.sent import UNKNOWN, nothing_known
from . import aligning
from .aligning import Alignment
from .data_aided import detector
from .entry import Feed, Opener, Receiver, Recovery, Setup, Tuning
from .reception import Decisions, Detector, LockStatus, Reception, Segment

_HELD_PERIODS = 2**16
_WATCHED_PERIODS = 256
_MOST_UNSCORED_SHARE = 0.1
_MOST_OFFSET_SHARE = 0.023  # of the error; with more, the SNR is 0.1 dB low


class Aligned(NamedTuple):
    """The report: how X and Y lay in the first stretch that matched."""

    polarizations: list[Alignment]


class Points(Recovery):
    """It stands in for the adaptive recovery on such a capture, and has no other use."""

    feed = Feed.RAW
    tracks = DRIFT_FIELDS  # the other receiver has
    is_soft = True

    def open(self, receiver: Receiver, setup: Setup) -> Reception:
        return _Aligning(setup)

    def opener(self, receiver: Receiver, link: Link, tuning: Tuning) -> Opener:
        raise NotImplementedError("a sweep has waveforms")


class _Aligning(Reception):
    """It holds the start of each stretch back until it has found where that lies."""

    def __init__(self, setup: Setup) -> None:
        self._link, self._sent, self._name = setup.link, setup.sent, setup.source
        self._held: list[np.ndarray] = []
        self._period = self._end = 0  # of the next output and the next input, counting gaps
        self._is_settled = self._is_found = False
        self._first: list[Alignment] | None = None
        self._latest: list[Alignment] | None = None
        self._periods = self._unscored = self._unplaced = self._astray = 0
        self._first_astray: int | None = None
        self._error_sums = np.zeros((3, self._link.polarizations), complex)  # of 1, e and |e|^2

    def push(self, segment: Segment) -> Iterator[Decisions]:
        if not np.isfinite(segment.values).all():
            raise ValueError(f"{self._name}: holds a NaN or an infinity among its points")
        if segment.place != self._end:
            yield from self.finish()
            self._period, self._is_settled = segment.place, False
        self._end = segment.place + len(segment.values)
        self._held.append(segment.values.reshape(len(segment.values), -1))
        if self._is_settled or self._end - self._period >= _HELD_PERIODS:
            yield from self.finish()

    def finish(self) -> Iterator[Decisions]:
        if self._held:
            values, self._held = np.concatenate(self._held), []
            if not self._is_settled:
                self._settle(values[:_HELD_PERIODS].astype(complex))
            yield self._decide(values)

    def report(self) -> Aligned | None:
        return Aligned(self._first) if self._first else None

    def diagnostics(self) -> Iterator[str]:
        name = self._name
        if not self._sent:
            return
        if not self._first:
            raise ValueError(
                f"{name}: is taken as points at one sample per symbol, but its first "
                f"{min(self._periods, _HELD_PERIODS):,} match the sent symbols at no delay, in "
                "every polarisation; check --sent and --constellation, that the carrier is "
                "recovered, and that X and Y are separated"
            )
        if self._unplaced:
            yield (
                f"{name}: {self._unplaced:,} symbol periods, in segments before the first that "
                "matches the sent symbols, are not scored"
            )
        if self._unscored > _MOST_UNSCORED_SHARE * self._periods:
            yield (
                f"{name}: {self._unscored:,} of its {self._periods:,} symbol periods lie before or "
                "after the sent symbols, and are not scored; if those repeat, give --period"
            )
        if self._astray:
            yield (
                f"{name}: its points do not follow the sent ones in about {self._astray:,} symbol "
                f"periods, first near {self._first_astray:,}, as after a cycle slip, a dropped "
                "symbol or a drift of the phase; they are scored as they are"
            )
        counts, sums, energies = abs(self._error_sums)
        evidence = sums**2 / (energies + 1e-12 * counts + 1e-300)  # the count times the share
        # By chance it is a unit exponential, or for real points under twice one.
        if any(evidence > np.maximum(_MOST_OFFSET_SHARE * counts, 2 * threshold(1, len(counts)))):
            yield (
                f"{name}: its points have a DC offset of {max(sums / counts):.0%} of their rms, "
                "which is scored as noise; subtract it"
            )

    def _settle(self, values: np.ndarray) -> None:
        self._is_settled, found = True, None
        if self._sent:
            expected = self._latest[0].delay if self._latest else 0
            found = aligning.find(self._link, self._sent, values, self._period, expected)
            self._first, self._latest = self._first or found, found or self._latest
        self._is_found = found is not None
        scales = np.sqrt(np.mean(abs(values) ** 2, axis=0))
        self._using = found or [Alignment(k, 0, False, s or 1.0, 1.0) for k, s in enumerate(scales)]

    def _decide(self, values: np.ndarray) -> Decisions:
        link, count = self._link, len(values)
        points = np.stack([each.applied(values) for each in self._using], 1).astype(np.complex64)
        sent = nothing_known(0, points.size).reshape(points.shape)
        if self._sent and self._latest:
            for pol, each in enumerate(self._latest):
                sent[:, pol] = aligning.symbols(
                    link, self._sent, pol, self._period + each.delay, count
                )
            is_outside = (sent == UNKNOWN).any(axis=1)
            sent[is_outside] = UNKNOWN
            self._unscored += int(is_outside.sum())
        else:
            self._unplaced += count
        variance = float(np.mean([each.assumed_variance for each in self._using]))
        if self._is_found:
            self._watch(points, sent)
        self._period, self._periods = self._period + count, self._periods + count
        design = functools.partial(detector, link, Tuning(variance=variance))
        decisions = Detector.scoring(design).decide(points.ravel(), sent.ravel(), True)
        is_lost = self._latest and not self._is_found
        return decisions._replace(status=LockStatus.RELOCKING) if is_lost else decisions

    def _watch(self, points: np.ndarray, sent: np.ndarray) -> None:
        """A run's own gain should be 1. It is astray if half off, and six deviations of noise."""
        starts = np.arange(0, len(points), _WATCHED_PERIODS)
        x = np.where(sent == UNKNOWN, 0, self._link.points[sent])
        energies = np.add.reduceat(abs(x) ** 2, starts)
        errors = np.where(is_known := sent != UNKNOWN, points - x, 0)
        self._error_sums += np.sum([is_known, errors, abs(errors) ** 2], axis=1)
        misses = abs(np.add.reduceat(errors * x.conj(), starts))
        variances = np.array([each.variance for each in self._using])
        is_astray = (misses > np.maximum(energies / 2, 6 * np.sqrt(variances * energies))).any(
            axis=1
        )
        if is_astray.any():
            self._astray += int(np.diff(starts, append=len(points))[is_astray].sum())
            if self._first_astray is None:
                self._first_astray = self._periods + int(starts[is_astray][0])
