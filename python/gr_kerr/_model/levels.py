# SPDX-License-Identifier: GPL-3.0-or-later
"""The rings of a constellation, and the set S of levels s = |x|^2 + 2 sum |x_k|^2."""

from typing import NamedTuple

import numpy as np

# Wide enough for points in single precision, or typed to five digits.
RELATIVE_TOLERANCE = 2e-5
MAX_LEVELS = 2**14
MAX_HYPOTHESES = 2**18


class Classes(NamedTuple):
    values: np.ndarray  # rising
    probabilities: np.ndarray
    members: np.ndarray  # the class of each value given, in the shape given


class Levels(NamedTuple):
    watts: np.ndarray
    given_ring: np.ndarray  # P(level | ring), one row a ring


def merge(values: np.ndarray, probabilities: np.ndarray) -> Classes:
    order = np.argsort(values, axis=None)
    rising = values.ravel()[order]
    starts = np.diff(rising, prepend=-np.inf) > RELATIVE_TOLERANCE * rising
    members = np.empty(values.size, int)
    members[order] = np.cumsum(starts) - 1
    means = np.bincount(members, values.ravel()) / np.bincount(members)
    return Classes(
        means, np.bincount(members, probabilities.ravel()), members.reshape(values.shape)
    )


def find_rings(points: np.ndarray, probabilities: np.ndarray) -> Classes:
    """Classes of equal energy."""
    return merge(abs(points) ** 2, probabilities)


def _too_many(what: str, limit: int) -> ValueError:
    return ValueError(
        f"constellation, interferers: together they give more than {limit} {what}; "
        "use fewer interferers, or constellations with fewer rings"
    )


def find_levels(
    tested: Classes, power_w: float, other: Classes, other_w: float, count: int
) -> Levels:
    """The levels with `count` interferers that each have the rings `other`."""
    sent = other.probabilities > 0
    cross_w, probabilities = np.zeros(1), np.ones(1)
    for _ in range(count):
        cross_w, probabilities, _ = merge(
            np.add.outer(cross_w, 2 * other_w * other.values[sent]),
            np.outer(probabilities, other.probabilities[sent]),
        )
        if len(cross_w) > MAX_LEVELS:
            raise _too_many("levels", MAX_LEVELS)
        if len(cross_w) * len(tested.members) > MAX_HYPOTHESES:
            raise _too_many("pairs of point and level", MAX_HYPOTHESES)

    used = np.flatnonzero(tested.probabilities)
    totals_w = np.add.outer(power_w * tested.values[used], cross_w)
    watts, _, members = merge(totals_w, totals_w)
    if len(watts) > MAX_LEVELS:
        raise _too_many("levels", MAX_LEVELS)
    given_ring = np.zeros((len(tested.values), len(watts)))
    np.add.at(given_ring, (used[:, None], members), probabilities)
    return Levels(watts, given_ring)
