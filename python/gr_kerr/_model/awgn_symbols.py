# SPDX-License-Identifier: GPL-3.0-or-later
"""A constellation as the closed forms of additive white Gaussian noise (AWGN) take it."""

from typing import NamedTuple

import numpy as np

from .. import _loading
from .signal import Signal

_FEW_POINTS = 32  # up to here, trying every point is quicker than finding the neighbours


class Symbols(NamedTuple):
    """Those that are ever sent."""

    points: np.ndarray
    priors: np.ndarray
    labels: np.ndarray

    @classmethod
    def of(cls, points: np.ndarray, priors: np.ndarray) -> "Symbols":
        labels = np.flatnonzero(priors)
        return cls(points[labels], priors[labels], labels)

    def costs(self, variance: float) -> np.ndarray:
        """The MAP detector takes the point x with the least cost - 2 Re(y conj x)."""
        return abs(self.points) ** 2 - variance * np.log(self.priors)

    def rivals(self, variance: float) -> np.ndarray:
        """A row for each point, with at least those whose decision regions border its own.

        The regions are a power diagram, so these are the edges of the convex hull of the points
        lifted to their costs. A point that may have no region is given all the others.
        """
        count = len(self.points)
        if count <= _FEW_POINTS:
            return np.tile(np.arange(count), (count, 1))
        heights = self.costs(variance)
        lifted = np.c_[self.points.real, self.points.imag, heights / (np.ptp(heights) or 1)]
        # A lid takes the place of the upper facets, whose edges are no borders.
        lid = [*lifted[:, :2].mean(axis=0), lifted[:, 2].max() + 1e3]
        hull = _loading.load("scipy.spatial").ConvexHull([*lifted, lid], qhull_options="QJ")
        is_real = hull.simplices.max(axis=1) < count
        meets = np.eye(count + 1, dtype=bool)
        meets[hull.simplices, np.roll(hull.simplices, 1, axis=1)] = True
        meets = (meets | meets.T)[:count, :count]
        meets[np.setdiff1d(np.arange(count), hull.simplices[is_real])] = True
        order = np.argsort(~meets, axis=1, kind="stable")
        return order[:, : meets.sum(axis=1).max()]


def independent_parts(signal: Signal) -> list[Symbols]:
    """I and Q, if each has its own bits and its own priors, as in square QAM with or without
    shaping. They are then two channels, of 16 points where the whole has 256."""
    count = len(signal.points)
    for rows in (2**bits for bits in range(1, signal.bits_per_symbol) if count % 2**bits == 0):
        points, priors = signal.points.reshape(-1, rows), signal.probabilities.reshape(-1, rows)
        for turned in (points, 1j * points):
            i, q = turned[:, 0].real, 1j * turned[0].imag
            of_i, of_q = priors.sum(axis=1), priors.sum(axis=0)
            is_grid = np.allclose(turned, i[:, None] + q, rtol=0, atol=1e-12)
            if is_grid and np.allclose(priors, np.outer(of_i, of_q), rtol=1e-9, atol=0):
                return [Symbols.of(i + 0j, of_i), Symbols.of(q, of_q)]
    return [Symbols.of(signal.points, signal.probabilities)]
