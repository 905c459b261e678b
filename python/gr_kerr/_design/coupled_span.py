# SPDX-License-Identifier: GPL-3.0-or-later
"""One span of the coupled channel: its nonlinear steps, and each neighbour's XPM terms.

Times count symbol periods, and phases turns.
"""

import math
from typing import NamedTuple

import numpy as np

from .._model.elements import Fiber
from .._model.grid import Grid
from .._model.power_map import Passage
from .._model.signal import Signal
from .steps import GROWTH

_STEP_PHASE_RAD = 0.02  # of the channel's mean Kerr phase
_STEPS_A_SYMBOL = 0.75  # of the channel's spreading, where the power still counts
# A neighbour's whole band is given its centre's walk-off within a term, which errs as the square
# of its width over its distance. So that sets its share of the steps.
_TERM_SHARE = 2.5
_WIDEST_CORNERS = 100  # the walk-off is a one-pole filter, which has 0.6 % of its energy beyond
# A term has its length's true variance, but one exponential's timing. With more than this behind
# the power's lowest point, the fall and the rise get a term each.
_MOST_RISING_SHARE = 0.1
_LEAST_NEPERS = 0.02  # with less, the filter's closed form would cancel in single precision
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)


class DispersionTurns(NamedTuple):
    """A km, of each channel: the factors of f, f^2 and f^3, with f in cycles a period."""

    early: np.ndarray  # than the channel under test
    square: np.ndarray
    cube: np.ndarray


class XpmTerms(NamedTuple):
    """Columns, in the order of the steps."""

    step: np.ndarray
    channel: np.ndarray
    is_last: np.ndarray  # with that channel in the span
    start_km: np.ndarray
    end_km: np.ndarray
    rad_per_watt: np.ndarray
    nepers: np.ndarray
    band: np.ndarray  # cycles a period on each side, that the walk-off leaves


class SpanPlan(NamedTuple):
    turns: DispersionTurns
    nonlinear_km: np.ndarray
    rad_per_watt: np.ndarray
    xpm_terms: XpmTerms


def working_sps(signal: Signal) -> int:
    """Two samples a symbol hold a channel's Kerr products, unless its roll-off is wide."""
    return min(signal.sps, 2 if signal.rolloff <= 0.5 else 3)


def _turns_per_km(grid: Grid, span: Fiber) -> DispersionTurns:
    """The fibre's dispersion phase, expanded about each carrier."""
    square, cube = np.divide(span.phases_rad_km(grid.signal.symbol_rate), 2 * np.pi)
    carriers = grid.offsets_hz / grid.signal.symbol_rate
    delays = (2 * square + 3 * cube * carriers) * carriers
    return DispersionTurns(
        delays - delays[0], square + 3 * cube * carriers, np.full(len(carriers), cube)
    )


def _decay_per_km(span: Fiber) -> float:
    return max(GROWTH * span.alpha_per_km, 1e-6 / max(span.km, 1))


def _edges_km(span: Fiber, steps: int) -> np.ndarray:
    shares, decay = np.linspace(0, 1, steps + 1), _decay_per_km(span)
    if span.gain_nepers:
        return span.km * span.profile.places(shares, GROWTH)
    return -np.log1p(shares * math.expm1(-decay * span.km)) / decay


def _distances(grid: Grid) -> np.ndarray:
    """Of each neighbour, in the higher of its symbol rate and the channel under test's."""
    rates = np.maximum(grid.symbol_rates[1:], grid.signal.symbol_rate)
    return abs(grid.offsets_hz[1:] - grid.offset_hz) / rates


def _rising_share(span: Fiber) -> float:
    """Of its XPM, which goes as the power's square: what arises past the lowest power."""
    if not span.gain_nepers:
        return 0.0
    z = np.linspace(0, 1, 65)
    lowest, whole = span.profile.integral(np.array([z[span.profile.nepers(z).argmin()], 1]), 2)
    return float(1 - lowest / whole)


def steps_for(passage: Passage) -> int:
    grid, span = passage.grid, passage.fiber
    decay = _decay_per_km(span)
    counting_km = -math.expm1(-decay * span.km) / decay
    if span.gain_nepers:
        counting_km = span.km * float(span.profile.integral(np.array(1), GROWTH))
    spread = 2 * abs(_turns_per_km(grid, span).square[0]) * counting_km
    # A wider neighbour spreads sooner, which counts if it is near.
    widening = (grid.symbol_rates[1:] / grid.signal.symbol_rate) ** 2
    widening *= np.minimum(_TERM_SHARE / _distances(grid) ** 2, 1)
    spread *= widening.max(initial=1)
    phase_rad = span.kerr_rad_w * grid.power_w
    return max(math.ceil(3 + _STEPS_A_SYMBOL * spread), math.ceil(phase_rad / _STEP_PHASE_RAD))


def plan(passage: Passage, steps: int, is_plain: bool = False) -> SpanPlan:
    """Its Kerr phases are of a watt at each channel's launch. `is_plain` has a term for every
    neighbour in every step, at the full rate."""
    grid, span = passage.grid, passage.fiber
    turns = _turns_per_km(grid, span)
    if not (span.km and span.kerr_per_w_km):
        none = np.zeros(0, int)
        return SpanPlan(turns, np.zeros(1), np.zeros(1), XpmTerms(*[none] * 8))
    edges = _edges_km(span, steps)
    halves = np.diff(edges)[:, None] / 2
    z = edges[:-1, None] + halves * (1 + _NODES)
    p = span.power_profiles(grid, z.ravel()).reshape(-1, *z.shape)
    # By channel, from the span's start to each edge: the integrals of p, p z and p^2.
    sums = np.pad(
        np.cumsum((np.array([p, p * z, p * p]) * halves * _WEIGHTS).sum(3), 2),
        ((0, 0), (0, 0), (1, 0)),
    )
    step_km, step_moment = np.diff(sums[:2, 0])
    nonlinear_km = np.where(step_km > 0, step_moment / np.maximum(step_km, 1e-300), z.mean(axis=1))

    least = min(steps, 2) if _rising_share(span) > _MOST_RISING_SHARE else 1
    counts = np.clip(np.rint(_TERM_SHARE * steps / _distances(grid) ** 2), least, steps)
    counts = np.full(len(counts), steps) if is_plain else counts.astype(int)
    channel = np.repeat(np.arange(1, 1 + grid.interferers), counts)
    count = counts[channel - 1]
    index = np.arange(len(channel)) - (np.cumsum(counts) - counts)[channel - 1]
    first, last = index * steps // count, (index + 1) * steps // count
    effective, moment, square = np.maximum(sums[:, channel, last] - sums[:, channel, first], 1e-300)
    step = np.clip(
        abs(nonlinear_km - (moment / effective)[:, None]).argmin(axis=1), first, last - 1
    )
    length = edges[last] - edges[first]
    nepers = _nepers(square * length / effective**2)
    nepers *= np.where(p[channel, last - 1, -1] > p[channel, first, 0], -1, 1)  # by Raman gain
    walked = abs(turns.early[channel]) * sums[0, channel, -1] ** 2 / sums[2, channel, -1]
    band = np.where(is_plain, np.inf, _WIDEST_CORNERS / (np.pi * walked + 1e-9))
    columns = (
        step,
        channel,
        index == count - 1,
        edges[first],
        edges[last],
        span.kerr_per_w_km * np.exp(passage.before.nepers[channel]) * effective,
        nepers,
        band,
    )
    order = np.argsort(step, kind="stable")
    xpm_terms = XpmTerms(*(column[order] for column in columns))
    return SpanPlan(turns, nonlinear_km, span.kerr_per_w_km * passage.gain * step_km, xpm_terms)


def _nepers(peakedness: np.ndarray) -> np.ndarray:
    """Of the exponential whose mean square is that many times its mean's square. With the integral,
    that fixes both the mean phase and its variance, whatever Raman scattering does to the
    profile."""
    nepers = np.geomspace(_LEAST_NEPERS, 80, 400)
    return np.interp(peakedness, nepers / 2 / np.tanh(nepers / 2), nepers)
