# SPDX-License-Identifier: GPL-3.0-or-later
"""Acquisition on a frame's header, which needs no seed and leaves no ambiguity.

Least squares on the header give first taps, and with them the swap, the conjugation and the phase.
The header is short, so those taps are then fitted again to the soft decisions that they give on the
symbols after it. That is expectation maximisation, which is unbiased however often decisions err.
"""

import itertools
import math
from functools import partial
from typing import NamedTuple

import numpy as np

from .. import _native, _slow_scipy
from .._estimation import header
from .._estimation.bursts import blanked, first_steady
from .._estimation.header import HEADER_PERIODS, REACH_PERIODS
from .._model.sent import UNKNOWN
from . import acquisition, data_aided, least_squares
from .acquisition import PILOT_SPACING, Settings
from .attempt import Attempt, HeaderCheck, Lock, Stretch
from .failures import Failure, NoLockError, Stage
from .front import Front, Hypothesis
from .hypotheses import Hypotheses
from .least_squares import Fit
from .search_budget import WIDEST_CYCLES

_SEARCHED_PERIODS = 8192
_TRAINED_PERIODS = 4096  # on which the widest taps' own error is 2 % of the noise
_LEAST_TRAINED_PERIODS = 1024
_MOST_STARTS = 2  # of a stretch, which bounds the time that it spends on another's signal
_TIED_SHARE = 0.7  # of the best hypothesis' evidence; a carrier between two bins has 0.8
_HANDICAP = 1.08  # on a less usual one's error. Fits that are as good differ by 3 %
_MOST_ROUNDS = 3
_WIDE_LASERS_GAIN = 0.25  # Kalman's, at 16 dB with linewidths that sum to 2e-4 of the symbol rate
# A header's mean error is within 6 %, and so is the lock's. A factor of 2 is then a change, and a
# new lock on that header costs no frame.
_CHANGE = 2
_HARMLESS_SHARE = 1 / 60  # of the least distance squared: a symbol in 1e7 is then wrong


class _Said(NamedTuple):
    """Each acquisition starts afresh, so its state is only what it tells the status port."""

    failure: Failure | None = None

    def message(self) -> dict[str, float]:
        return {f"failure={self.failure.stage.summary}": 0} if self.failure else {}


class _Answer(NamedTuple):
    """See `equalizer::answer`."""

    skipped_periods: int
    lock: Lock | None
    state: _Said


class _Match(NamedTuple):
    hypothesis: Hypothesis
    peak: header.Peak


class _Acquirer:
    def __init__(self, front: Front, known: np.ndarray, offset_cycles: float) -> None:
        _slow_scipy.preload()
        self._front, self._known, self._offset_cycles = front, known, offset_cycles
        self._points = np.where(known == UNKNOWN, np.nan, front.signal.points[known])
        self._points = self._points[:_TRAINED_PERIODS].astype(np.complex64)
        self.plan, self._clock = acquisition.plan_for(front, Settings(), 1, _SEARCHED_PERIODS)

    def __call__(
        self, inputs: list[np.ndarray], first: int, is_last: bool, last: _Said | None
    ) -> _Answer:
        margin, samples = self._front.margin, inputs[0]
        periods = len(samples) // 2 - margin
        # The next stretch starts early enough to hold a header that this one cuts.
        passed = periods if is_last else periods - HEADER_PERIODS
        if not (largest := abs(samples.view(np.float32)).max()) > 1e-30:
            return _Answer(passed, None, _Said(Failure(Stage.POWER)))
        samples = samples / largest
        failure = Failure(Stage.HEADER)
        for start in sorted(self._starts(samples, periods)):
            if not (matches := self._matches(samples, start)):
                continue
            if start > periods - _TRAINED_PERIODS - 2 * REACH_PERIODS and start > HEADER_PERIODS:
                return _Answer(start - 2 * REACH_PERIODS, None, last or _Said())
            # The tracker's pilots are at the output's multiples of their spacing.
            gap = _native.gap_periods + -(first + _native.gap_periods) % PILOT_SPACING
            try:
                lock = self._lock(inputs[0], start, periods, matches)
            except NoLockError as error:
                failure = error.failure
            else:
                return _Answer(gap, lock._replace(pilots=self._pilots(first + gap)), _Said())
        return _Answer(passed, None, _Said(failure))

    def _starts(self, samples: np.ndarray, periods: int) -> list[int]:
        """A lock that ends at a header leaves the next stretch to start there, or a little late."""
        margin = self._front.margin
        early = min(REACH_PERIODS, margin // 2)
        versions = Hypotheses(self._front, samples, 0).at_symbol_rate(self._offset_cycles)
        searched = versions[..., margin // 2 - early : margin // 2 + periods]
        return [start - early for start in header.likely_starts(searched, _MOST_STARTS)]

    def _matches(self, samples: np.ndarray, start: int) -> list[_Match]:
        """The ways of conjugating the input that show the header there, the likeliest first."""
        front, pols, reach = self._front, samples.shape[1], 2 * REACH_PERIODS
        count = 2 * (HEADER_PERIODS + reach)
        window = _part(samples, 2 * start - reach, count + 2 * front.margin)
        window /= abs(window).max() + 1e-30
        hypotheses = Hypotheses(front, window, WIDEST_CYCLES + abs(self._offset_cycles))
        nats = []
        for way in (False, True):
            matched = hypotheses.matched(hypotheses.centred(Hypothesis((way,) * pols, 0.0)))
            nats.append(
                header.correlations(matched[front.margin :][:count], self._points[:HEADER_PERIODS])
            )
        found = []
        for ways in sorted(itertools.product((False, True), repeat=pols), key=lambda w: len({*w})):
            # With no dispersion to undo, conjugating all is the same as conjugating the points.
            if front.is_dispersive or not ways[0]:
                peak = header.strongest(np.array([nats[way][p] for p, way in enumerate(ways)]))
                found.append(_Match(Hypothesis(ways, peak.cycles), peak))
        least = max(_TIED_SHARE * max(each.peak.nats for each in found), found[0].peak.needed_nats)
        return [each for each in found if each.peak.nats > least]

    def _lock(self, samples: np.ndarray, start: int, periods: int, matches: list[_Match]) -> Lock:
        front, margin = self._front, self._front.margin
        periods = min(periods, start + _TRAINED_PERIODS + REACH_PERIODS)
        steady = first_steady(samples[margin + 2 * start : margin + 2 * periods])
        if steady.periods < HEADER_PERIODS or not steady.power > 0:
            raise NoLockError(Stage.LENGTH)
        scale, samples = steady.power**-0.5, blanked(samples, steady.power)
        stretch = Stretch(
            [samples], start + 2 * HEADER_PERIODS, scale, front, self._clock, Settings.taps, True,
            self.plan,
        )  # fmt: skip
        own = _part(samples, 2 * start, 2 * (steady.periods + margin)) * np.float32(scale)
        hypotheses, competing = Hypotheses(front, own, 0), list[tuple[float, Attempt, _Match]]()
        for match in matches:
            tone = hypotheses.tone(match.hypothesis)
            attempt = Attempt(stretch, match.hypothesis, tone.step if tone.strength > 1 else 1.0)
            # The correlation's lag is that of the header's middle.
            attempt.position += 2 * start + match.peak.lag_samples
            attempt.position = max(attempt.position - HEADER_PERIODS * (attempt.step - 1), 0)
            points = _as_carried(self._points[:HEADER_PERIODS], match.peak.conjugates)
            error = self._error_beyond(data_aided.first_fit(attempt, points)) if matches[1:] else 0
            competing.append((error * _HANDICAP ** len(competing), attempt, match))
        _, attempt, match = min(competing, key=lambda each: each[0])

        lock = self._on_header(attempt, match.peak.conjugates)
        attempt.widen(start + steady.periods)
        for _ in range(_MOST_ROUNDS):
            earlier = lock
            lock = self._on_decisions(attempt, lock, steady.periods - REACH_PERIODS)
            if lock.noise_variance > 0.95 * earlier.noise_variance:
                break
        harmless = _HARMLESS_SHARE * front.signal.least_distance**2
        variance = lock.noise_variance
        check = HeaderCheck(
            self._points[:HEADER_PERIODS],
            len(self._known),
            variance / _CHANGE * (variance > harmless),
            max(variance * _CHANGE, harmless),
        )
        return lock._replace(front=_native.overlapped(lock.front), header=check)

    def _on_header(self, attempt: Attempt, conjugates: tuple[bool, ...]) -> Lock:
        points = _as_carried(self._points[:HEADER_PERIODS], conjugates)
        if not attempt.may_use_rx_image:
            data_aided.deskew(attempt, points)
        rows, image = attempt.rows(HEADER_PERIODS)
        phases = least_squares.first_phases(rows, points, 0.01)
        # The fit's own tests of the IQ filters are for many more symbols than taps.
        fits = [least_squares.fit(rows, None, points, phases, False)]
        if image is not None:
            fits.append(least_squares.fit(rows, image, points, phases, False))
        if attempt.may_use_tx_image:
            fits.append(least_squares.fit(rows, None, points, phases, True))
            fits.append(least_squares.fit(rows, image, points, phases, True))
        fit = min(fits, key=self._error_beyond)
        variance = data_aided.variance_of(self._error_beyond(fit))
        if self._error_beyond(fit) > data_aided.WORST_ERROR:
            raise NoLockError(Stage.FIT, -10 * math.log10(variance))
        return attempt.lock(fit, variance, conjugates)

    def _error_beyond(self, fit: Fit) -> float:
        """Akaike's final prediction error. The taps are free over the band and its skirts."""
        free = fit.free_taps * min(0.6 + self._front.signal.rolloff / 2, 1)
        return float(fit.errors.mean()) * (HEADER_PERIODS + free) / (HEADER_PERIODS - free)

    def _on_decisions(self, attempt: Attempt, lock: Lock, periods: int) -> Lock:
        """The same lock, if too little follows the header."""
        lock = lock._replace(pilots=self._pilots(0))
        points = attempt.tried(lock, periods).points
        if len(points) < periods / 2:  # a header is too short to show that the lasers are wide
            quick = lock._replace(phase_gain=0.9, symbol_phase_gain=_WIDE_LASERS_GAIN)
            points = max(points, attempt.tried(quick, periods).points, key=len)
        if len(points) < _LEAST_TRAINED_PERIODS:
            return lock
        known = self._points[: len(points)]
        is_known = np.isfinite(known)
        soft = self.plan.soft_decisions(points, lock.noise_variance)
        targets = _as_carried(np.where(is_known, known, soft), lock.conjugates)
        fit = data_aided.first_fit(attempt, targets)
        attempt.retime(least_squares.lateness(fit, targets, self._front.signal.rolloff))
        attempt.centre_on(least_squares.slope_of(fit.phases_rad.mean(axis=1)))
        fit = data_aided.full_fit(attempt, targets)
        # Distances to soft decisions would give too little.
        variance = data_aided.variance_of(float(fit.errors[is_known].mean()))
        return attempt.lock(fit, variance, lock.conjugates)

    def _pilots(self, header_period: int) -> partial[np.ndarray]:
        return partial(_pilots, self._known, header_period)


def _pilots(known: np.ndarray, header_period: int, start: int, count: int) -> np.ndarray:
    return known[(start - header_period + PILOT_SPACING * np.arange(count)) % len(known)]


def _part(samples: np.ndarray, first: int, count: int) -> np.ndarray:
    """With zeros beyond their ends."""
    part = np.zeros((count, samples.shape[1]), np.complex64)
    taken = samples[max(first, 0) : first + count]
    part[max(-first, 0) :][: len(taken)] = taken
    return part


def _as_carried(points: np.ndarray, conjugates: tuple[bool, ...]) -> np.ndarray:
    return np.where(conjugates, points.conj(), points)


def equalizer(front: Front, known: np.ndarray, offset_cycles: float) -> _native.kernel:
    """`known` are a frame's symbols, by period and polarisation: the header, and then the pilots
    amid UNKNOWN. `offset_cycles` is the carrier that the link states."""
    acquirer = _Acquirer(front, known, offset_cycles)
    return _native.equalizer(acquirer.plan, acquirer)
