# SPDX-License-Identifier: GPL-3.0-or-later
"""Each receiver's gain over edc against its cost, all at their best powers."""

import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

from matplotlib.lines import Line2D

from .._receivers import table
from .._scoring.row import Row
from .series import Series, palette
from .x_axis import as_plain_numbers, as_powers_of_ten

X_LABEL = "Real multiplications a symbol and polarisation"


class _Point(NamedTuple):
    cost: float
    gain_db: float
    compensator: str


def draw(axes: Any, series: Sequence[Series]) -> list[Any]:
    """`series` run along the power. A line joins the compensators that share a recovery. Returns
    the legend's entries."""
    lines, handles = _lines(series), []
    for (label, points), (colour, marker) in zip(lines.items(), palette(), strict=False):
        costs, gains_db, _ = zip(*sorted(points), strict=True)
        look = {"label": label, "color": colour, "marker": marker, "ms": 4, "lw": 1.2}
        handles += axes.plot(costs, gains_db, **look)
        for cost, gain_db, name in points:
            place = {"xytext": (3, -4), "textcoords": "offset points", "va": "top"}
            axes.annotate(name, (cost, gain_db), fontsize=7, color=colour, **place)
    as_plain_numbers(axes.yaxis)
    if all(point.cost for points in lines.values() for point in points):
        axes.set_xscale("log")
        as_powers_of_ten(axes.xaxis)
    axes.margins(0.12, 0.1)  # for the names
    if any(point.compensator[0].isdigit() for points in lines.values() for point in points):
        handles.append(Line2D([], [], ls="", label="Numbers are DBP's\nsteps per span"))
    return handles


def _lines(series: Sequence[Series]) -> dict[str, list[_Point]]:
    best = [(each, _best(each)) for each in series]
    of_edc = {each.group: row for each, row in best if row.receiver == "edc"}
    lines: dict[str, list[_Point]] = {}
    for each, row in best:
        if each.group not in of_edc:
            where = f" for {each.group}" * bool(each.group)
            raise ValueError(f"kind: cost draws the gain over edc, and the results lack it{where}")
        compensator, *recoveries = table.parts_of(row.receiver)
        words = (
            ", ".join(f"then {name}".replace("xpm", "XPM") for name in recoveries)
            or "compensator alone"
        )
        name = compensator.removeprefix("dbp:").replace("edc", "EDC").replace("dbp-", "")
        snrs_db: Any = row.snr_db, of_edc[each.group].snr_db
        point = _Point(row.multiplications_per_symbol or 0, snrs_db[0] - snrs_db[1], name)
        lines.setdefault(
            ", ".join(filter(None, [words[0].upper() + words[1:], each.group])), []
        ).append(point)
    _warn_of_ends(best)
    return lines


def _best(series: Series) -> Row:
    return max(series.curve.rows, key=lambda row: row.snr_db or 0)


def _warn_of_ends(best: Sequence[tuple[Series, Row]]) -> None:
    ends = [(each.curve, row) for each, row in best if len(each.curve.x) > 1]
    if names := [c.name for c, row in ends if row.power_dbm in (c.x[0], c.x[-1])]:
        warnings.warn(
            f"powers_dbm: the SNR is highest at an end of them for {'; '.join(names)}, so a power "
            "beyond may change the gains",
            stacklevel=5,
        )
