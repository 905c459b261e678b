# SPDX-License-Identifier: GPL-3.0-or-later
"""Burst detection: the likeliest place for a change of power, by a likelihood ratio test.

For n exponential energies with the mean m, of which the first k have the mean a and the rest b, the
evidence is n ln m - k ln a - (n - k) ln b nats.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

# Steady Gaussian samples pass this once in e^30 / (number of places) stretches, and symbols, whose
# energy varies less, more seldom still.
_EVIDENCE_NATS = 30
_LEAST_RATIO = 1.5  # the equaliser follows a smaller step
_LEAST_PERIODS = 16
_MOST_CUTS = 256
# Even with all of the power in one polarisation, a Gaussian sample passes this once in e^30.
_MOST_ENERGY = 60


class Steady(NamedTuple):
    periods: int
    power: float
    next_power: float | None  # None if it is steady to the end


def _change(energies: np.ndarray, samples_each: int) -> int | None:
    count = len(energies)
    if count < 4 * _LEAST_PERIODS:
        return None
    sums = np.cumsum(energies)
    before = np.arange(_LEAST_PERIODS, count - _LEAST_PERIODS)
    floor = 1e-9 * sums[-1] / count + 1e-300
    early = sums[before - 1] / before + floor
    late = (sums[-1] - sums[before - 1]) / (count - before) + floor
    nats = -before * np.log(early) - (count - before) * np.log(late)
    nats = samples_each * (nats + count * np.log(sums[-1] / count + floor))
    nats *= np.maximum(early / late, late / early) > _LEAST_RATIO
    return int(before[nats.argmax()]) if nats.max() > _EVIDENCE_NATS else None


def _burst_in(energies: np.ndarray, samples_each: int, shortest: int) -> int | None:
    """A change in all of them, or else in a part: a short burst hardly moves either side."""
    place, width = _change(energies, samples_each), len(energies) // 4
    while not place and width >= shortest:
        sums = energies[: len(energies) // width * width].reshape(-1, width).sum(axis=1) + 1e-300
        first = width * int(np.argmax(abs(np.diff(np.log(sums)))))
        if place := _change(energies[first : first + 2 * width], samples_each):
            return first + place
        width //= 4
    return place


def strongest(energies: np.ndarray, samples_each: int) -> tuple[int, int]:
    """The start and the stop of the run that stands highest and longest above the weakest."""
    energies = ndimage.median_filter(energies, 9, mode="mirror")  # a click is no burst
    cuts, k = [0, len(energies)], 0
    while k + 1 < len(cuts) < _MOST_CUTS:
        if place := _burst_in(energies[cuts[k] : cuts[k + 1]], samples_each, 2 * _LEAST_PERIODS):
            cuts.insert(k + 1, cuts[k] + place)
        else:
            k += 1
    lengths = np.diff(cuts)
    levels = np.add.reduceat(energies, cuts[:-1]) / lengths
    levels -= levels.min()
    # A fade does not end it.
    runs, _ = ndimage.label(levels >= levels[np.argmax(levels * lengths)] / 3)
    (kept,) = np.nonzero(runs == np.bincount(runs, levels * lengths)[1:].argmax() + 1)
    return cuts[kept[0]], cuts[kept[-1] + 1]


def blanked(samples: np.ndarray, power: float) -> np.ndarray:
    """A spike just beside a stretch of that power would reach into it through the filters."""
    return samples * (abs(samples) < (_MOST_ENERGY * power) ** 0.5)


def first_steady(samples: np.ndarray) -> Steady:
    """`samples` has two rows a period, which are far from independent, and so count as one."""
    pols = samples.shape[1]
    parts = np.ascontiguousarray(samples).view(np.float32).reshape(-1, 4 * pols).astype(float)
    energies = np.einsum("ij,ij->i", parts, parts) / (2 * pols)
    end, next_power = len(energies), None
    while place := _burst_in(energies[:end], pols, 256):
        end, next_power = place, float(energies[place:end].mean())
    return Steady(end, float(energies[:end].mean()), next_power)
