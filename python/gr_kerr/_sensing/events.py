# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds a line's amplifiers and losses, as an OTDR's event analysis does.

The model is a power that falls exponentially between jumps. Jumps are added one at a time where a
score test is greatest, and kept if the likelihood ratio passes a threshold.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from .. import _slow_scipy
from .._model.optics import NEPERS_PER_DB
from .layout import Layout

FALSE_ALARM = 1e-4  # of a trace of a clean line
_LEAST_JUMP = 0.25 * NEPERS_PER_DB
_AMPLIFIER = 1.5 * NEPERS_PER_DB  # a smaller rise does not start a span
_LEVELS = -40.0, 5.0  # nepers of a watt


class Expected(NamedTuple):
    """What the fibre's loss is taken to be, before the signal is heard."""

    nepers: np.ndarray  # at each cell, leaving out all that is lumped
    common_per_km: float  # the deviation of an error of all the spans' loss
    own_per_km: float  # and of each one's own


class Events:
    """A fit with jumps at `km`. Its unknowns are each section's level, each span's extra loss, the
    loss that they share, and the jumps' places."""

    def __init__(
        self,
        search: "Search",
        km: np.ndarray,
        starts_span: np.ndarray,
        guess_w: np.ndarray,
    ) -> None:
        order = np.argsort(km)
        self._search, km, self.starts_span = search, km[order], starts_span[order]
        layout, expected = search.layout, search.expected
        self._span_of = np.append(0, np.cumsum(self.starts_span))
        self._sections, spans = len(km) + 1, self._span_of[-1] + 1
        edges = np.concatenate([[0], km, [layout.length_km]])
        cells = layout.cells_km[:, None]
        self._along_km = cells - edges[:-1]
        self._shape = expected.nepers[:, None] - np.interp(edges[:-1], cells[:, 0], expected.nepers)
        self._priors = 1 / np.append(np.full(spans, expected.own_per_km), expected.common_per_km)

        start = np.concatenate([np.zeros(self._sections + spans + 1), km])
        shares, watts = self._parts(start)
        levels = np.log(np.maximum(guess_w @ shares / (shares * watts).sum(axis=0), 1e-12))
        start[: self._sections] = np.clip(levels, _LEVELS[0] + 1, _LEVELS[1] - 1)
        room = np.minimum(0.45 * np.diff(edges), layout.part_km)
        low = np.concatenate([[_LEVELS[0]] * self._sections, -8 / self._priors, km - room[:-1]])
        high = np.concatenate([[_LEVELS[1]] * self._sections, 8 / self._priors, km + room[1:]])
        found = _slow_scipy.optimize.least_squares(
            self._misses, start, self._jacobian, (low, high), x_scale="jac", ftol=1e-4, max_nfev=40
        )
        self._unknowns, self.misses, self.jacobian = found.x, found.fun, found.jac
        self.chi2, self.km = 2 * found.cost, found.x[len(start) - len(km) :]
        self.watts, self.slopes = self._watts(found.x), self._slopes(found.x)
        # A level in the dark, or the place of a jump of no size, is not determined at all.
        loose = np.concatenate(
            [[0.1] * self._sections, 0 * self._priors, 0 * km + 1 / layout.part_km]
        )
        self.covariance = np.linalg.inv(found.jac.T @ found.jac + np.diag(loose**2))

    def _parts(self, unknowns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Cell by section: its share of the cell, and its power there."""
        edges, count = self._search.layout.cell_edges_km, self._sections
        km = np.concatenate([[0], unknowns[len(unknowns) - count + 1 :], edges[-1:]])
        beyond = np.clip((edges[1:, None] - km) / edges[1], 0, 1)
        return -np.diff(beyond), np.exp(np.minimum(self._nepers(unknowns), 20))

    def _nepers(self, unknowns: np.ndarray) -> np.ndarray:
        losses = unknowns[self._sections :][: len(self._priors)]
        per_km = losses[self._span_of] + losses[-1]
        return unknowns[: self._sections] + self._shape - per_km * self._along_km

    def _watts(self, unknowns: np.ndarray) -> np.ndarray:
        return np.einsum("cs,cs->c", *self._parts(unknowns))

    def _cells_of(self, km: np.ndarray) -> np.ndarray:
        edges = self._search.layout.cell_edges_km
        return np.minimum((km / edges[1]).astype(int), len(edges) - 2)

    def _slopes(self, unknowns: np.ndarray) -> np.ndarray:
        """Cell by unknown: the power's derivatives."""
        shares, watts = self._parts(unknowns)
        by_loss = -shares * watts * self._along_km @ np.eye(len(self._priors) - 1)[self._span_of]
        jumps = np.arange(self._sections - 1)
        cells = self._cells_of(unknowns[len(unknowns) - len(jumps) :])
        by_place = np.zeros((len(watts), len(jumps)))
        by_place[cells, jumps] = watts[cells, jumps] - watts[cells, jumps + 1]
        by_place /= self._search.layout.cell_edges_km[1]
        return np.column_stack([shares * watts, by_loss, by_loss.sum(axis=1), by_place])

    def _misses(self, unknowns: np.ndarray) -> np.ndarray:
        search, losses = self._search, unknowns[self._sections :][: len(self._priors)]
        return np.append(search.per_w @ self._watts(unknowns) - search.seen, losses * self._priors)

    def _jacobian(self, unknowns: np.ndarray) -> np.ndarray:
        priors = np.eye(len(self._priors), len(unknowns), self._sections) * self._priors[:, None]
        return np.vstack([self._search.per_w @ self._slopes(unknowns), priors])

    def sides(self) -> tuple[np.ndarray, np.ndarray]:
        """The level just before each jump, and just after it, in nepers of a watt."""
        nepers, cells, jumps = (
            self._nepers(self._unknowns),
            self._cells_of(self.km),
            np.arange(len(self.km)),
        )
        return nepers[cells, jumps], nepers[cells, jumps + 1]

    @property
    def jumps(self) -> np.ndarray:
        """In nepers. A loss is negative."""
        before, after = self.sides()
        return after - before

    @property
    def jump_slopes(self) -> np.ndarray:
        """Jump by unknown: their derivatives."""
        cells, sections = self._cells_of(self.km), np.arange(len(self.km))
        slopes = np.zeros((len(self.km), len(self._unknowns)))
        for sign, side in ((-1, sections), (1, sections + 1)):
            slopes[sections, side] = sign
            for loss in (self._span_of[side], len(self._priors) - 1):
                slopes[sections, self._sections + loss] -= sign * self._along_km[cells, side]
        return slopes

    def deviation(self, slopes: np.ndarray) -> float:
        """Of a quantity with these derivatives."""
        return float(np.sqrt(slopes @ self.covariance @ slopes * self.misfit))

    @property
    def seen_jumps(self) -> np.ndarray:
        """The same, but a drop goes no lower than two deviations of the level that it leaves."""
        shares, _ = self._parts(self._unknowns)
        before, after = self.sides()
        shapes = shares[:, 1:] * np.exp(np.minimum(self._nepers(self._unknowns)[:, 1:] - after, 20))
        floors = np.log(2 / np.maximum(np.linalg.norm(self._search.per_w @ shapes, axis=0), 1e-9))
        return np.maximum(after, np.minimum(floors, before)) - before

    @property
    def misfit(self) -> float:
        """The reduced chi-squared, or 1 if that is less."""
        return max(1.0, self.chi2 / max(len(self.misses) - len(self._unknowns), 1))

    def mean_level(self, weights: np.ndarray) -> tuple[float, np.ndarray]:
        """The log of the power summed with these weights on the cells, and its derivatives."""
        total = weights @ self.watts
        return float(np.log(total)), weights @ self.slopes / total


class Search:
    """`seen` is `per_w` times the cells' powers, plus independent errors of variance 1."""

    def __init__(
        self, layout: Layout, per_w: np.ndarray, seen: np.ndarray, expected: Expected
    ) -> None:
        self.layout, self.per_w, self.seen, self.expected = layout, per_w, seen, expected
        # A jump's statistic changes about once a node, and is tried more finely than that.
        self.sigmas = -special.ndtri(FALSE_ALARM / (2 * layout.nodes))

    def events(self, km: np.ndarray, starts_span: np.ndarray, guess_w: np.ndarray) -> Events:
        """From a guess at the jumps, and at each cell's power."""
        fit = Events(self, km, starts_span, guess_w)
        for _ in range(self.layout.parts // 2):
            if not (better := self._with_one_more(fit)):
                break
            fit = better
        while simpler := self._with_one_fewer(fit):
            fit = simpler
        return Events(self, fit.km, fit.jumps > _AMPLIFIER, fit.watts)

    def _with_one_more(self, fit: Events) -> Events | None:
        layout = self.layout
        places = layout.cell_edges_km[:-1]
        # What a rise of all the power from each place on would add, beyond what the fit can.
        rises = np.cumsum((self.per_w * fit.watts)[:, ::-1], axis=1)[:, ::-1]
        rises = np.pad(rises, ((0, len(fit.misses) - len(rises)), (0, 0)))
        rises -= fit.jacobian @ (fit.covariance @ (fit.jacobian.T @ rises))
        energies = np.einsum("mc,mc->c", rises, rises) + 1e-12
        sizes = -fit.misses @ rises / energies
        gaps_km = abs(places[:, None] - [0, *fit.km, layout.length_km]).min(axis=1)
        is_allowed = (gaps_km > 0.6 * layout.least_step_km) & (abs(sizes) > _LEAST_JUMP / 2)
        gains = np.where(is_allowed, sizes**2 * energies, 0)
        if gains[best := int(gains.argmax())] < (self.sigmas - 1.5) ** 2:
            return None
        km, starts_span = np.append(fit.km, places[best]), np.append(fit.starts_span, False)
        better = Events(self, km, starts_span, fit.watts)
        if fit.chi2 - better.chi2 < (self.sigmas - 1) ** 2:
            return None
        return Events(self, better.km, better.jumps > _AMPLIFIER, better.watts)

    def _with_one_fewer(self, fit: Events) -> Events | None:
        """A poor fit raises the threshold, as the model is then wrong in some other way."""
        least = self.sigmas**2 * fit.misfit
        levels = fit.covariance[: len(fit.km) + 1, : len(fit.km) + 1]
        deviations = np.sqrt(np.diag(np.diff(np.diff(levels), axis=0)))
        fits = []
        # Wald's test spares a new fit for those that are beyond doubt.
        for jump in np.flatnonzero(fit.jumps**2 < 9 * least * deviations**2):
            others = np.arange(len(fit.km)) != jump
            fits.append(Events(self, fit.km[others], fit.starts_span[others], fit.watts))
            if fits[-1].chi2 - fit.chi2 < least / 4:
                break
        best = min(fits, key=lambda each: each.chi2, default=None)
        return best if best and best.chi2 - fit.chi2 < least else None
