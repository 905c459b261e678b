# SPDX-License-Identifier: GPL-3.0-or-later
"""The steps of the symmetric split-step Fourier method (SSFM): Agrawal, Nonlinear Fiber Optics.

A step is linear, exp(i quadratic f^2 + i cubic f^3 + tilt f + level) with f in cycles a sample, and
then nonlinear, exp(i kerr |a|^2). The field keeps its launch scale, so the loss is in `kerr`.
"""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from .._model.elements import Fiber
from .._model.grid import Grid
from .._model.line import Line
from .._model.optics import NEPERS_PER_DB
from .._model.power_map import Passage, PowerMap, power_map
from .._model.power_profile import Profile
from .._model.signal import Signal
from .frames import Frame, delay_samples

GROWTH = 0.4  # lengths go as power^-0.4; the paper's two fibres do best at 0.33 and 0.6
# Of the nonlinear noise, as Gaussian symbols would make it. 0.03 dB is 0.7 %, and QAM makes less.
_NOISE_TOLERANCE = 0.0035
_STRONG_MISMATCH = 2.25  # of _mismatch_rad. Products reach 4, but few of them pass this
_FINE_PIECES = 192  # of a pumped fibre's profile, which then errs by a tenth of that tolerance
_LEAST_CAPPED_STEPS = 100  # with fewer, the decay within a step is the larger error


class Steps(NamedTuple):
    linear: np.ndarray  # rows of quadratic, cubic, tilt and level
    kerr_rad_w: np.ndarray

    @property
    def delays_samples(self) -> np.ndarray:
        return delay_samples(*self.linear.T[:2])

    def undone(self, scale: float) -> "Steps":
        """Backwards, with the signs turned. The last step must be linear only."""
        return Steps(-self.linear[::-1], -scale * np.roll(self.kerr_rad_w[::-1], -1))

    def oversampled(self, factor: int) -> "Steps":
        return Steps(self.linear * [factor**2, factor**3, factor, 1], self.kerr_rad_w)


def joined(parts: Sequence[Steps]) -> Steps:
    return Steps(*map(np.concatenate, zip(*parts, strict=True)))


def _cuts(steps: float, spans: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Stretches that lie in one step and one span: that span, that step, and two rows of the shares
    of the span's steps at which they start and stop."""
    edges = np.linspace(0, spans, max(1, round(steps * spans)) + 1).round(12)
    marks = np.union1d(edges, np.arange(spans))
    span, step = np.floor(marks[:-1]), np.searchsorted(edges, marks[:-1], "right") - 1
    return span, step, np.array([marks[:-1], marks[1:]]) - span


def _stretches(profile: Profile, growth: float, shares: np.ndarray) -> np.ndarray:
    """The centroid of each one's power, and its effective length, both in spans."""
    if not profile.gain_nepers:
        loss = max(profile.loss_nepers, 1e-6)
        return _native.stretches(loss, growth * loss, *shares)
    ends = profile.places(shares, growth)
    effective, moment = (np.diff(profile.integral(ends, 1, k), axis=0)[0] for k in (0, 1))
    return np.array([np.clip(moment / np.maximum(effective, 1e-300), *ends), effective])


def _mismatch_rad(grid: Grid, fiber: Fiber) -> float:
    """Over a span, of the mixing product that the band's two edges put at its centre."""
    half_band = grid.band_share / 2
    quadratic, cubic = fiber.dispersion.phases_rad(grid.signal.sample_rate)
    return 2 * (abs(quadratic) + 3 * abs(cubic) * half_band) * half_band**2


def _growth(grid: Grid, fiber: Fiber, steps: float) -> float:
    # A step over which a product's phase turns once makes it resonate. Where there are steps enough
    # to keep them all short of that, nearly equal ones are far more accurate than growing ones.
    resonant_steps = _STRONG_MISMATCH * _mismatch_rad(grid, fiber) / (2 * math.pi)
    is_capped = grid.signal.pulse_reach and steps >= max(resonant_steps, _LEAST_CAPPED_STEPS)
    return 0.1 if is_capped else GROWTH


def _reached(grid: Grid, fiber: Fiber, z_km: np.ndarray) -> np.ndarray:
    """The linear step from the fibre's start to each of those places."""
    quadratic, cubic = fiber.phases_rad_km(rate := grid.signal.sample_rate)
    level, per_hz = fiber.raman_tilt(grid, z_km)
    return np.stack([quadratic * z_km, cubic * z_km, per_hz * rate / 2, level / 2], axis=-1)


def _levels(powers: PowerMap) -> np.ndarray:
    """The channels against the one under test, at each fibre's input and at the end: a linear step
    for the tilt of ISRS, and then each one's nepers beside that. A plain line has none."""
    grid, tilts = powers.grid, np.array(powers.tilts_per_hz)[:, None]
    linear = tilts / 2 * [0, 0, grid.signal.sample_rate, -grid.offset_hz]
    if powers.line.is_plain:
        return linear
    nepers = np.array([light.nepers for light in (*(s.before for s in powers.spans), powers.end)])
    return np.c_[linear, nepers - nepers[:, :1] - tilts * (grid.offsets_hz - grid.offset_hz)]


def _split(spans: Sequence[Passage], levels: np.ndarray, steps: float) -> Steps:
    """Its linear steps have the columns of `levels`.

    A step may straddle unlike spans, so its nonlinear part sits at the mean of the dispersion that
    the signal has gathered, weighted by the Kerr phase, and not at a mean distance.
    """
    rate = spans[0].grid.signal.sample_rate
    span_of, step_of, shares = _cuts(steps, len(spans))
    bounds = np.searchsorted(span_of, np.arange(len(spans) + 1))
    before, places, phases = np.zeros(levels.shape[1]), [], []
    for span, level, start, stop in zip(spans, levels, bounds, bounds[1:], strict=False):
        fiber, growth = span.fiber, _growth(span.grid, span.fiber, steps)
        centroids, effective = _stretches(fiber.profile, growth, shares[:, start:stop])
        places.append(np.tile(before + level, (len(centroids), 1)))
        places[-1][:, :4] += _reached(span.grid, fiber, fiber.km * centroids)
        phases.append(fiber.kerr_per_w_km * span.gain * fiber.km * effective)
        before[:2] += fiber.dispersion.phases_rad(rate)
    weights = np.concatenate(phases) + 1e-30
    sums = [np.bincount(step_of, weights * column) for column in np.concatenate(places).T]
    means = (sums / np.bincount(step_of, weights)).T
    linear = np.diff(means, axis=0, prepend=0, append=[before + levels[-1]])
    return Steps(linear, np.append(np.bincount(step_of, np.concatenate(phases)), 0))


@lru_cache(maxsize=8)  # a receiver that tunes itself asks many times
def split(grid: Grid, line: Line, steps: float) -> tuple[Steps, np.ndarray]:
    """From launch to the line's end, following its powers but not its filters or its PDL. `steps`
    are a span's, and need not be whole. Each linear step also has a row of the channels' gains, in
    nepers, which is empty on a plain line."""
    levels = _levels(powers := power_map(grid, line))
    if powers.kerr_rad_w:
        linear, kerr_rad_w = _split(powers.spans, levels, steps)
    else:
        linear, kerr_rad_w = levels[-1:], np.zeros(1)
        linear[0, :2] = line.dispersion.phases_rad(grid.signal.sample_rate)
    return Steps(linear[:, :4], kerr_rad_w), linear[:, 4:]


def of_span(span: Passage, steps: int) -> Steps:
    """Through one fibre. It ends with no tilt, as if an amplifier had undone that."""
    if not span.kerr_rad_w:
        phases = span.fiber.dispersion.phases_rad(span.grid.signal.sample_rate)
        return Steps(np.array([[*phases, 0, 0]]), np.zeros(1))
    return _split([span], np.zeros((2, 4)), steps)


def for_kerr_phase(grid: Grid, line: Line, step_rad: float) -> int:
    """The steps a span that keep each one's mean Kerr phase within that."""
    spans = power_map(grid, line).span_counts
    span_rad = max(span.grid.powers_w.sum() * span.fiber.kerr_rad_w for span in spans)
    return max(4, math.ceil(span_rad / step_rad))


def for_snr(grid: Grid, line: Line, most: int) -> int:
    """The steps a span that give the true nonlinear noise; above `most` if none do."""
    return max(
        _for_mixing(float(f"{_mismatch_rad(grid, fiber):.9g}"), fiber.profile, most)
        for fiber in line.fiber_counts
        if fiber.kerr_per_w_km
    )


@lru_cache(maxsize=1024)
def _for_mixing(mismatch_rad: float, profile: Profile, most: int) -> int:
    """To first order, the steps are a quadrature of the four-wave mixing integral. This compares
    the two, over the mismatches that a flat band has, as the Gaussian-noise model weighs them."""
    count = int(np.clip(mismatch_rad, 256, 4096))
    profile = profile._replace(loss_nepers=max(profile.loss_nepers, 1e-5 * NEPERS_PER_DB))
    shares = (np.arange(count) + 0.5) / count
    density, exact = -np.log(shares), abs(profile.mixed(mismatch_rad * shares, _FINE_PIECES)) ** 2
    steps = max(4, math.ceil(mismatch_rad / (4 * math.pi)))  # half-way to the first resonance
    while steps <= most:
        centroids, weights = _stretches(profile, GROWTH, _cuts(steps, 1)[2])
        stepped = np.zeros(count)
        for rows in np.array_split(np.arange(count), 1 + count * steps // 2**20):
            phases = np.outer(mismatch_rad * shares[rows], centroids).astype(np.float32)
            stepped[rows] = sum((f(phases) * weights).sum(axis=1) ** 2 for f in (np.cos, np.sin))
        if np.sum(density * abs(stepped - exact)) <= _NOISE_TOLERANCE * np.sum(density * exact):
            break
        steps = math.ceil(1.06 * steps)
    return steps


def kernel(
    signal: Signal,
    steps: Steps,
    frame: Frame,
    stage_ends: Sequence[int] = (),
    *,
    plates: ArrayLike = (),
    amplifiers: ArrayLike = (),
    ase_w_hz: ArrayLike = (),
    seed: int = 0,
    power_taps: ArrayLike = (),
    widening: int | None = None,
    responses: Sequence[tuple[np.ndarray, np.ndarray]] = (),
    response_of_step: Mapping[int, int] | None = None,
) -> _native.map:
    """`amplifiers` are the numbers of steps after which each of `ase_w_hz` is added."""
    return _native.split_step(
        frame,
        signal.polarizations,
        steps.linear[:, 0],
        steps.kerr_rad_w,
        plates,
        stage_ends or [len(steps.linear)],
        amplifiers,
        signal.sample_rate,
        seed,
        power_taps,
        frame.overlap if widening is None else widening,
        steps.linear[:, 1:],
        ase_w_hz,
        responses,
        response_of_step or {},
    )
