# SPDX-License-Identifier: GPL-3.0-or-later
"""How well recovered points fit a constellation in Gaussian noise: a G-test (Wilks, 1938).

The points are counted in square cells. With c in a cell where the likeliest noise would put m, the
sum of c ln(c / m), less its mean by chance, estimates n times the Kullback-Leibler divergence.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from .. import _slow_scipy
from .._model.constellations import lie_on_a_line, line_axis
from .._model.signal import Signal
from .spectrum import power

_STRAYS = 1e-4  # the share that may lie anywhere, as clicks do
_MEANS = np.geomspace(1e-9, 60, 64)
_COUNTS = np.arange(160)[:, None]
_TERMS = special.xlogy(_COUNTS, _COUNTS / _MEANS) - _COUNTS + _MEANS
_POISSON = np.exp(special.xlogy(_COUNTS, _MEANS) - special.gammaln(_COUNTS + 1) - _MEANS)
# The first two moments of a cell's term, for a Poisson count with each of those means.
_MOMENTS = [np.sum(_POISSON * _TERMS**k, axis=0) for k in (1, 2)]


class Fit(NamedTuple):
    """Nats are for each symbol."""

    variance: float  # of the noise, where the symbols have unit energy
    nats: float  # the log-likelihood, which can be compared on the same `Counted`
    misfit_nats: float
    misfit_error_nats: float  # a standard one


class Counted:
    """One polarisation's points, at any scale, in cells that suit their noise about `signal`'s."""

    def __init__(self, signal: Signal, points: np.ndarray) -> None:
        self._is_line = lie_on_a_line(signal.points)
        self._axis = line_axis(signal.points) if self._is_line else 1
        y = points[power(points) <= 16 * power(points).mean()] / self._axis
        # Across a line there is only noise, which an IQ imbalance may have scaled.
        y = y / np.sqrt(np.mean(y.real**2 if self._is_line else power(y)) + 1e-30)
        self._across = float(np.mean(y.imag**2)) + 1e-9
        misses = power(y[:: 1 + len(y) // 256, None] - signal.points / self._axis).min(axis=1)
        cell = float(np.clip(0.9 * np.sqrt(misses.mean() / 2), 0.012, 0.3))
        half = int((abs(signal.points).max() + 0.3) / cell) + 5
        self._edges = np.r_[-np.inf, np.arange(1 - half, half) * cell, np.inf]
        i, q = (np.clip(np.floor(part / cell) + half, 0, 2 * half - 1) for part in (y.real, y.imag))
        cells, self._counts = np.unique((2 * half * i + q).astype(int), return_counts=True)
        self._i, self._q = np.divmod(cells, 2 * half)
        self.count = len(y)

    def fit(self, points: np.ndarray, probabilities: np.ndarray) -> Fit:
        """`points` have unit energy. The noise takes its share of the counted power."""
        points = (points / self._axis).round(6)
        (xs, i), (ys, q) = (np.unique(p, return_inverse=True) for p in (points.real, points.imag))
        weights, cells = np.zeros((len(xs), len(ys))), (len(self._edges) - 1) ** 2
        np.add.at(weights, (i, q), probabilities * (1 - _STRAYS))

        def shares(log_variance: float, gain: float) -> tuple[np.ndarray, np.ndarray]:
            """Their product has each cell's."""
            noise = np.exp(log_variance) / 2
            scale = gain * (1 + noise * (2 - self._is_line)) ** -0.5
            along = noise * scale**2
            across = self._across if self._is_line else along
            gx, gy = (
                np.diff(special.ndtr((self._edges[:, None] - scale * at) / variance**0.5), axis=0)
                for at, variance in ((xs, along), (ys, across))
            )
            return gx @ weights, gy

        def cost(log_variance: float, gain: float = 1) -> float:
            gx, gy = shares(log_variance, gain)
            own = np.einsum("ij,ij->i", gx[self._i], gy[self._q]) + _STRAYS / cells
            return -float(self._counts @ np.log(own)) / self.count

        found = _slow_scipy.optimize.minimize_scalar(
            cost, bounds=(-10, 2), method="bounded", options={"xatol": 0.003}
        )
        # The symbols that were drawn have an rms within about this of 1, as little noise shows.
        step = 0.5 / np.sqrt(self.count)
        low, high = (cost(found.x, 1 + side * step) - found.fun for side in (-1, 1))
        gain = 1 + step * np.clip((low - high) / (2 * max(low + high, 1e-12)), -4, 4)
        if cost(found.x, gain) < found.fun - 2 / self.count:
            bounds = found.x - 2, found.x + 0.1
            found = _slow_scipy.optimize.minimize_scalar(
                cost, None, bounds, (gain,), "bounded", options={"xatol": 0.003}
            )
        else:
            gain = 1
        gx, gy = shares(found.x, gain)
        means = np.log(self.count * (gx @ gy.T + _STRAYS / cells)).ravel()
        first, second = (np.interp(means, np.log(_MEANS), moment) for moment in _MOMENTS)
        seen = self._counts / self.count
        misfit = found.fun + seen @ np.log(seen) - first.sum() / self.count
        variance = float(np.exp(found.x))
        if self._is_line:
            variance = variance / 2 + self._across * (1 + variance / 2)
        error = np.sqrt(np.sum(second - first**2)) / self.count
        return Fit(variance, -float(found.fun), float(misfit), float(error))


def fits(signal: Signal, points: np.ndarray) -> list[Fit]:
    """One for each polarisation, of `points` that have a column each."""
    return [Counted(signal, y).fit(signal.points, signal.probabilities) for y in points.T]
