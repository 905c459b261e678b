# SPDX-License-Identifier: GPL-3.0-or-later
"""Importance sampling in a sweep. A receiver's batches at a power are drawn in turn, by one task
after another, so that timing cannot change an estimate."""

import functools
from collections.abc import Iterator
from typing import Any

from .._model.link import budget_of
from .._rare.estimate import LEAST_EFFECTIVE_ERRORS, Sums
from .._rare.sampler import BATCH_DRAWS, Sampler
from . import tasks
from .plan import Place, Plan
from .results import Estimate, Estimates, SweepResults
from .settings import Settings
from .workers import Workers

_BATCHES_A_TASK = 8
_LEAST_VARIANCE = 1e-6  # below it, the kernels' rounding is no longer small beside the noise
_MOST_NAMED = 6

_sampler = functools.lru_cache(maxsize=4)(Sampler)


def draw_on(settings: Settings, power_dbm: float, name: str, so_far: Estimate | None) -> Estimate:
    """A task. It is pure, so any thread or machine may run it."""
    if so_far:
        sums, eta_scale = so_far
    else:
        (tuned,) = tasks.tune(settings.counting([name]), power_dbm)
        sums, eta_scale = Sums(), tuned.tuning.eta_scale
    sampler = _sampler(settings.link.replace(power_dbm=power_dbm), name, eta_scale, settings.seed)
    for _ in range(0 if sampler.is_below_floor else _BATCHES_A_TASK):
        count = min(BATCH_DRAWS, settings.symbols - sums.draws)
        sums = sums.plus(sampler.draw(sums.draws // BATCH_DRAWS, count))
        if Estimate(sums, eta_scale).is_final(settings):
            break
    return Estimate(sums, eta_scale)


def advance(plan: Plan, estimates: Estimates, workers: Workers) -> Iterator[None]:
    """Brings `estimates` to their final sums, and yields as it goes."""
    keys = [(place, name) for place in plan.places for name in plan.cases[place.case].sampled]

    def is_final(key: tuple[Place, str]) -> bool:
        return key in estimates and estimates[key].is_final(plan.cases[key[0].case])

    waiting = [key for key in reversed(keys) if not is_final(key)]
    running: dict[Any, tuple[Place, str]] = {}
    while waiting or running:
        while waiting and len(running) < workers.slots:
            (case, power_dbm), name = key = waiting.pop()
            arguments = plan.cases[case], power_dbm, name, estimates.get(key)
            running[workers.submit(draw_on, *arguments)] = key
        for future, estimate in workers.wait(running).items():
            estimates[key := running.pop(future)] = estimate
            if not is_final(key):
                waiting.append(key)
        yield


def diagnostics(results: SweepResults) -> Iterator[str]:
    """Warnings about a finished sweep's estimates."""
    plan, degenerate, wide, rounded = results._plan, [], [], []
    for (at, name), (sums, _) in sorted(results._estimates.items()):
        settings, power_dbm = plan.cases[at.case], at.power_dbm
        place = f"{name} at {plan.in_words(at)}"
        if sums.is_degenerate:
            degenerate.append(place)
        elif not sums.is_within(settings.precision):
            wide.append(place)
        variance = budget_of(settings.link).at_power(power_dbm).symbol_variance
        if variance < _LEAST_VARIANCE and not (sums.is_below_floor or sums.is_unweighted):
            rounded.append(place)
    if degenerate:
        yield (
            f"method: the weights are degenerate for {_listed(degenerate)}: fewer than "
            f"{LEAST_EFFECTIVE_ERRORS} draws carry the estimate, so it may be far too low and its "
            "interval goes up to 1; raise symbols"
        )
    if wide:
        yield (
            f"precision: {settings.precision:g} was not reached in {settings.symbols} draws for "
            f"{_listed(wide)}, so the interval is wider; raise symbols"
        )
    if rounded:
        yield (
            f"power_dbm: the SNR passes 60 dB for {_listed(rounded)}, where single precision moves "
            "the decisions; the interval does not allow for that"
        )


def _listed(places: list[str]) -> str:
    more = len(places) - _MOST_NAMED
    return ", ".join(places[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")
