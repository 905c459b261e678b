# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds where a stretch's power first changes, as at a burst's ends."""

from typing import NamedTuple

import numpy as np

# Steady Gaussian samples pass this once in e^30 / (number of places) stretches, and symbols, whose
# energy varies less, more seldom still.
_EVIDENCE_NATS = 30
_LEAST_RATIO = 1.5  # the equaliser follows a smaller step
_LEAST_PERIODS = 16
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


def _burst_in(energies: np.ndarray, samples_each: int) -> int | None:
    """A change, or else one in a half: a short burst in the middle hardly moves either side."""
    if (place := _change(energies, samples_each)) or len(energies) < 1024:
        return place
    half = len(energies) // 2
    for first in (0, half // 2, half):
        if place := _change(energies[first : first + half], samples_each):
            return first + place
    return None


def blanked(samples: np.ndarray, power: float) -> np.ndarray:
    """A spike just beside a stretch of that power would reach into it through the filters."""
    return samples * (abs(samples) < (_MOST_ENERGY * power) ** 0.5)


def first_steady(samples: np.ndarray) -> Steady:
    """`samples` has two rows a period, which are far from independent, and so count as one."""
    pols = samples.shape[1]
    parts = np.ascontiguousarray(samples).view(np.float32).reshape(-1, 4 * pols).astype(float)
    energies = np.einsum("ij,ij->i", parts, parts) / (2 * pols)
    end, next_power = len(energies), None
    while place := _burst_in(energies[:end], pols):
        end, next_power = place, float(energies[place:end].mean())
    return Steady(end, float(energies[:end].mean()), next_power)
