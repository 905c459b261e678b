# SPDX-License-Identifier: GPL-3.0-or-later
"""The OSNR penalty of a link's transceivers: by how much more OSNR they need than ideal ones, for a
BER.

The ideal ones are simulated too, with the same fibre, receivers and seed. So the penalty holds
neither the fibre's nonlinear noise nor a receiver's own loss.
"""

import dataclasses
import math
import warnings
from collections.abc import Iterator
from contextlib import closing
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from .. import _slow_scipy
from .._model import optics
from .._model.awgn_theory import awgn_ber
from .._model.link import Link, already_warned, signal_of
from .._model.signal import Signal
from .._scoring.curves import POWER, Crossings, Curve, Threshold
from .._scoring.row import Row, q_of
from .._text_table import aligned
from . import schedule
from .plan import Place, Plan
from .results import SweepResults
from .settings import Settings
from .workers import DaskWorkers, LocalWorkers

DEFAULT_BER = 2e-2  # about what soft-decision FEC with 20 % of overhead corrects
_OSNR = "osnr_db"
_SNRS_DB = (-20.0, 70.0)
_ROUGH_DB = 0.3
_NOTES = {
    "~": f"~: its 95 % margin is over {_ROUGH_DB:g} dB; raise --symbols or --errors",
    "none": "none: no OSNR would do, as the BER's floor is above that",
    ">": ">, <: it is only a bound, as the BER does not cross that within the OSNRs swept",
    "?": "?: it cannot be told from these points",
}


class Required(NamedTuple):
    """An OSNR in dB, or its bounds. Where no OSNR would do, both are infinite."""

    low: float = -math.inf
    high: float = math.inf
    margin_db: float = 0.0  # half of its 95 % interval


class Penalty(NamedTuple):
    receiver: str
    values: dict[str, float]  # the varied fields and the power, but not the OSNR
    required: Required
    ideal: Required

    @property
    def in_words(self) -> str:
        low, high, margin_db = self.required
        if low == math.inf:
            return "none"
        if self.ideal.low == math.inf:
            return "?" if low != high else f"-inf ({low:.2f})"
        if self.ideal.low != self.ideal.high or self.required == Required():
            return "?" if low != high else f"? ({low:.2f})"
        sign, osnr_db = ("", low) if low == high else (">", low) if low > -math.inf else ("<", high)
        sign = sign or "~" * (margin_db > _ROUGH_DB)
        return f"{sign}{round(osnr_db - self.ideal.low, 2) + 0:.2f} ({sign}{osnr_db:.2f})"


@lru_cache(maxsize=16)
def _tolerated_variance(signal: Signal, threshold: float) -> float:
    """Of the Gaussian noise that gives that BER, on points of unit mean energy."""
    points: dict[str, Any] = {"constellation": signal.constellation, "priors": signal.priors}

    def excess(snr_db: float) -> float:
        with already_warned():
            link = Link(**points, spans=0, transceiver_snr_db=float(np.clip(snr_db, *_SNRS_DB)))
        return q_of(max(awgn_ber(link), 1e-300)) - q_of(threshold)

    # A large constellation's BER is slow, so the search starts where the nearest points cross.
    start_db = optics.decibels(2 * (q_of(threshold) / signal.least_distance) ** 2)
    try:
        snr_db = _slow_scipy.optimize.newton(
            excess, start_db, x1=start_db - 2, tol=0.01, maxiter=20
        )
    except RuntimeError:  # no noise gives a shaped constellation a BER near a half
        return math.nan
    return 10 ** (-snr_db / 10) if _SNRS_DB[0] < snr_db < _SNRS_DB[1] else math.nan


def _derived(link: Link, row: Row, threshold: float) -> Required:
    """1 / SNR is the OSNR's share plus a floor, which is taken for Gaussian noise."""
    tolerated = _tolerated_variance(signal_of(link), threshold)
    if row.snr_db is None or row.lost or math.isnan(tolerated):
        return Required()
    at_0_db = link.symbol_rate * link.polarizations / optics.OSNR_HZ
    of_osnr = 0 if row.osnr_db is None else at_0_db * 10 ** (-row.osnr_db / 10)
    variance = 10 ** (-row.snr_db / 10)
    room, doubt = (
        tolerated - (variance - of_osnr),
        variance * (row.snr_margin_db or 0) * optics.NEPERS_PER_DB,
    )
    if room <= -doubt:
        return Required(math.inf)
    if room <= 4 * doubt:  # the answer would be in doubt by over 1 dB
        return Required()
    osnr_db = optics.decibels(at_0_db / room)
    return Required(osnr_db, osnr_db, optics.decibels(1 + doubt / room))


def _measured(link: Link, rows: list[Row], threshold: float) -> Required:
    """The rows' OSNRs rise. A BER that falls below the threshold more than once counts last."""
    osnrs_db = [getattr(row, _OSNR) for row in rows]
    curve = Curve("", {}, osnrs_db, rows)
    crossings = [
        *Crossings(curve, _OSNR, Threshold("ber", threshold), lambda _: link.bits_per_symbol)
    ]
    if rows[-1].ber > threshold:
        has_floor = _derived(link, rows[-1], threshold).low == math.inf
        return Required(math.inf if has_floor else osnrs_db[-1])
    if not crossings:
        is_below = all(row.ber <= threshold for row in rows) and rows[0].ci_high < threshold
        return (
            Required(high=osnrs_db[0]) if is_below or 0 < rows[0].ber <= threshold else Required()
        )
    last = crossings[-1]
    if last.value is None:
        return Required()
    # An end of the interval that lies beyond the OSNRs swept is not known.
    ends = [end for end in (last.ci_low, last.ci_high) if end is not None and math.isfinite(end)]
    margin_db = max((abs(end - last.value) for end in ends), default=math.inf)
    return Required(last.value, last.value, margin_db)


def _with_ideal_ends(case: Settings) -> Settings:
    with already_warned():
        link = case.link.replace(transmitter=None, front_end=None)
    return dataclasses.replace(case, link=link, information_rates=False, fec=None)


def _simulated(cases: list[Settings], jobs: int | None, scheduler: str | None) -> SweepResults:
    results = SweepResults(Plan(tuple(cases)))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # the sweep itself has given them
        with closing(DaskWorkers(scheduler) if scheduler else LocalWorkers(jobs)) as workers:
            for _ in schedule.advance(results._plan, results._points, workers):
                pass
    return results


def _has_osnr_axis(results: SweepResults) -> bool:
    return len(results.vary.get(_OSNR, ())) > 1


def penalties(
    results: SweepResults, threshold: float, jobs: int | None = None, scheduler: str | None = None
) -> list[Penalty]:
    """Of a sweep that has just run, and so still has the code of the user's functions."""
    plan, is_measured = results._plan, _has_osnr_axis(results)
    numbers: dict[Settings, int] = {}
    twins = [numbers.setdefault(_with_ideal_ends(case), len(numbers)) for case in plan.cases]
    ideal = _simulated([*numbers], jobs, scheduler)
    groups: dict[tuple[str, tuple[tuple[str, float], ...]], list[tuple[Link, Row, Row]]] = {}
    for place in filter(results._points.__contains__, plan.places):
        values = {**plan.values[place.case], POWER: place.power_dbm}
        point = tuple(item for item in values.items() if item[0] != _OSNR)
        theirs = dict(ideal._counted_at(Place(twins[place.case], place.power_dbm)))
        for name, (row, _) in results._counted_at(place):
            entry = plan.cases[place.case].link, row, theirs[name][0]
            groups.setdefault((name, point), []).append(entry)
    found = []
    for (name, point), entries in groups.items():
        links, *sides = zip(*sorted(entries, key=lambda each: each[1].osnr_db or 0), strict=True)
        required = (
            _measured(links[-1], [*rows], threshold)
            if is_measured
            else _derived(links[0], rows[0], threshold)
            for rows in sides
        )
        found.append(Penalty(name, dict(point), *required))
    return found


def lines(
    results: SweepResults, threshold: float | None, jobs: int | None, scheduler: str | None
) -> Iterator[str]:
    """To print; none if the transceivers are ideal."""
    if not any(case.link.transmitter or case.link.front_end for case in results._plan.cases):
        return
    threshold = DEFAULT_BER if threshold is None else threshold
    yield (
        f"OSNR penalty in dB against ideal transceivers, and the required OSNR, at a BER of "
        f"{threshold:g}:"
    )
    found = penalties(results, threshold, jobs, scheduler)
    cells: dict[tuple[str, ...], list[str]] = {}
    for each in found:
        point = (f"{v:g}" if isinstance(v, int | float) else str(v) for v in each.values.values())
        cells.setdefault(tuple(point), []).append(each.in_words)
    heads = ["dBm" if name == POWER else name for name in found[0].values]
    heads += dict.fromkeys(each.receiver for each in found)
    yield from aligned([heads, *([*point, *texts] for point, texts in cells.items())])
    texts = " ".join(each.in_words for each in found).replace("<", ">")
    yield from (note for mark, note in _NOTES.items() if mark in texts)
    yield (
        "Measured where the BER crosses that"
        if _has_osnr_axis(results)
        else "Derived from the SNR, taking the distortion for Gaussian noise that does not change "
        "with the OSNR; to measure it, vary osnr_db too"
    )
