# SPDX-License-Identifier: GPL-3.0-or-later
"""From the sums to a trace, its margins and its losses."""

from collections.abc import Iterator

import numpy as np

from .._model.link import Link, power_map_of
from .._model.optics import NEPERS_PER_DB
from .comparison import Loss, Stated, at_ends
from .events import Events, Expected, Search
from .gathering import LEAST_FRAMES, Gatherer, shows_kerr
from .layout import Layout
from .result import PowerProfile
from .sums import Equations

# These three are measured, on lines with little noise, behind the coherent receiver.
_MODEL_ERROR = 0.01  # of each mode, over the nodes' rms phase
# Of each step, over the sum of its power and the highest, with one polarisation. The receiver
# raises the trace by about this much, and by half of it with two.
_MODEL_MARGIN = 0.016
_MOST_KERR_SHARE = 0.04  # the margins hold up to here, and 4 times in 5 at twice the power
_ANY_FIBRE_PER_KM = 0.2 * NEPERS_PER_DB, 0.1 * NEPERS_PER_DB, 0.03 * NEPERS_PER_DB
_MOST_NARROWING = 1e-3  # of the filters' ISI; the bias is then about 0.05 dB
# A margin is two deviations, and a loss must pass nearly five, of the mean of a step or two.
_USEFUL_DB = 1.0
_SURE_DB = 0.5  # of a loss's size; the least that is listed
_MOST_MISFIT = 3.0  # chi-squared on a dozen spare modes passes it once in 3,000 times


class TooLittle(ValueError):
    """The points cannot give a profile."""


def _rises(layout: Layout, watts: np.ndarray, margins_w: np.ndarray) -> np.ndarray:
    """A first guess at the amplifiers: where the trace rises most, and surely, within two parts."""
    before, after = watts[:-1], np.maximum(watts[1:], np.append(watts[2:], 0))
    rises = np.diff(watts)
    is_peak = (rises >= np.append(rises[1:], 0)) & (rises > np.append(0, rises[:-1]))
    is_sure = after - np.maximum(before, 0) > 1.5 * margins_w[1:]
    is_high = after > 1.5 * np.minimum(before, np.append(np.inf, before[:-1]))
    return layout.part_km * (1 + np.flatnonzero(is_peak & is_sure & is_high))


def _diagnostics(
    link: Link, layout: Layout, found: Equations, fit: Events, margin_db: np.ndarray
) -> Iterator[str]:
    has_lowpass = any(each["element"] == "lowpass" for each in link.transmitter or ())
    if has_lowpass or power_map_of(link).unequalized["filter"] > _MOST_NARROWING:
        yield (
            "has met the link's filters, and the profile takes the pulse to keep its shape, so it "
            "may be off by more than its margins"
        )
    if not shows_kerr(found):
        yield (
            "shows no Kerr effect above its noise, so the profile is only a bound; raise the power "
            "or give more symbols, and check the dispersion"
        )
    elif margin_db.min() > _USEFUL_DB:
        yield (
            f"gives no step's power to within {_USEFUL_DB:g} dB, so a loss of twice that may be "
            "missed anywhere; raise the power or give more symbols"
        )
    if found.kerr_share > _MOST_KERR_SHARE:
        yield (
            f"has a Kerr distortion of {10 * np.log10(found.kerr_share):.1f} dB against the "
            f"signal. Above {10 * np.log10(_MOST_KERR_SHARE):.0f} dB the profile may be off by "
            "more than its margins; lower the power"
        )
    at_start, at_end = at_ends(layout, fit)
    if at_start.any():
        yield (
            "has a drop at the very start, which may be a loss or the transmitter's own "
            "distortion; the first steps may be off by more than their margins"
        )
    if at_end.any():
        yield (
            "goes dark within the last step, which is not listed as a loss; check the link's "
            "length and dispersion, as the profile may be off by more than its margins"
        )
    for km in fit.km[(fit.seen_jumps > fit.jumps) & (fit.jumps < 0) & ~at_start & ~at_end]:
        yield f"shows only noise after {km:.0f} km, so the loss there is a lower bound"
    if fit.misfit > _MOST_MISFIT:
        yield (
            "gives a profile that is not of fibres between lumped gains and losses, so its margins "
            "and losses are unsure; check the link's length, dispersion, roll-off and Raman pumps"
        )


def _doubts(losses: list[Loss]) -> Iterator[str]:
    for km, db, margin_db in losses:
        if _SURE_DB < margin_db < db:
            yield f"gives the size of the loss at {km:.0f} km only to within {margin_db:.1f} dB"
        elif _SURE_DB < margin_db < np.inf:  # one with no margin is called a lower bound
            yield f"shows a loss at {km:.0f} km, but cannot tell its size"


def profile_of(gatherer: Gatherer, link: Link) -> PowerProfile:
    """Its warnings, and its error, follow the signal's name."""
    layout, found = gatherer.layout, gatherer.equations()
    pols = layout.signal.polarizations
    if not found:
        least = (LEAST_FRAMES * layout.hop + 2 * layout.overlap) * pols
        raise TooLittle(
            f"has too few points that follow known symbols; on this line a profile needs {least:,} "
            "in a row, and a useful one some 100,000"
        )
    if found.modes < layout.parts:
        raise TooLittle("has sent symbols that repeat too soon, or vary too little, for a profile")
    rad_per_w = layout.rad_per_w / gatherer.symbol_energy
    parts = layout.parts_rad_per_w / gatherer.symbol_energy
    rows = np.linalg.solve(parts @ found.gram @ parts.T, parts)
    watts, margins_w = rows @ found.target, found.margins(rows)
    if shows_kerr(found) and watts.mean() < -2 * found.margins(rows.mean(axis=0)[None])[0]:
        raise TooLittle("gives a negative power; check the sign of the link's dispersion")

    # Steps of even power ring around a jump within one. So the jumps are fitted, knowing nothing
    # of the link's, and what the steps would make of that fit is put right.
    whitening, per_rad = found.whitened(_MODEL_ERROR)
    usual, *deviations = _ANY_FIBRE_PER_KM
    seen = per_rad @ rad_per_w, whitening @ found.target
    amplifiers_km = _rises(layout, watts, margins_w)
    fit = Search(layout, *seen, Expected(-usual * layout.cells_km, *deviations)).events(
        amplifiers_km,
        np.ones(len(amplifiers_km), bool),
        np.repeat(np.maximum(watts, margins_w / 4), layout.cells_a_part),
    )
    rows, watts = layout.by_step(rows), layout.by_step(watts)

    def ringing(cells: np.ndarray) -> np.ndarray:
        return rows @ found.gram @ (rad_per_w @ cells) - layout.by_step(cells)

    watts -= ringing(fit.watts)
    by_target = fit.covariance @ fit.jacobian[: len(whitening)].T @ whitening
    noise_w = found.margins(rows - ringing(fit.slopes) @ by_target)

    # A second fit knows the fibres' loss and Raman gain. Where the two differ, the first is unsure.
    stated, blind_w = Stated(link), fit.watts
    search = Search(layout, *seen, stated.expected(layout))
    fit = search.events(fit.km, fit.starts_span, blind_w)
    floors_w = _MODEL_MARGIN / pols * (blind_w.max() + layout.by_step(blind_w))
    margins_w = np.linalg.norm([noise_w, floors_w, ringing(fit.watts - blind_w)], axis=0)
    is_seen = watts > margins_w
    margin_db = np.full(layout.steps, np.inf)
    margin_db[is_seen] = -10 * np.log10(1 - margins_w[is_seen] / watts[is_seen])
    losses = stated.losses(search, fit)
    return PowerProfile(
        layout.km.copy(),
        30 + 10 * np.log10(np.maximum(watts, margins_w / 4)),
        margin_db,
        [(loss.km, loss.db) for loss in losses],
        30 + 10 * np.log10(layout.by_step(stated.watts_at(layout.cells_km))),
        layout.step_km,
        layout.least_step_km,
        found.periods * pols,
        link,
        [*_diagnostics(link, layout, found, fit, margin_db), *_doubts(losses)],
    )
