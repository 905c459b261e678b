# SPDX-License-Identifier: GPL-3.0-or-later
"""Data-aided acquisition: sequence synchronisation, then least squares on the known symbols."""

import math
from typing import NamedTuple

import numpy as np

from .._estimation import sequence_sync
from .._estimation.sequence_sync import Place
from .._model.sent import Sent
from . import least_squares
from .attempt import Attempt, Lock, Stretch
from .failures import NoLockError, Stage
from .front import Front, Hypothesis
from .hypotheses import Hypotheses
from .least_squares import Fit

LEAST_PERIODS = 256
FIRST_PERIODS = 2048  # in which 150 ppm move the timing by a sixth of a symbol each way
_SYNC_PERIODS = 4096
_MOST_CYCLES = 0.12  # by which the carrier may be off the band's centre
# With a quarter of the output's power explained, the SNR is -5 dB. Less cannot be followed.
WORST_ERROR = 0.75


class Match(NamedTuple):
    """The known symbols, as one hypothesis of the stretch shows them."""

    hypothesis: Hypothesis
    step: float
    place: Place


def matches(
    stretch: Stretch, hypotheses: Hypotheses, sent: Sent, expected: int, searches_widely: bool
) -> list[Match]:
    """Those that the search cannot tell apart, likeliest first."""
    signal, candidates = stretch.signal, hypotheses.all
    steps, tone = hypotheses.steps()
    matched = [hypotheses.matched(hypothesis) for hypothesis in candidates]

    def seen(step: float, periods: int) -> list[np.ndarray]:
        start, count = stretch.front.margin, 2 * min(periods, stretch.periods)
        return [
            sequence_sync.products_of(stretch.clock.run(m, start, step, count)) for m in matched
        ]

    def search(places: range, periods: int) -> list[Match]:
        found: list[Match] = []
        for step in steps:
            each = sequence_sync.find(signal, sent, seen(step, periods), places, expected)
            found += map(Match, candidates, [step] * len(each), each)
            if tone > 2 and any(place.is_sure for place in each) and signal.is_proper:
                break
        return found

    found = search(sequence_sync.near(expected, stretch.periods), _SYNC_PERIODS)
    if not any(each.place.is_sure for each in found):
        found += search(sequence_sync.near(expected, stretch.periods), stretch.periods)
    if not any(each.place.is_sure for each in found) and (searches_widely or tone > 1):
        found += search(
            sequence_sync.everywhere(signal, sent, expected, stretch.periods), stretch.periods
        )
    if not (sure := [each for each in found if each.place.is_sure]):
        start = sent(0, 4096)
        if len(signal.points) > 2 and start.max() == 1:
            raise NoLockError(Stage.BITS, 0, signal.bits_per_symbol)
        best = max((each.place for each in found), key=lambda place: place.nats)
        raise NoLockError(
            Stage.PLACE if tone > 1 else Stage.SIGNAL_OR_SENT, best.nats, best.needed_nats
        )

    def merit(each: Match) -> float:  # of equals, the usual hypothesis is taken
        return each.place.merit * (1 - 0.03 * candidates.index(each.hypothesis))

    sure.sort(key=merit, reverse=True)
    kept: dict[tuple[bool, ...], Match] = {}
    for each in (each for each in sure if merit(each) > 0.6 * merit(sure[0])):
        flags = each.hypothesis.conjugates
        # With no dispersion to undo, conjugating all is the same as conjugating the points.
        kept.setdefault(flags if stretch.front.is_dispersive else (flags[0] == flags[-1],), each)
    return list(kept.values())


def is_near(front: Front, samples: np.ndarray, cycles: float, sent: Sent, expected: int) -> bool:
    """A quick look for the known symbols where they are expected, which costs no more than tracking
    the stretch."""
    hypotheses, pols = Hypotheses(front, samples[: 2 * FIRST_PERIODS], 0), samples.shape[1]
    ways = [Hypothesis((False,) * pols, cycles), Hypothesis((True,) * pols, -cycles)]
    products = [
        sequence_sync.products_of(hypotheses.matched(way))
        for way in ways[: 1 + front.is_dispersive]
    ]
    places = range(expected - FIRST_PERIODS, expected + FIRST_PERIODS)
    return any(
        each.is_sure for each in sequence_sync.find(front.signal, sent, products, places, expected)
    )


def first_fit(attempt: Attempt, points: np.ndarray) -> Fit:
    rows, _ = attempt.rows(len(points), with_image=False)
    return least_squares.fit(
        rows, None, points, least_squares.first_phases(rows, points, _MOST_CYCLES), False
    )


def full_fit(attempt: Attempt, points: np.ndarray) -> Fit:
    """Behind a matched filter that is on the carrier, and with the filters for IQ faults."""
    rows, image = attempt.rows(len(points))
    phases = least_squares.first_phases(rows, points, 0.01)
    return least_squares.fit(rows, image, points, phases, attempt.may_use_tx_image)


def variance_of(error: float) -> float:
    """Of the points, once the bias of a least-squares output with that error is undone."""
    error = min(error, 0.999)
    return max(error / (1 - error), 1e-5)


def deskew(attempt: Attempt, points: np.ndarray) -> None:
    """Where the taps may not use the image, a delay of Q can still be undone, as it keeps the
    noise."""

    def error(pol: int, skew: float) -> float:
        skews = list(attempt.hypothesis.skews)
        skews[pol] = skew
        attempt.assume(attempt.hypothesis._replace(skews=tuple(skews)))
        return first_fit(attempt, points).error

    plain, pols = attempt.hypothesis, points.shape[1]
    before = after = error(0, 0)
    for pitch in (0.3, 0.1):
        for pol in range(pols):
            now = attempt.hypothesis.skews[pol]
            early, late = error(pol, now - pitch), error(pol, now + pitch)
            curve = early + late - 2 * after
            move = (early - late) / (2 * curve) if curve > 0 else np.sign(early - late) * 2
            after = error(pol, float(np.clip(now + pitch * np.clip(move, -2, 2), -0.6, 0.6)))
    if len(points) * pols * math.log(before / after) < 10:  # a chance of e^-10 with no skew
        attempt.assume(plain)


def lock(
    stretch: Stretch, found: list[Match], sent: Sent, most_periods: int
) -> tuple[Attempt, Lock, Place, np.ndarray]:
    """It trains on known symbols within `most_periods` of the first, and returns their points."""
    signal = stretch.signal
    competing: list[tuple[float, Attempt, Place, np.ndarray, int, Fit]] = []
    for hypothesis, step, place in found:
        attempt, periods = Attempt(stretch, hypothesis, step), int(stretch.periods / max(step, 1))
        points = sequence_sync.points_at(signal, sent, place, periods)
        (known,) = np.nonzero(np.isfinite(points).all(axis=1))
        if place.is_looped and len(known) < 3 * FIRST_PERIODS:
            raise NoLockError(Stage.LOOP, 0, sent.length or 0)
        if len(known) < LEAST_PERIODS:
            raise NoLockError(Stage.KNOWN, len(known), LEAST_PERIODS)
        attempt.skip(int(known[0]))
        left = (
            math.inf
            if sent.length is None
            else sent.length // signal.polarizations - max(place.periods) - known[0]
        )
        # Some must be left to be scored.
        most = most_periods if left > 1.5 * most_periods else max(left // 3, LEAST_PERIODS)
        points, most = points[known[0] : known[-1] + 1], int(most)
        first = first_fit(attempt, points[: min(most, FIRST_PERIODS)])
        competing.append(
            (first.error * 1.03 ** len(competing), attempt, place, points, most, first)
        )
    _, attempt, place, coming, most, fit = min(competing, key=lambda each: each[0])
    points = coming[:most]

    attempt.retime(least_squares.lateness(fit, points[:FIRST_PERIODS], signal.rolloff))
    attempt.centre_on(least_squares.slope_of(fit.phases_rad.mean(axis=1)))
    if stretch.corrects_rx_iq and not attempt.may_use_rx_image:
        deskew(attempt, points[:FIRST_PERIODS])

    # The clock's rate is learnt on ever more, until it holds to the end.
    for periods in (min(len(points), 3 * FIRST_PERIODS), *[most] * 4):
        fit = full_fit(attempt, points[:periods])
        sound = least_squares.sound_range(fit)
        lateness = least_squares.lateness(fit, points[:periods], signal.rolloff)
        # A timing error t adds 3.3 t^2 to the noise. Under 1 % of it is left to the tracker.
        is_timed = 3.3 * (lateness * len(fit.errors)) ** 2 / 12 < 0.01 * fit.error
        if len(sound) < LEAST_PERIODS // 2 or (len(sound) == len(points) and is_timed):
            break
        attempt.retime(lateness)
        attempt.skip(sound.start)
        coming = coming[sound.start : sound.stop if sound.stop < len(points) <= periods else None]
        points = coming[:most]
    else:
        fit = full_fit(attempt, points)
    error, variance = fit.error, variance_of(fit.error)
    made = attempt.lock(fit, variance, place.conjugates)
    if error > WORST_ERROR or len(attempt.tried(made, LEAST_PERIODS).points) < LEAST_PERIODS // 2:
        raise NoLockError(Stage.FIT, -10 * math.log10(variance))
    return attempt, made, place, points
