# SPDX-License-Identifier: GPL-3.0-or-later
"""The equaliser's kernel, and what it asks of Python each time that it needs a lock."""

import dataclasses
import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from .. import _checks, _native, _slow_scipy
from .._design.soft_decisions import alphabet_of
from .._estimation.bursts import blanked, first_steady
from .._estimation.sequence_sync import Place
from .._model.sent import Sent
from . import blind, data_aided, drift, search_budget, stages
from .attempt import Attempt, Lock, Stretch
from .data_aided import LEAST_PERIODS
from .failures import Failure, NoLockError, Stage
from .front import Front
from .lock_state import Acquired, LockState, Synchronisation
from .search_budget import WIDEST_CYCLES, Budget, Glance

PILOT_SPACING = 32  # periods
MOST_PERIODS = 2**15
_RETRAINING_PERIODS = 1024
_HELD_PERIODS = 768  # less than the shortest burst that it promises to take
_QUIET_START_PERIODS = 4096  # a start this short, and a quarter as strong, is not yet the signal


class Answer(NamedTuple):
    """See `equalizer::answer`."""

    skipped_periods: int
    lock: Lock | None
    state: LockState


class _Found(NamedTuple):
    attempt: Attempt
    lock: Lock
    place: Place | None = None
    trained_periods: int = 0


@dataclasses.dataclass(frozen=True)
class Settings:
    sent: Sent | None = None
    taps: int = 31
    training_symbols: int = 16_384
    correct_iq: bool = True
    adaptation: float = 0.01
    report_periods: int = 2**14
    on_lock: Callable[[Lock], None] | None = None
    most_tries: float = math.inf  # while the input stays the same

    def for_length(self, polarizations: int, periods: int) -> "Settings":
        """A short input must not go wholly to training."""
        most = max(periods // (2 if self.sent else 1), LEAST_PERIODS) * polarizations
        return dataclasses.replace(self, training_symbols=min(self.training_symbols, most))


class _Acquirer:
    def __init__(
        self, front: Front, settings: Settings, branches: int, offset_cycles: float
    ) -> None:
        _slow_scipy.preload()
        pols = front.signal.polarizations
        if _checks.integer("taps", settings.taps, 5, 255) % 2 == 0:
            raise ValueError(f"taps: must be odd, so that they have a centre, not {settings.taps}")
        symbols = _checks.integer(
            "training_symbols", settings.training_symbols, LEAST_PERIODS * pols, 2**24
        )
        self._front, self._settings = front, settings
        self._most_cycles = stages.MOST_OFFSET + abs(offset_cycles)
        self._periods = min(symbols // pols, MOST_PERIODS)
        self.plan, self._clock = plan_for(front, settings, branches, self._periods)

    def __call__(
        self, inputs: list[np.ndarray], first: int, is_last: bool, last: LockState | None
    ) -> Answer:
        margin, settings, last = self._front.margin, self._settings, last or LockState()
        # A lock that was soon lost counts as a failed try, or such locks could take any time.
        if (
            last.acquired
            and not last.failure
            and first - last.acquired.first_period >= _HELD_PERIODS
        ):
            last = last._replace(budget=Budget(last.budget.since, -1))
        steady = first_steady(inputs[0][margin:-margin])
        has_end = is_last or steady.next_power is not None
        failed = last._replace(power=steady.power, glance=None)
        is_quiet_start = (
            not last.acquired
            and steady.periods < _QUIET_START_PERIODS
            and (steady.next_power or 0) > 4 * steady.power
        )
        if not steady.power > 0 or steady.periods < LEAST_PERIODS:
            stage = Stage.LENGTH if steady.power > 0 else Stage.POWER
            return Answer(steady.periods, None, failed._replace(failure=Failure(stage)))
        glance, budget = self._glanced(
            inputs[0][margin:][: 2 * steady.periods], steady.power, first, last
        )
        failed = failed._replace(glance=glance, budget=budget)
        stage = Stage.TUNING if glance.shows_signal else Stage.SPECTRUM
        failure = Failure(stage, glance.centre_cycles or 0, max(WIDEST_CYCLES, self._most_cycles))
        if is_quiet_start or not budget.is_due or budget.waited >= settings.most_tries:
            if is_quiet_start:
                failure = Failure(Stage.LENGTH)
            elif glance.shows_signal and glance.ranges:  # only a try can tell what is wrong
                failure = last.failure or Failure(Stage.BRIEF)
            skipped = steady.periods - LEAST_PERIODS // 2 * (not has_end)
            return Answer(skipped, None, failed._replace(failure=failure))

        scale, inputs = steady.power**-0.5, [blanked(each, steady.power) for each in inputs]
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
        is_short = has_end and steady.periods < self._periods
        is_early = budget.waited < 2 and (glance.tone > 1 or budget.spare_tries > 2)
        lock_on = partial(self._locked, first, last.acquired, is_short, is_early)
        try:
            found = _best_lock(stretch, glance.ranges or (self._most_cycles,), lock_on)
        except NoLockError as error:
            failure = error.failure if glance.ranges else failure
            # Where the symbols were found and the loops failed, a little later they may not.
            skipped = steady.periods // (8 if failure.stage == Stage.FIT else 2 - has_end)
            return Answer(skipped, None, failed._replace(failure=failure))
        answer = self._answer(found, first, glance, budget)
        if settings.on_lock and answer.lock:
            settings.on_lock(answer.lock)
        return answer

    def _glanced(
        self, samples: np.ndarray, power: float, first: int, last: LockState
    ) -> tuple[Glance, Budget]:
        glance, lock = (
            search_budget.glance(self._front, samples, power, self._most_cycles),
            last.acquired,
        )
        if (sent := self._settings.sent) and last.failure and glance.tone > 1:
            scaled, cycles = samples * np.float32(power**-0.5), glance.centre_cycles or 0
            is_near = data_aided.is_near(self._front, scaled, cycles, sent, _expected(first, lock))
            glance = glance._replace(has_sent=is_near)
        return glance, last.budget.after(glance, lock and lock.glance)

    def _locked(
        self,
        first: int,
        last: Acquired | None,
        is_short: bool,
        is_early: bool,
        stretch: Stretch,
        most_cycles: float,
    ) -> _Found:
        sent, pols = self._settings.sent, stretch.signal.polarizations
        hypotheses = stretch.hypotheses(most_cycles)
        if not sent:
            return _Found(
                *blind.lock(
                    stretch, hypotheses, last.is_one_inverted if last and is_early else None
                )
            )
        expected = _expected(first, last)
        try:
            found = data_aided.matches(stretch, hypotheses, sent, expected, is_early)
        except NoLockError:
            if last and (sent.length or math.inf) < (expected + stretch.periods) * pols:
                return _Found(*blind.lock(stretch, hypotheses))  # past the last known symbol
            raise
        most_periods = max(stretch.periods // 3, LEAST_PERIODS) if is_short else stretch.periods
        if last:  # symbols that it trains on again are lost, so it first tries without
            most_periods = min(most_periods, _RETRAINING_PERIODS)
            with suppress(NoLockError):
                attempt, lock = blind.best_of(
                    stretch, hypotheses, [found[0].hypothesis], found[0].step, True
                )
                if labelled := blind.labelled(attempt, lock, sent, found[0].place):
                    return _Found(attempt, *labelled)
        attempt, lock, place, points = data_aided.lock(stretch, found, sent, most_periods)
        return _Found(attempt, lock, place, len(points))

    def _answer(self, found: _Found, first: int, glance: Glance, budget: Budget) -> Answer:
        attempt, lock, place, trained = found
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
            glance,
            first + skipped,
            skipped,
            stretch.front.tail_periods,
            lock.noise_variance,
            stretch.front.shift_cycles(hypothesis) * lock.step,
            hypothesis.conjugates[0],
            lock.conjugates[0],
            bool(inverted[0] != inverted[-1]),
            stretch.front.found_ps_nm,
            sync,
        )
        return Answer(skipped, lock, LockState(acquired, None, glance.power, None, budget))


def _expected(period: int, last: Acquired | None) -> int:
    """The sent period that this one of the output is, if nothing has jumped since the last lock."""
    return period + (last.sync.offsets[0] if last and last.sync else 0)


def _best_lock(
    stretch: Stretch, ranges: tuple[float, ...], lock_on: Callable[[Stretch, float], _Found]
) -> _Found:
    """With a steady carrier, if that holds; or else with a ramp, if that does better."""
    failures, steady = [], None
    for most_cycles in ranges:
        try:
            steady = lock_on(stretch, most_cycles)
            break
        except NoLockError as error:
            failures.append(error)
    steady_nats = -math.inf
    if steady:
        tried, holds = drift.trial(steady.attempt, steady.lock, stretch.periods)
        if holds:
            return steady
        steady_nats = sum(tried.evidence_nats)
    failed = {error.failure.stage for error in failures}
    start = None if Stage.LOOP in failed else drift.without_ramp(stretch)
    if start and (failed != {Stage.PLACE} or drift.is_steep(start)):  # a slight one hides no match
        try:
            found = lock_on(start, max(WIDEST_CYCLES, *ranges))
        except NoLockError as error:
            failures.append(error)
        else:
            found.attempt.widen(stretch.periods)
            tried, _ = drift.trial(found.attempt, found.lock, stretch.periods)
            # The ramp costs the receiver's IQ correction and some training, so it must gain
            # clearly: in evidence, or in noise once the evidence has levelled off.
            is_cleaner = steady and found.lock.noise_variance < 0.8 * steady.lock.noise_variance
            if sum(tried.evidence_nats) > (0.95 if is_cleaner else 1.02) * steady_nats:
                return found
    if steady:
        return steady
    raise max(failures, key=lambda error: error.failure.stage.progress)


def _pilots(sent: Sent, offsets: tuple[int, ...], start: int, count: int) -> np.ndarray:
    pitch = PILOT_SPACING * len(offsets)
    stretches = (sent((start + at) * len(offsets), count * pitch) for at in offsets)
    return np.stack([symbols[pol::pitch] for pol, symbols in enumerate(stretches)], axis=1)


def plan_for(
    front: Front, settings: Settings, branches: int, acquisition_periods: int
) -> tuple[_native.equalizer_plan, _native.interpolator]:
    """And its clock."""
    signal, clock = front.signal, stages.clock_interpolator(front.signal)
    plan = _native.equalizer_plan(
        branches,
        settings.taps,
        alphabet_of(signal),
        clock,
        _checks.real("adaptation", settings.adaptation, 0, 0.25),
        2 * np.pi * (0.02 + signal.rolloff / 8),  # the taps make up for that much detuning
        acquisition_periods,
        front.margin,
        PILOT_SPACING,
        settings.report_periods,
    )
    return plan, clock


def equalizer(
    front: Front, settings: Settings, branches: int = 1, offset_cycles: float = 0
) -> _native.kernel:
    """`offset_cycles` is the carrier that the link states, which widens the search."""
    acquirer = _Acquirer(front, settings, branches, offset_cycles)
    return _native.equalizer(acquirer.plan, acquirer)
