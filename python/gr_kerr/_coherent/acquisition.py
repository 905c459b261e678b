# SPDX-License-Identifier: GPL-3.0-or-later
"""The equaliser's kernel, and what it asks of Python each time that it needs a lock."""

import dataclasses
import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from .. import _checks, _native
from .._estimation.bursts import blanked, first_steady
from .._estimation.sequence_sync import Place
from .._model.sent import Sent
from . import blind, data_aided, stages
from .attempt import Attempt, Lock, Stretch
from .data_aided import LEAST_PERIODS
from .failures import NoLockError, Stage
from .front import Front
from .hypotheses import Hypotheses
from .lock_state import Acquired, LockState, Synchronisation

PILOT_SPACING = 32  # periods
MOST_PERIODS = 2**15
_RETRAINING_PERIODS = 1024
_QUIET_START_PERIODS = 4096  # a start this short, and a quarter as strong, is not yet the signal
_EAGER_TRIES = 8  # then it tries one steady stretch in that many, or hours of noise would take days


class Answer(NamedTuple):
    """See `equalizer::answer`."""

    skipped_periods: int
    lock: Lock | None
    state: LockState


@dataclasses.dataclass(frozen=True)
class Settings:
    sent: Sent | None = None
    taps: int = 31
    training_symbols: int = 16_384
    correct_iq: bool = True
    adaptation: float = 0.01
    report_periods: int = 2**14
    on_lock: Callable[[Lock], None] | None = None

    def for_length(self, polarizations: int, periods: int) -> "Settings":
        """A short input must not go wholly to training."""
        most = max(periods // (2 if self.sent else 1), LEAST_PERIODS) * polarizations
        return dataclasses.replace(self, training_symbols=min(self.training_symbols, most))


class _Acquirer:
    def __init__(
        self, front: Front, settings: Settings, branches: int, offset_cycles: float
    ) -> None:
        signal, pols = front.signal, front.signal.polarizations
        if _checks.integer("taps", settings.taps, 5, 255) % 2 == 0:
            raise ValueError(f"taps: must be odd, so that they have a centre, not {settings.taps}")
        symbols = _checks.integer(
            "training_symbols", settings.training_symbols, LEAST_PERIODS * pols, 2**24
        )
        self._front, self._settings, self._clock = (
            front,
            settings,
            stages.clock_interpolator(signal),
        )
        self._most_cycles = stages.MOST_OFFSET + abs(offset_cycles)
        self._periods = min(symbols // pols, MOST_PERIODS)
        self.plan = _native.equalizer_plan(
            branches,
            settings.taps,
            _alphabet(tuple(signal.points), tuple(signal.probabilities), signal.symmetry_folds),
            self._clock,
            _checks.real("adaptation", settings.adaptation, 0, 0.25),
            2 * np.pi * (0.02 + signal.rolloff / 8),  # the taps make up for that much detuning
            self._periods,
            front.margin,
            PILOT_SPACING,
            settings.report_periods,
        )

    def __call__(
        self, inputs: list[np.ndarray], first: int, is_last: bool, last: LockState | None
    ) -> Answer:
        margin, settings, last = self._front.margin, self._settings, last or LockState()
        steady = first_steady(inputs[0][margin:-margin])
        has_end = is_last or steady.next_power is not None
        is_alike = abs(math.log((last.power + 1e-300) / (steady.power + 1e-300))) < 0.2
        tries = last.tries * is_alike
        failed = last._replace(power=steady.power, tries=tries + 1)
        if not has_end and tries > _EAGER_TRIES and tries % _EAGER_TRIES:
            return Answer(steady.periods - LEAST_PERIODS // 2, None, failed)
        is_quiet_start = (
            not last.acquired
            and steady.periods < _QUIET_START_PERIODS
            and (steady.next_power or 0) > 4 * steady.power
        )
        try:
            if not steady.power > 0:
                raise NoLockError(Stage.POWER)
            if steady.periods < LEAST_PERIODS or is_quiet_start:
                raise NoLockError(Stage.LENGTH)
            scale, inputs = steady.power**-0.5, [blanked(own, steady.power) for own in inputs]
            front = self._front.for_samples(inputs[0][margin : margin + 2 * steady.periods] * scale)
            stretch = Stretch(
                inputs,
                steady.periods,
                scale,
                front,
                self._clock,
                settings.taps,
                settings.correct_iq,
                self.plan,
            )
            answer = self._locked(
                stretch, first, last.acquired, has_end and steady.periods < self._periods, tries < 2
            )
        except NoLockError as error:
            skipped = steady.periods if has_end else steady.periods // 2
            return Answer(skipped, None, failed._replace(failure=error.failure))
        if settings.on_lock and answer.lock:
            settings.on_lock(answer.lock)
        return answer

    def _locked(
        self, stretch: Stretch, first: int, last: Acquired | None, is_short: bool, is_early: bool
    ) -> Answer:
        sent, pols = self._settings.sent, stretch.signal.polarizations
        samples = stretch.inputs[0] * np.float32(stretch.scale)
        hypotheses = Hypotheses(stretch.front, samples, stretch.periods, self._most_cycles)
        if not sent:
            return self._answer(*blind.lock(stretch, hypotheses), first)
        expected = first + (last.sync.offsets[0] if last and last.sync else 0)
        try:
            found = data_aided.matches(stretch, hypotheses, sent, expected, is_early)
        except NoLockError:
            if last and (sent.length or math.inf) < (expected + stretch.periods) * pols:
                return self._answer(*blind.lock(stretch, hypotheses), first)  # past the last known
            raise
        most_periods = max(stretch.periods // 3, LEAST_PERIODS) if is_short else stretch.periods
        if last:  # symbols that it trains on again are lost, so it first tries without
            most_periods = min(most_periods, _RETRAINING_PERIODS)
            try:
                attempt, lock = blind.best_of(
                    stretch, hypotheses, [found[0].hypothesis], found[0].step, True
                )
            except NoLockError:
                pass
            else:
                if named := blind.labelled(attempt, lock, sent, found[0].place):
                    return self._answer(attempt, named[0], first, named[1])
        attempt, lock, place, points = data_aided.lock(stretch, found, sent, most_periods)
        return self._answer(attempt, lock, first, place, len(points))

    def _answer(
        self, attempt: Attempt, lock: Lock, first: int, place: Place | None = None, trained: int = 0
    ) -> Answer:
        stretch, hypothesis, sync = attempt.stretch, attempt.hypothesis, None
        # The output goes on without a break, so a drifting clock's periods count as they come.
        skipped = min(attempt.first, stretch.periods)
        if place and (sent := self._settings.sent):
            offsets = tuple(at + attempt.first - skipped - first for at in place.periods)
            energies = np.sum(abs(lock.weights[0, 0]) ** 2, axis=0)
            trained_until = first + (attempt.first + trained if trained else skipped)
            sync = Synchronisation(offsets, trained_until, bool(energies[-1] > energies[0]))
            lock = lock._replace(pilots=partial(_pilots, sent, offsets))
        inverted = np.not_equal(hypothesis.conjugates, lock.conjugates)
        acquired = Acquired(
            stretch.scale**-2,
            lock.noise_variance,
            stretch.front.shift_cycles(hypothesis) * lock.step,
            hypothesis.conjugates[0],
            lock.conjugates[0],
            bool(inverted[0] != inverted[-1]),
            stretch.front.found_ps_nm,
            sync,
        )
        return Answer(skipped, lock, LockState(acquired, None, acquired.power))


def _pilots(sent: Sent, offsets: tuple[int, ...], start: int, count: int) -> np.ndarray:
    pitch = PILOT_SPACING * len(offsets)
    stretches = (sent((start + at) * len(offsets), count * pitch) for at in offsets)
    return np.stack([symbols[pol::pitch] for pol, symbols in enumerate(stretches)], axis=1)


@lru_cache(maxsize=8)
def _alphabet(
    points: tuple[complex, ...], priors: tuple[float, ...], folds: int
) -> _native.alphabet:
    """It keeps its grids, which a sweep's batches then share."""
    return _native.alphabet(points, priors, folds)


def equalizer(
    front: Front, settings: Settings, branches: int = 1, offset_cycles: float = 0
) -> _native.kernel:
    """`offset_cycles` is the carrier that the link states, which widens the search."""
    acquirer = _Acquirer(front, settings, branches, offset_cycles)
    return _native.equalizer(acquirer.plan, acquirer)
