# SPDX-License-Identifier: GPL-3.0-or-later
"""Blind acquisition: the CMA, then BPS, then least squares on the decisions; and the lock test."""

import itertools
import math

import numpy as np

from .._estimation import cma, goodness_of_fit, sequence_sync
from .._estimation.sequence_sync import Place
from .._model.sent import Sent
from .._model.signal import Signal
from . import decisions, least_squares
from .attempt import Attempt, Lock, Stretch
from .data_aided import FIRST_PERIODS, LEAST_PERIODS
from .failures import NoLockError, Stage
from .front import Hypothesis
from .hypotheses import Hypotheses

_USUAL_PERIODS = 8192
_TIED_SHARE = 0.6  # of the strongest tone
# The tracker's evidence is a likelihood ratio against points of random phase, and it knows only the
# past. So with no lock it passes T nats less than once in e^T tries. Taps that were fitted to the
# same points gain under a nat each.
_EVIDENCE_NATS = 20
# Of a true lock's evidence. Part of another constellation can give some, and so can a blur with the
# same outline; so the evidence must also exceed what a G-test finds against the constellation.
_LEAST_SHARE = 0.4
# Widely linear taps can put the real parts of two turning signals in I and Q, which makes a square
# and so passes the lock test. Their direct filter then gives half of the power; an IQ skew of half
# a symbol leaves it 0.82.
_LEAST_DIRECT_SHARE = 0.65
_LABEL_PERIODS, _LABEL_REACH = 512, 10


def _is_predictable(points: np.ndarray, has_tone: bool) -> bool:
    """Taps can make noise so narrow that the phase loop follows it, and the test then fails to
    hold. Unrelated symbols give each lag 1 / n; a noisy signal behind a filter, under a tenth."""
    lagged = [np.sum(points[k:] * points[:-k].conj(), axis=0) for k in range(1, 9)]
    shares = np.sum(abs(np.array(lagged) / np.sum(abs(points) ** 2, axis=0)) ** 2, axis=0)
    return bool(shares.max() > (0.1 if has_tone else 0.02) + 30 / len(points))


def lock(
    stretch: Stretch, hypotheses: Hypotheses, is_one_inverted: bool | None = None
) -> tuple[Attempt, Lock]:
    """Only the hypothesis that undoes the dispersion has the whole clock tone. An earlier lock
    may have shown whether one polarisation is inverted, which halves the work."""
    steps, strength = hypotheses.steps()
    tones = {
        hypothesis: tone.strength
        for hypothesis, tone in zip(hypotheses.all, hypotheses.tones, strict=True)
        if (stretch.front.is_dispersive or not hypothesis.conjugates[0])
        and is_one_inverted in (None, len(set(hypothesis.conjugates)) > 1)
    }
    candidates = [r for r in tones if tones[r] > _TIED_SHARE * max(tones.values()) or strength < 2]
    try:
        return best_of(stretch, hypotheses, candidates or [*tones], steps[0], strength > 1)
    except NoLockError:
        if len(steps) == 1:
            raise
    return best_of(stretch, hypotheses, candidates or [*tones], steps[1], strength > 1)


def best_of(
    stretch: Stretch,
    hypotheses: Hypotheses,
    candidates: list[Hypothesis],
    step: float,
    has_tone: bool,
) -> tuple[Attempt, Lock]:
    """A wrong hypothesis can give a poor lock, so each is tried. Of equals, the first is taken."""
    found: list[tuple[float, Attempt, Lock]] = []
    failures = []
    for plain in candidates:
        variants = [plain]
        if has_tone and stretch.corrects_rx_iq:
            # Near half a symbol, the tone cannot tell whether Q is early or late.
            skews = (deskewed := hypotheses.deskewed(plain, step)).skews
            options = ({skew, -skew} if abs(skew) > 0.25 else {skew} for skew in skews)
            variants += [
                deskewed._replace(skews=own) for own in itertools.product(*options) if any(own)
            ]
        for hypothesis in variants:
            try:
                attempt, made = _tried(stretch, hypothesis, step, has_tone)
            except NoLockError as failure:
                failures.append(failure)
            else:
                found.append((made.noise_variance * 1.05 ** len(found), attempt, made))
    if not found:
        raise max(failures, key=lambda error: error.failure.stage.progress)
    return min(found, key=lambda each: each[0])[1:]


def _first_decisions(
    signal: Signal, rows: np.ndarray, outputs: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The points and the phases. A PRBS's symbols are related to their neighbours, which leads the
    CMA to mix them; so where its points are a blur, taps too few to reach those may do better."""
    best, pols = decisions.decided(signal, outputs), signal.polarizations
    middle = rows.shape[1] // pols // 2
    for reach in (1, 2):
        if decisions.is_clear(signal, best.error) or len(signal.rings.values) == 1:
            break
        few = np.ascontiguousarray(rows[:, (middle - reach) * pols : (middle + reach + 1) * pols])
        found = decisions.decided(signal, cma.separated(signal, few, None, math.inf))
        best = found if found.error < 0.95 * best.error else best
    return best.points, best.phases_rad


def _tried(
    stretch: Stretch, hypothesis: Hypothesis, step: float, has_tone: bool
) -> tuple[Attempt, Lock]:
    signal, attempt = stretch.signal, Attempt(stretch, hypothesis, step)
    # The nearer the symbols are to Gaussian, the more it takes to tell them from noise.
    symbols_kurtosis = cma.symbols_kurtosis(signal)
    most = _USUAL_PERIODS if symbols_kurtosis < -0.6 else math.inf
    periods = int(min(stretch.periods / max(step, 1), most if has_tone else 2 * FIRST_PERIODS))
    rows, image = attempt.rows(periods)
    # Noise has a kurtosis of 0, within 2 / sqrt(n), and the first few taps take some 5 times that
    # off. This only spares work, so a clock tone halves it.
    needed = -max(0.25 * -symbols_kurtosis, 14 / math.sqrt(periods)) / (1 + has_tone)
    may_use_rx_image = signal.is_proper or abs(hypothesis.cycles) > 0.02
    outputs = cma.separated(signal, rows, image if may_use_rx_image else None, needed)
    if not (kurtosis := max(cma.kurtosis(signal, y) for y in outputs.T)) < needed:
        raise NoLockError(Stage.SEPARATION if has_tone else Stage.SIGNAL, kurtosis, needed)

    points, phases = _first_decisions(signal, rows, outputs)
    # The front's shift moves in whole bins, and turns its output by a known ramp.
    shift = stretch.front.shift_cycles(hypothesis)
    attempt.centre_on(least_squares.slope_of(phases.mean(axis=1)))
    shift = stretch.front.shift_cycles(attempt.hypothesis) - shift
    phases -= 2 * np.pi * shift * step * np.arange(periods)[:, None]
    for round_ in range(4):
        rows, image = attempt.rows(len(points))
        fit = least_squares.fit(
            rows, image, points, phases, attempt.may_use_tx_image and round_ > 0
        )
        outputs = fit.outputs / np.sqrt(np.mean(abs(fit.outputs) ** 2, axis=0))
        if round_ < 3:
            points, phases = (
                decisions.nearest(signal, outputs * math.sqrt(1 + fit.error)),
                fit.phases_rad,
            )
            attempt.retime(least_squares.lateness(fit, points, signal.rolloff))
        if round_ == 1 and len(sound := least_squares.sound_range(fit)) >= LEAST_PERIODS:
            attempt.skip(sound.start)
            points, phases = points[sound.start : sound.stop], phases[sound.start : sound.stop]

    direct = np.mean(abs(rows @ fit.weights[:, 0].reshape(len(fit.weights), -1).T) ** 2, axis=0)
    if signal.is_proper and any(
        direct < _LEAST_DIRECT_SHARE * np.mean(abs(fit.outputs) ** 2, axis=0)
    ):
        raise NoLockError(Stage.MIXTURE)
    # Distances to decisions would give too little.
    variance = float(np.mean([each.variance for each in goodness_of_fit.fits(signal, outputs)]))
    gains = 1 / np.sqrt(np.mean(abs(fit.outputs) ** 2, axis=0) * (1 + variance))
    fit = fit._replace(weights=fit.weights * gains[:, None, None, None], biases=fit.biases * gains)
    # Where a dispersed signal begins, its symbols lack their tails, and decisions do not show that.
    for tail in dict.fromkeys((0, min(stretch.front.margin // 2, len(points) // 2))):
        attempt.skip(tail)
        rest = fit._replace(phases_rad=fit.phases_rad[tail:])
        made = attempt.lock(rest, variance, (False,) * signal.polarizations)
        held, evidence, expected, _ = attempt.tried(made, len(points) - tail)
        needed = max(_EVIDENCE_NATS + fit.free_taps, _LEAST_SHARE * expected * len(held))
        if len(held) >= min(LEAST_PERIODS, len(points) // 2) and min(evidence) >= needed:
            break
    else:
        raise NoLockError(Stage.DECISIONS, min(evidence), needed)
    for each, nats in zip(goodness_of_fit.fits(signal, held), evidence, strict=True):
        if (misfit := (each.misfit_nats - 4 * each.misfit_error_nats) * len(held)) > nats:
            raise NoLockError(Stage.DECISIONS, nats, misfit)
    if (not has_tone or variance > 0.25) and _is_predictable(held, has_tone):
        raise NoLockError(Stage.MIXTURE)
    return attempt, made


def labelled(attempt: Attempt, made: Lock, sent: Sent, near: Place) -> tuple[Lock, Place] | None:
    """The known symbols only name each output, its turn and its place, which spends none of
    them."""
    signal, y = attempt.stretch.signal, attempt.tried(made, _LABEL_PERIODS).points
    starts = [at + attempt.first for at in near.periods]
    reaches = [range(at - _LABEL_REACH, at + _LABEL_REACH + 1) for at in starts]
    found = sequence_sync.align(signal, sent, y, reaches) if len(y) else None
    if not found or min(abs(output.gain) for output in found) < 0.7:  # a slip lowers it from 1
        return None
    outs, conjugates = [o.column for o in found], tuple(o.is_conjugate for o in found)
    places = tuple(output.period - attempt.first for output in found)
    symmetry = 2 * np.pi / signal.symmetry_folds
    angles = np.angle([o.gain.conjugate() if o.is_conjugate else o.gain for o in found])
    turns = np.exp(-1j * symmetry * np.rint(angles / symmetry))
    each_filter = np.stack([turns, turns.conj(), turns], axis=1)[:, :, None, None]
    made = made._replace(
        weights=made.weights[outs] * each_filter,
        biases=made.biases[outs] * turns,
        phases_rad=made.phases_rad[outs],
        conjugates=conjugates,
    )
    # Blind taps may settle a period apart, but X and Y must come out as they were sent.
    apart = near.periods[-1] - near.periods[0]
    if not (aligned := _last_delayed(made, places[-1] - places[0] - apart)):
        return None
    places = (places[0], places[0] + apart)[: len(outs)]
    return aligned, near._replace(periods=places, conjugates=conjugates)


def _last_delayed(made: Lock, periods: int) -> Lock | None:
    """None if the taps that fall off the end would raise the noise by over 1 %."""
    weights, phases_rad, shift = made.weights.copy(), made.phases_rad.copy(), 2 * periods
    fallen = slice(shift) if shift >= 0 else slice(shift, None)
    if np.sum(abs(weights[-1, :, fallen]) ** 2) * made.input_power > 0.01 * made.noise_variance:
        return None
    weights[-1, :, fallen] = 0
    weights[-1] = np.roll(weights[-1], -shift, axis=1)
    phases_rad[-1] -= periods * made.rad_per_period
    return made._replace(weights=weights, phases_rad=phases_rad)
