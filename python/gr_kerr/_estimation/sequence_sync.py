# SPDX-License-Identifier: GPL-3.0-or-later
"""Sequence synchronisation: where a stretch of signal lies among the sent symbols x.

The evidence for place d is |sum over k of u(k) v*(k + d)|^2, scaled so that for unrelated symbols
it is a unit exponential. For recovered points y, u = y and v = x. Before the carrier is recovered
the correlation is differential: v = x(k) x*(k - 1), and u is the same product summed over the
polarisations, which no phase or rotation changes and a frequency offset only turns.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import scipy.fft

from .._model.sent import UNKNOWN, Sent
from .._model.signal import Signal
from .spectrum import power

_PIECE_PERIODS = 2**17
# Unrelated symbols pass this, and the log of the number of places tried, once in e^14 searches.
# Real ones have half the degrees of freedom, and need twice as much.
_EVIDENCE_NATS = 14
_CONJUGATE_SHARE = 0.7  # conjugate points are taken only if they fit clearly better
_CLEARLY = 1.1  # the same for recovered points, which have less noise; and for a swap


class Place(NamedTuple):
    periods: tuple[int, ...]  # of each polarisation's symbols, at the stretch's start
    conjugates: tuple[bool, ...]  # whether it carries their conjugates
    nats: float  # of the weaker polarisation
    needed_nats: float
    merit: float
    is_looped: bool  # the stretch holds all the known symbols, more than once

    @property
    def is_sure(self) -> bool:
        return self.nats > self.needed_nats


class Output(NamedTuple):
    """The column of recovered points that carries one sent polarisation."""

    column: int
    period: int  # of the sent symbols, at its start
    is_conjugate: bool
    gain: complex  # of the column, once any conjugation is undone
    nats: float


def known_points(signal: Signal, sent: Sent, first_period: int, periods: int) -> np.ndarray:
    """A column a polarisation, with NaN where unknown."""
    pols = signal.polarizations
    symbols = sent(first_period * pols, periods * pols).reshape(periods, pols)
    return np.where(symbols == UNKNOWN, np.nan, signal.points.astype(np.complex64)[symbols])


def points_at(signal: Signal, sent: Sent, place: Place, periods: int) -> np.ndarray:
    """As the stretch carries them."""
    columns = (known_points(signal, sent, at, periods)[:, p] for p, at in enumerate(place.periods))
    points = np.stack([*columns], axis=1)
    return np.where(place.conjugates, points.conj(), points)


def products_of(samples: np.ndarray) -> np.ndarray:
    """One a period, from two samples a symbol."""
    products = np.einsum("ij,ij->i", samples[2:], samples[:-2].conj())
    seen = products[::2] + products[1::2]
    seen -= seen.mean()
    sizes = abs(seen)
    seen /= np.maximum(sizes / (8 * sizes.mean() + 1e-30), 1)  # a spike must not drown the rest
    return seen / (np.linalg.norm(seen) + 1e-30)


def near(expected: int, periods: int) -> range:
    """Most captures start about where they are expected to, and a wide search takes a second."""
    return range(expected - periods - 4096, expected + periods + 4096)


def everywhere(signal: Signal, sent: Sent, expected: int, periods: int, most: int = 2**22) -> range:
    """At `most` so many places; of an endless sequence fewer, as a miss must search them all."""
    pols = signal.polarizations
    whole = sent.period // math.gcd(sent.period, pols) or -(-(sent.length or 0) // pols)
    if 0 < whole <= most:
        return range(0 if sent.period else -periods, whole)
    count = most if whole else min(most // 8, 2**21)
    first = max(-periods, min(expected, sent.length or expected) - count // 2)
    return range(first, first + count)


def _needed_nats(signal: Signal, places: int, probes: int) -> float:
    return (_EVIDENCE_NATS + math.log(8 * places * probes)) * (2 - signal.is_proper)


def _correlations(
    signal: Signal, sent: Sent, probes: Sequence[np.ndarray], places: range, is_differential: bool
) -> Iterator[tuple[int, int, np.ndarray]]:
    """For each piece of `places` and each probe of unit norm: the piece's first place, the probe's
    number, and the sums by conjugation, polarisation and place."""
    for first in places[::_PIECE_PERIODS]:
        count = min(_PIECE_PERIODS, places.stop - first)
        points = known_points(signal, sent, first, count + len(probes[0])).T
        if is_differential:
            patterns = np.nan_to_num(points[:, 1:] * points[:, :-1].conj())
        else:
            patterns = np.nan_to_num(points - complex(signal.probabilities @ signal.points))
        patterns /= np.sqrt(power(patterns).sum() / max(np.count_nonzero(patterns), 1) + 1e-30)
        length = scipy.fft.next_fast_len(patterns.shape[1])
        spectra = scipy.fft.fft(np.array([patterns, patterns.conj()]), length)
        for k, probe in enumerate(probes):
            sums = scipy.fft.ifft(spectra * scipy.fft.fft(probe, length).conj())
            yield first, k, sums[..., :count]


def evidence(y: np.ndarray, x: np.ndarray) -> float:
    """At a known place, as a mean over the columns: the share that a gain explains, times n."""
    energies = power(y.astype(complex)).sum(axis=0) * power(x).sum(axis=0)
    return float(len(y) * np.mean(power(np.sum(y * x.conj(), axis=0)) / (energies + 1e-300)))


def align(
    signal: Signal, sent: Sent, points: np.ndarray, places: Sequence[range]
) -> list[Output] | None:
    """For each sent polarisation, within its own `places`; of equals, the earliest."""
    columns = (points - points.mean(axis=0)).T
    norms, pols = np.linalg.norm(columns, axis=1) + 1e-30, range(signal.polarizations)
    probes, best = (
        [*(columns / norms[:, None]).astype(np.complex64)],
        dict[tuple[int, int], Output](),
    )
    for searched in dict.fromkeys(places):
        for first, column, sums in _correlations(signal, sent, probes, searched, False):
            for pol in (pol for pol in pols if places[pol] == searched):
                nats = power(sums[:, pol]) / [[1], [_CLEARLY]]
                way, at = map(int, np.argwhere(nats >= 0.9999 * nats.max())[0])
                gain = complex(sums[way, pol, at] * norms[column] / len(points))
                gain = gain if way else gain.conjugate()
                found = Output(column, first + at, bool(way), gain, float(nats[way, at]))
                if found.nats > 1.0001 * best.setdefault((pol, column), found).nats:
                    best[pol, column] = found
    orders = ([best[pair] for pair in enumerate(order)] for order in itertools.permutations(pols))
    chosen = max(orders, key=lambda outs: min(o.nats for o in outs) / _CLEARLY ** outs[0].column)
    needed = _needed_nats(signal, max(map(len, places)), len(pols))
    return chosen if min(output.nats for output in chosen) > needed else None


def find(
    signal: Signal, sent: Sent, products: list[np.ndarray], places: range, expected: int
) -> list[Place]:
    """The best of those places, for each of a stretch's `products_of`."""
    needed, best = _needed_nats(signal, len(places), len(products)), dict[int, Place]()
    for first, k, sums in _correlations(signal, sent, products, places, True):
        found = _best(signal, sent, power(sums), first, expected, needed)
        best[k] = max(best.get(k, found), found, key=lambda place: place.merit)
    return list(best.values())


def fits(signal: Signal, sent: Sent, products: list[np.ndarray], place: int) -> np.ndarray:
    """The evidence of each at a known place, over every timing within the DGD."""
    found = _correlations(signal, sent, products, range(place - 3, place + 4), True)
    return np.array([power(sums).sum(axis=(1, 2)).max() for _, _, sums in found])


def _best(
    signal: Signal, sent: Sent, evidence: np.ndarray, first: int, expected: int, needed: float
) -> Place:
    """`evidence` is by conjugation, polarisation and place."""
    peaks = evidence.max(axis=2) * [[1], [_CONJUGATE_SHARE]]
    conjugates = peaks.argmax(axis=0)
    own = evidence[conjugates, range(signal.polarizations)]

    def nearest_peak(values: np.ndarray, to: int) -> int:
        """A pattern that loops has many. Differential delay splits one in two."""
        (strong,) = np.nonzero(values >= 0.8 * values.max())
        start = max(int(strong[abs(strong - to).argmin()]) - 3, 0)
        around = np.maximum(values[start : start + 7] - 0.1 * values.max(), 0) + 1e-30
        return start + round(
            float(np.sqrt(around) @ np.arange(len(around)) / np.sqrt(around).sum())
        )

    peak, places = nearest_peak(own.sum(axis=0), expected - first), []
    for values in own:  # a transmitter may delay one polarisation by many symbols
        is_there = values[max(peak - 2, 0) : peak + 3].max() > values.max() / 4
        places.append(first + (peak if is_there else nearest_peak(values, peak)))
    for pol in range(signal.polarizations) if len(set(places)) > 1 else ():
        # A conjugated copy may show more clearly than the original, but lies out of step.
        other = places[1 - pol] - first
        flipped = evidence[1 - conjugates[pol], pol, max(other - 2, 0) : other + 3]
        if flipped.max() > max(own[pol].max() / 4, needed):
            conjugates[pol], places[pol] = 1 - conjugates[pol], places[1 - pol]
            break
    if len(own) == 2 and np.allclose(*own):  # one pattern for both, so Y is at its next peak
        elsewhere = own[1] * (abs(np.arange(len(own[1])) - peak) > 3)
        if elsewhere.max() > max(own[1].max() / 2, needed):
            places[1] = first + nearest_peak(elsewhere, peak)
    loop, at = (sent.length or 0) // signal.polarizations, places[0] - first
    echoes = [own[0, k - 2 : k + 3].max() for k in (at - loop, at + loop) if 2 <= k < len(own[0])]
    return Place(
        tuple(places),
        tuple(map(bool, conjugates)),
        float(own.max(axis=1).min()),
        needed,
        # If one polarisation is a copy of the other, one of them can pass for both.
        float(peaks.max(axis=0).sum()) / len(set(places)),
        bool(loop and max(echoes, default=0) > max(needed, own[0].max() / 4)),
    )
