# SPDX-License-Identifier: GPL-3.0-or-later
"""The tables by which the soft detector finds the noise's variance without the sent symbols.

The distance to the nearest point fails at that in two ways. Among dense points it stops growing
with the noise. And nonlinear phase noise turns the outer points onto their neighbours, where they
look clean. So the variance is the likeliest one, for y = x exp(i theta) / E[exp(i theta)] + n.
If the points lie on a line, only the noise along it counts: real samples have none across.
"""

import math
from functools import lru_cache

import numpy as np
from scipy.sparse import csr_matrix
from scipy.special import ndtr

from .. import _native
from .._model.constellations import lie_on_a_line, line_axis

_SIDE = 64  # cells; some three to the gap between the points of 256-QAM
_VARIANCES = 32
_PHASE_SHARES = (0, 0.15, 0.3, 0.45, 0.6, 0.75)  # of the variance; the rest is circular
# Points a little too large would pass for phase noise, so that is a shape too. Among dense points
# any noise could pass for either, so they start 5 nats behind in a block: odds of 1 to 150.
_LARGE_GAIN, _HANDICAP_NATS = 1.04, 5 / 4096
_SHAPES = (*((share, 1.0) for share in _PHASE_SHARES), (0, _LARGE_GAIN))
_RARE = 1e-5  # a point this unlikely is in few blocks, and does not widen the grid
_STEPS_A_DEVIATION = 16  # rounding a mean to these adds 1 / (12 * 16^2), or 0.03 %, of variance
_FLOOR = 1e-7  # of a cell's probability, so that a stray point cannot outweigh a block


@lru_cache(maxsize=4)
def noise_estimator(
    points: tuple[complex, ...], priors: tuple[float, ...]
) -> _native.noise_estimator:
    x, weights = (np.array(each)[np.array(priors) > _RARE] for each in (points, priors))
    if lie_on_a_line(x):
        return _along_a_line(x, weights)
    edges, cell, variances = _grid(x, _SIDE, _VARIANCES)
    table = np.empty((_SIDE, _SIDE, len(_SHAPES), _VARIANCES), np.float32)
    for shape, k in np.ndindex(table.shape[2:]):
        phase_share, gain = _SHAPES[shape]
        turns, odds = _phase_noise(phase_share * variances[k])
        deviation = math.sqrt((variances[k] - odds @ abs(turns - 1) ** 2) / 2)
        means = np.outer(gain * x, turns).ravel()
        cells = _cell_probabilities(edges, means, np.outer(weights, odds).ravel(), deviation)
        table[..., shape, k] = np.log(np.clip(cells, _FLOOR, 1))
    table[..., 1:, :] -= _HANDICAP_NATS
    return _native.noise_estimator(table, _SIDE, cell, variances)


def _grid(x: np.ndarray, cells: int, variances: int) -> tuple[np.ndarray, float, np.ndarray]:
    """The cells' edges and width, and the variances that those can tell apart."""
    reach = max(abs(x.real).max(), abs(x.imag).max()) + 0.5
    edges, cell = np.linspace(-reach, reach, cells + 1, retstep=True)
    edges[[0, -1]] = -np.inf, np.inf
    return edges, float(cell), np.geomspace(cell**2 / 2, 4, variances)


def _along_a_line(x: np.ndarray, weights: np.ndarray) -> _native.noise_estimator:
    """All the cells lie in one row. The variance is twice that along it, as if it were circular."""
    axis = line_axis(x)
    places = (x / axis).real
    edges, cell, variances = _grid(places, _SIDE**2, 2 * _VARIANCES)
    table = np.empty((_SIDE**2, 2, len(variances)), np.float32)
    for shape, k in np.ndindex(table.shape[1:]):
        means = (1, _LARGE_GAIN)[shape] * places[:, None]
        cells = weights @ np.diff(ndtr((edges - means) / math.sqrt(variances[k] / 2)))
        table[:, shape, k] = np.log(np.clip(cells, _FLOOR / _SIDE, 1))
    table[:, 1] -= _HANDICAP_NATS
    return _native.noise_estimator(table, _SIDE, cell, variances, axis)


def _phase_noise(variance: float) -> tuple[np.ndarray, np.ndarray]:
    """Factors with a mean of 1 and about that variance, and their probabilities.

    The phase has a hyperbolic secant's density. XPM comes in bursts, and a Gaussian's tails are too
    short for it.
    """
    deviations = np.linspace(-5, 5, 21) if variance else np.zeros(1)
    odds = 1 / np.cosh(np.pi * deviations / 2)
    turns = np.exp(1j * deviations * math.sqrt(math.log1p(variance)))
    return turns * odds.sum() / (odds @ turns), odds / odds.sum()


def _cell_probabilities(
    edges: np.ndarray, means: np.ndarray, weights: np.ndarray, deviation: float
) -> np.ndarray:
    """Of a mixture of circular Gaussians, by I and Q.

    Each is a product of two in one dimension. Rounded to a small share of the deviation, those are
    far fewer than the means.
    """
    step = deviation / _STEPS_A_DEVIATION
    steps, places = np.unique(np.rint(np.r_[means.real, means.imag] / step), return_inverse=True)
    within = np.diff(ndtr((edges - step * steps[:, None]) / deviation))
    pairs = csr_matrix((weights, np.split(places, 2)), shape=(len(steps), len(steps)))
    return within.T @ (pairs @ within)
