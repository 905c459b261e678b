# SPDX-License-Identifier: GPL-3.0-or-later
"""Where recovered points lie among the sent symbols, by plain correlation."""

import math
from typing import NamedTuple

import numpy as np

from .._model.link import Link
from .._model.sent import UNKNOWN, Sent
from .data_aided import variance_to_assume

_FALSE_ALARM = 1e-6  # that unrelated points get a place
_PROBE_PERIODS = 4096  # tried first, as a cycle slip can cancel a longer sum
_MOST_LAGS, _MOST_ENDLESS_LAGS, _BLOCK_LAGS = 2**24, 2**20, 2**17
_RUN_PERIODS = 128
_CLEARLY = 1.1  # by which a swap or a conjugate must beat the plain reading


class Alignment(NamedTuple):
    """Of one sent polarisation. Period k of its column carries sent period k + `delay`."""

    column: int
    delay: int
    conjugated: bool
    gain: complex
    variance: float  # of the points about the sent ones
    assumed_variance: float = 1.0  # by the detector

    def applied(self, values: np.ndarray) -> np.ndarray:
        own = values[:, self.column]
        return (own.conj() if self.conjugated else own) / np.complex128(self.gain)


def symbols(link: Link, sent: Sent, pol: int, first: int, periods: int) -> np.ndarray:
    pols = link.polarizations
    return sent(first * pols, periods * pols)[pol::pols]


def _lags(link: Link, sent: Sent, count: int, expected: int) -> range:
    pols = link.polarizations
    if sent.period:
        return range(min(sent.period // math.gcd(sent.period, pols), _MOST_LAGS))
    if sent.length is None:
        return range(
            max(1 - count, expected - _MOST_ENDLESS_LAGS), max(expected, 0) + _MOST_ENDLESS_LAGS
        )
    end = -(-sent.length // pols)
    expected = min(max(expected, 0), end)
    return range(max(1 - count, expected - _MOST_LAGS), min(end, expected + _MOST_LAGS))


def _peak(link: Link, sent: Sent, pol: int, y: np.ndarray, lags: range) -> tuple[float, int]:
    """The best lag's evidence, which is about 1 for unrelated points; and the earliest such."""
    from scipy.signal import oaconvolve

    points = link.points - link.probabilities @ link.points
    y = y - y.mean()
    energy = np.sum(abs(y) ** 2) * (link.probabilities @ abs(points) ** 2) + 1e-300
    best = (0.0, 0)
    for first in lags[::_BLOCK_LAGS]:
        known = symbols(link, sent, pol, first, min(_BLOCK_LAGS, lags.stop - first) + len(y) - 1)
        x = np.where(known == UNKNOWN, 0, points[known])
        evidence = abs(oaconvolve(x, y[::-1].conj(), "valid")) ** 2 / energy
        if (most := float(evidence.max())) > (1 + 1e-9) * best[0]:
            best = most, first + int(np.argmax(evidence >= (1 - 1e-9) * most))
    return best


def _gain(y: np.ndarray, x: np.ndarray) -> tuple[complex, np.ndarray]:
    """Least squares, on the runs at the commonest quarter turn, so that a slip does not bend it.
    Also the errors that it leaves in them."""
    starts = np.arange(0, len(y), _RUN_PERIODS)
    sums, energies = np.add.reduceat(y * x.conj(), starts), np.add.reduceat(abs(x) ** 2, starts)
    axis = np.angle(np.sum(abs(sums) * np.exp(4j * np.angle(sums)))) / 4
    turns = np.rint((np.angle(sums) - axis) / (np.pi / 2)).astype(int) % 4
    is_kept = turns == np.bincount(turns, abs(sums)).argmax()
    is_kept &= (
        abs(sums) / (energies + 1e-300) > abs(sums[is_kept].sum()) / energies[is_kept].sum() / 4
    )
    gain = complex(sums[is_kept].sum() / energies[is_kept].sum())
    kept = np.repeat(is_kept, _RUN_PERIODS)[: len(y)]
    return gain, y[kept] / gain - x[kept]


def _search(
    link: Link, sent: Sent, probe: np.ndarray, expected: int
) -> list[tuple[int, int, bool]] | None:
    """For each sent polarisation: its column, its lag, and whether it is conjugated."""
    pols, lags = link.polarizations, _lags(link, sent, len(probe), expected)

    def match(pol: int, column: int) -> tuple[float, tuple[int, int, bool]]:
        y = probe[:, column]
        plain, mirrored = (_peak(link, sent, pol, own, lags) for own in (y, y.conj()))
        is_mirrored = mirrored[0] > _CLEARLY * plain[0]
        evidence, lag = mirrored if is_mirrored else plain
        return evidence, (column, lag, is_mirrored)

    def weakest(matches: list[tuple[float, tuple[int, int, bool]]]) -> float:
        return min(evidence for evidence, _ in matches)

    best = [match(pol, pol) for pol in range(pols)]
    if pols == 2 and weakest(swapped := [match(0, 1), match(1, 0)]) > _CLEARLY * weakest(best):
        best = swapped
    # By chance the evidence exceeds t with a probability under exp(-t / 2), for real points too.
    trials = 4 * pols * len(lags)
    is_sure = weakest(best) > 2 * math.log(trials / _FALSE_ALARM)
    return [found for _, found in best] if is_sure else None


def find(
    link: Link, sent: Sent, values: np.ndarray, first: int, delay: int
) -> list[Alignment] | None:
    """`values` has a column a polarisation, from period `first` on. `delay` is the expected one."""
    found = _search(link, sent, values[:_PROBE_PERIODS], first + delay)
    if not found and len(values) > _PROBE_PERIODS:
        found = _search(link, sent, values, first + delay)
    if not found:
        return None
    alignments = []
    for pol, (column, lag, is_conjugated) in enumerate(found):
        own = Alignment(column, lag - first, is_conjugated, 1, 1)
        known = symbols(link, sent, pol, lag, len(values))
        is_known = known != UNKNOWN
        gain, errors = _gain(own.applied(values)[is_known], link.points[known[is_known]])
        variance, assumed = float(np.mean(abs(errors) ** 2)), variance_to_assume(link, errors)
        alignments.append(own._replace(gain=gain, variance=variance, assumed_variance=assumed))
    return alignments
