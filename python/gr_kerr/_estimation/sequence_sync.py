# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds a stretch of signal among the known symbols.

The product of a sample and the conjugate of the one a symbol before, summed over the polarisations,
does not depend on the carrier's phase or on their rotation. A frequency offset only turns it.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.fft

from .._model.sent import UNKNOWN, Sent
from .._model.signal import Signal

MOST_SEARCHED_PERIODS = 2**22
_ENDLESS_SEARCHED_PERIODS = 2**19
_PIECE_PERIODS = 2**17
# Unrelated symbols pass this, and the log of the number of places tried, once in e^14 searches.
# Real ones have half the degrees of freedom, and need twice as much.
_EVIDENCE_NATS = 14
_CONJUGATE_SHARE = 0.7  # conjugate points are taken only if they fit clearly better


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


def everywhere(signal: Signal, sent: Sent, expected: int, periods: int) -> range:
    pols = signal.polarizations
    whole = sent.period // math.gcd(sent.period, pols) or -(-(sent.length or 0) // pols)
    if 0 < whole <= MOST_SEARCHED_PERIODS:
        return range(0 if sent.period else -periods, whole)
    count = MOST_SEARCHED_PERIODS if whole else _ENDLESS_SEARCHED_PERIODS
    first = max(-periods, expected - count // 2)
    return range(first, first + count)


def find(
    signal: Signal, sent: Sent, seens: list[np.ndarray], places: range, expected: int
) -> list[Place]:
    """The best of those places, for each of the stretch's `products_of`."""
    needed = (_EVIDENCE_NATS + math.log(8 * len(places) * len(seens))) * (2 - signal.is_proper)
    best: list[Place] = []
    for first in range(places.start, places.stop, _PIECE_PERIODS):
        count = min(_PIECE_PERIODS, places.stop - first)
        points = np.nan_to_num(known_points(signal, sent, first, count + len(seens[0])))
        patterns = (points[1:] * points[:-1].conj()).T
        patterns /= np.sqrt(np.sum(abs(patterns) ** 2) / max(np.count_nonzero(patterns), 1) + 1e-30)
        length = scipy.fft.next_fast_len(patterns.shape[1])
        spectra = scipy.fft.fft(np.array([patterns, patterns.conj()]), length)
        found = []
        for seen in seens:
            sums = scipy.fft.ifft(spectra * scipy.fft.fft(seen, length).conj())[..., :count]
            evidence = sums.real**2 + sums.imag**2
            found.append(_best(signal, sent, evidence, first, expected, needed))
        best = [
            max(pair, key=lambda place: place.merit)
            for pair in zip(best or found, found, strict=True)
        ]
    return best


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
