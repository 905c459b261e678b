# SPDX-License-Identifier: GPL-3.0-or-later
"""What a link states of its power, and the losses that it does not state."""

from typing import NamedTuple

import numpy as np

from .._model.line_budget import line_budget
from .._model.link import Link
from .._model.optics import NEPERS_PER_DB
from .events import Events, Expected, Search
from .layout import Layout

LEAST_LOSS_DB = 0.5
_SIGMAS = 1.96  # for 95 %
# A data sheet's loss is good to some 0.03 dB/km, and one cable's spans agree to a third of that.
_COMMON_PER_KM, _OWN_PER_KM = 0.03 * NEPERS_PER_DB, 0.01 * NEPERS_PER_DB


class Loss(NamedTuple):
    km: float
    db: float
    margin_db: float  # half its 95 % interval


def _loss(km: float, nepers: float, deviation: float) -> Loss:
    return Loss(
        float(km), float(nepers / NEPERS_PER_DB), float(_SIGMAS * deviation / NEPERS_PER_DB)
    )


def at_ends(layout: Layout, fit: Events) -> tuple[np.ndarray, np.ndarray]:
    """Which jumps are drops at the very start, and at the very end. A transmitter's own distortion
    looks like a burst of power at the one, and too long a line like darkness at the other."""
    drops = fit.jumps < -LEAST_LOSS_DB * NEPERS_PER_DB
    return (
        drops & (fit.km < 0.4 * layout.least_step_km),
        drops & (fit.km > layout.length_km - layout.least_step_km),
    )


class Stated:
    """The link's own power along its line."""

    def __init__(self, link: Link) -> None:
        stages = line_budget(link)
        self.km = np.concatenate([stage.km for stage in stages])
        self.power_dbm = np.concatenate([stage.power_dbm for stage in stages])
        rises = np.diff(self.power_dbm) * NEPERS_PER_DB
        is_lumped = np.diff(self.km) == 0
        self._fibre_nepers = np.append(0, np.cumsum(np.where(is_lumped, 0, rises)))
        self._jump_km, which = np.unique(self.km[1:][is_lumped], return_inverse=True)
        self._jumps = np.bincount(which, rises[is_lumped])

    def watts_at(self, km: np.ndarray) -> np.ndarray:
        return 1e-3 * 10 ** (np.interp(km, self.km, self.power_dbm) / 10)

    def expected(self, layout: Layout) -> Expected:
        nepers = np.interp(layout.cells_km, self.km, self._fibre_nepers)
        return Expected(nepers, _COMMON_PER_KM, _OWN_PER_KM)

    def losses(self, search: Search, fit: Events) -> list[Loss]:
        layout, jumps = search.layout, fit.jumps
        deviations = np.array([fit.deviation(slopes) for slopes in fit.jump_slopes])
        at_start, at_end = at_ends(layout, fit)
        # Just after an amplifier, a short stretch of high power is much like a longer one of less.
        is_close = np.append(True, jumps > 0)[:-1] & (np.diff(fit.km, prepend=0) < layout.part_km)
        found = self._weak_spans(search, fit, at_start | is_close & (jumps < 0))
        for jump in np.flatnonzero((jumps < 0) & ~at_start & ~at_end):
            km, seen, doubt = fit.km[jump], fit.seen_jumps[jump], search.sigmas * deviations[jump]
            # The line's two ends have elements that act on no fibre.
            is_near = (abs(self._jump_km - km) < layout.part_km) & (self._jump_km % self.km[-1] > 0)
            stated, is_dark = np.minimum(self._jumps[is_near], 0).sum(), seen > jumps[jump]
            nepers = stated - seen
            # The span's level is the better measure, unless the jump is surely more than that.
            if jump + 1 in found and found[jump + 1].db * NEPERS_PER_DB > nepers - doubt:
                continue
            # The search has shown that there is a jump, but not that it is more than is stated.
            if not stated or is_dark or nepers > doubt:
                found[jump + 1] = _loss(km, nepers, np.inf if is_dark else deviations[jump])
        return sorted(each for each in found.values() if each.db >= LEAST_LOSS_DB)

    def _weak_spans(self, search: Search, fit: Events, is_passed: np.ndarray) -> dict[int, Loss]:
        """A loss beside an amplifier has no clear jump of its own, but the span starts too low.

        Only a link whose amplifiers are where they were found can tell. The launch power may be
        stated wrongly, so a span is held against the other spans too. It is taken to start beyond
        a jump that `is_passed`, and that section is its loss's key.
        """
        layout = search.layout
        is_inner = (self._jump_km > 0) & (self._jump_km < self.km[-1])
        stated_km, rises = (
            self._jump_km[is_inner & (self._jumps > 0)],
            np.flatnonzero(fit.jumps > 0),
        )
        if len(stated_km) != len(rises) or not len(stated_km):
            return {}
        if max(abs(stated_km - fit.km[rises])) > layout.part_km:
            return {}
        cells, edges = layout.cells_km, np.concatenate([[0], fit.km, [layout.length_km]])
        stated_w = self.watts_at(cells)
        starts = np.append(0, 1 + rises)  # the spans' first sections
        has_passed = np.append(is_passed, False)[starts]
        starts += has_passed
        places = np.where(has_passed, edges[starts], [0, *stated_km])
        excesses, slopes = [], []
        for section, km in zip(starts, [0, *stated_km], strict=True):
            first = max(edges[section], km) + layout.cell_edges_km[1]
            weights = (cells > first) & (cells < min(edges[section + 1], first + layout.part_km))
            if not weights.any():
                return {}
            level, slope = fit.mean_level(weights)
            excesses.append(level - np.log(weights @ stated_w))
            slopes.append(slope)
        found = {}
        for span, km in enumerate(places):
            # An amplifier of fixed gain passes on the losses before it.
            within = fit.jumps[starts[span - 1] : rises[span - 1]].sum() if span else 0
            others = [(0, 0.0), (span - 1, within)] if span else [(1, 0.0)]
            other, lost = min(others, key=lambda each: excesses[each[0]] + each[1])
            deficit = excesses[other] + lost - excesses[span]
            deficit = deficit if span else min(deficit, -excesses[0])
            deviation = fit.deviation(slopes[other] - slopes[span])
            if deficit > search.sigmas * deviation:
                found[starts[span]] = _loss(km, deficit, deviation)
        return found
