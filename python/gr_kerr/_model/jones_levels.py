# SPDX-License-Identifier: GPL-3.0-or-later
"""The levels with two polarisations.

With a the Jones vector of a period's two symbols and B the sum of b b^H over the interferers, the
memoryless channel gives g exp(i eta g^2 (tr B + a a^H + B)) a. Along each of that matrix's two
eigenvectors it is the paper's channel, and the eigenvalue is the level.
"""

from typing import NamedTuple

import numpy as np

from .levels import MAX_HYPOTHESES, MAX_LEVELS, Classes, merge

_ALIKE = 1e-6  # of a unit amplitude or power: a few roundings in single precision
_MOST_SUMS = 2**22  # of two Stokes vectors at once, which is 130 MB


class Alphabet(NamedTuple):
    points: np.ndarray
    probabilities: np.ndarray
    power_w: float  # of each polarisation


class JonesLevels(NamedTuple):
    """A pair of symbols is numbered x * len(points) + y. Turning both by a quarter changes no
    level, so only the first pair of each such orbit has its hypotheses listed."""

    watts: np.ndarray
    orbits: np.ndarray  # (orbits, 4): the pair at each turn, or len(points)^2 if there is none
    pair_log_priors: np.ndarray  # likewise
    levels: np.ndarray  # (orbits, states of the interferers, 2): into `watts`, the higher first
    parts: np.ndarray  # (orbits, states, 2, 2): the Jones vector at each level; they add up to a
    state_log_priors: np.ndarray

    def given_ring(self, rings: Classes) -> np.ndarray:
        """P(level | X's ring), one row a ring."""
        size = len(rings.members)
        orbit, turn = np.nonzero(self.orbits < size**2)
        ring = rings.members[self.orbits[orbit, turn] // size]
        chances = np.exp(self.pair_log_priors[orbit, turn]) / rings.probabilities[ring]
        halves = np.outer(chances, np.exp(self.state_log_priors) / 2)[..., None]
        table = np.zeros((len(rings.values), len(self.watts)))
        np.add.at(table, (ring[:, None, None], self.levels[orbit]), halves)
        return table


def _too_many(what: str, limit: int) -> ValueError:
    return ValueError(
        f"polarizations, constellation, interferers: together they give more than {limit} {what}; "
        "use fewer interferers, a smaller constellation or interferer_constellation, or the "
        "receivers mfs-md and mfs-pr"
    )


def _stokes(jones: np.ndarray) -> np.ndarray:
    x, y = jones.T
    cross = 2 * x.conj() * y
    return np.stack(
        [abs(x) ** 2 + abs(y) ** 2, abs(x) ** 2 - abs(y) ** 2, cross.real, cross.imag]
    ).T


def _pairs(alphabet: Alphabet) -> tuple[np.ndarray, np.ndarray]:
    """Each one's Jones vector and probability."""
    symbols = np.indices(2 * alphabet.points.shape).reshape(2, -1).T
    return alphabet.points[symbols], alphabet.probabilities[symbols].prod(axis=1)


def _distinct(stokes: np.ndarray, probabilities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    keys = np.round(stokes / _ALIKE).astype(np.int64)
    _, first, members = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    return stokes[first], np.bincount(members.ravel(), probabilities)


def _states(other: Alphabet, count: int, most: int) -> tuple[np.ndarray, np.ndarray]:
    """The interferers' summed Stokes vectors, in W, with their probabilities."""
    stokes, probabilities = np.zeros((1, 4)), np.ones(1)
    if count:
        jones, chances = _pairs(other)
        single, chances = _distinct(_stokes(jones[chances > 0]), chances[chances > 0])
    for _ in range(count):
        if len(stokes) * len(single) > _MOST_SUMS:
            raise _too_many("hypotheses", MAX_HYPOTHESES)
        sums = (stokes[:, None] + single).reshape(-1, 4)
        stokes, probabilities = _distinct(sums, np.outer(probabilities, chances).ravel())
        if len(stokes) > most:
            raise _too_many("hypotheses", MAX_HYPOTHESES)
    return other.power_w * stokes[probabilities > 0], probabilities[probabilities > 0]


def _orbits(points: np.ndarray, is_sent: np.ndarray) -> np.ndarray:
    size, is_free = len(points), is_sent.tolist()
    turned = []
    for turn in (1, 1j, -1, -1j):
        gaps = abs(turn * points[:, None] - points)
        image = np.where(gaps.min(axis=1) < _ALIKE, gaps.argmin(axis=1), size**2)
        image = np.arange(size) if turn == 1 else image  # two symbols may share a point
        turned.append(np.minimum(np.add.outer(image * size, image), size**2).ravel())
    is_free.append(False)
    orbits = []
    for images in np.transpose(turned).tolist():
        if is_free[images[0]]:
            for turn, pair in enumerate(images):
                images[turn], is_free[pair] = pair if is_free[pair] else size**2, False
            orbits.append(images)
    return np.array(orbits)


def find_jones_levels(tested: Alphabet, other: Alphabet, count: int) -> JonesLevels:
    """With `count` interferers that each send `other`."""
    jones, chances = _pairs(tested)
    others, probabilities = _states(other, count, MAX_HYPOTHESES // np.count_nonzero(chances))
    orbits = _orbits(tested.points, chances > 0)
    a = jones[orbits[:, 0]]
    power, *axis = np.moveaxis(tested.power_w * _stokes(a)[:, None] + others, -1, 0)
    length = np.linalg.norm(axis, axis=0)
    watts = (others[:, 0] + power / 2)[..., None] + length[..., None] * [0.5, -0.5]

    # The projector on the higher eigenvector is (1 + s . sigma) / 2, with s the unit Stokes vector.
    is_split = length > _ALIKE * power
    (s1, s2, s3), (x, y) = axis / np.where(is_split, length, 1), a.T[..., None]
    flipped = np.stack([s1 * x + (s2 - 1j * s3) * y, (s2 + 1j * s3) * x - s1 * y], axis=-1)
    higher = np.where(is_split[..., None], (a[:, None] + flipped) / 2, a[:, None])
    parts = np.stack([higher, a[:, None] - higher], axis=-2)
    for side in (1, 0):  # a level that carries nothing needs no correlator
        is_empty = np.linalg.norm(parts[..., side, :], axis=-1) < _ALIKE
        watts[is_empty, side] = watts[is_empty, 1 - side]
    watts, _, levels = merge(watts, watts)
    if len(watts) > MAX_LEVELS:
        raise _too_many("levels", MAX_LEVELS)
    priors = np.append(chances, 1)[orbits]
    return JonesLevels(watts, orbits, np.log(priors), levels, parts, np.log(probabilities))
