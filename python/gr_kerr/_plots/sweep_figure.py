# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures of one sweep or of several, against power or a varied field."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.lines import Line2D

from .. import _checks
from .._figure_size import Size, checked_size
from .._files.storage import PathLike
from .._scoring.curves import POWER, Crossings, Threshold, checked_threshold, diagnose_best
from .._scoring.row import checked_floor, is_degenerate, q_db_of
from .._sweep.plan import shared_axis
from . import after_fec, cost_figure, differences, error_bars, layout, words
from .figure import Figure
from .kinds import FEC_KINDS, KINDS, usual_kind
from .page import Page
from .series import Series, legend_of, series_of
from .style import literal, save_figure
from .subject import Subject as Subject
from .theory import Line, theories
from .title import title
from .x_axis import XAxis, as_plain_numbers, as_powers_of_ten

_USUAL_FLOOR = 1e-15
_USUAL_SIZE = Size(7.6)
_DEGENERATE_LOOK: dict[str, Any] = {"color": "k", "ls": "", "marker": "o", "mfc": "none", "ms": 9}


def draw(
    subjects: Sequence[Subject],
    kind: str | None = None,
    path: PathLike | None = None,
    floor: float | None = None,
    threshold: float | None = None,
    x: str | None = None,
    size: Any = None,
    labels: Sequence[str] | None = None,
) -> Figure:
    kind = _checks.choice("kind", kind or usual_kind(threshold), KINDS)
    floor, (width, height) = checked_floor(floor), checked_size(size) or _USUAL_SIZE
    level = None if threshold is None else checked_threshold(threshold, kind)
    _check_rows(subjects, kind)
    page = Page(width)
    axes = page.figure.add_axes((0, 0, 1, 1))
    if kind == "cost":
        x_label, handles = _against_cost(axes, subjects, x, labels)
    else:
        x_label, handles = _against_field(page, axes, subjects, kind, floor, level, x, labels)
    axes.grid(color="0.88")
    axes.set_axisbelow(True)
    texts = layout.Texts(_title(subjects, kind), x_label, KINDS[kind].label)
    layout.arrange(page, axes, texts, handles, height)
    if path is not None:
        save_figure(page.figure, path)
    return page.figure


def _against_cost(
    axes: Any, subjects: Sequence[Subject], x: str | None, labels: Sequence[str] | None
) -> tuple[str, list[Any]]:
    if x is not None:
        raise ValueError("x: the kind cost has the multiplications as its x axis")
    costed = [
        each._replace(rows=[r for r in each.rows if r.multiplications_per_symbol is not None])
        for each in subjects
    ]
    series = series_of(costed, _labels(subjects, POWER, labels), "snr_db", POWER)
    return cost_figure.X_LABEL, cost_figure.draw(axes, series)


def _against_field(
    page: Page,
    axes: Any,
    subjects: Sequence[Subject],
    kind: str,
    floor: float | None,
    level: Threshold | None,
    x: str | None,
    labels: Sequence[str] | None,
) -> tuple[str, list[Any]]:
    """Returns the x axis's label, and the legend's entries."""
    field = shared_axis([(subject.name, subject.plan) for subject in subjects], x)
    # A power with no errors has no Q, and is better than any that has.
    ranked_by = "ber" if kind == "q" else KINDS[kind].column
    labels = _labels(subjects, field, labels)
    for subject in subjects:
        for diagnostic in diagnose_best(subject.rows, subject.plan.vary, [ranked_by], field):
            where = f" (in {subject.name})" * bool(subject.name and len(subjects) > 1)
            warnings.warn(diagnostic + where, stacklevel=4)
    series = series_of(subjects, labels, ranked_by, field)
    along = XAxis(field, series)
    x_label = along.apply(page, axes)
    handles = legend_of(series, _line_style(along))
    if kind in ("ser", "ber"):
        keys = _draw_errors(axes, series, along, kind, floor, level.value if level else None)
    elif kind == "post-fec":
        keys = after_fec.draw(axes, series, along, floor)
    else:
        keys = _draw_values(axes, series, along, kind)
    handles += _draw_theories(axes, series, along, kind)
    if level:
        keys += _draw_threshold(axes, series, field, level, kind)
    return x_label, handles + keys


def _check_rows(subjects: Sequence[Subject], kind: str) -> None:
    column, _, lacking = KINDS[kind]
    held = [any(getattr(row, column) is not None for row in each.rows) for each in subjects]
    if not any(held):
        raise ValueError(f"kind: {kind} needs {lacking}, and the results hold none")
    for k, subject in enumerate(subjects):
        if not held[k]:
            name = subject.name or f"sweep {k + 1}"
            raise ValueError(f"kind: {kind} needs {lacking}, and {name} holds none")


def _labels(subjects: Sequence[Subject], field: str, given: Sequence[str] | None) -> list[str]:
    if given is None:
        return differences.labels_of(subjects, field)
    labels = [given] if isinstance(given, str) else [*map(str, given)]
    if not len(labels) == len(set(labels)) == len(subjects):
        raise ValueError(f"labels: must be {len(subjects)} different ones, one for each sweep")
    return labels


def _title(subjects: Sequence[Subject], kind: str) -> str:
    cases = [case for subject in subjects for case in subject.plan.cases]
    text = title([case.link for case in cases], [case.channel_model for case in cases])
    scale, *others = {case.eta_scale for case in cases}
    if scale != 1 and not others:
        text += f", {scale if isinstance(scale, str) else words.number(scale)} η"
    fec, *other_codes = {case.fec for case in cases}
    if fec and not other_codes and kind in FEC_KINDS:
        text += f", {fec.name}"
    return literal(text)


def _line_style(along: XAxis) -> str:
    return "" if along.is_of_categories else "-"


def _draw_values(axes: Any, series: list[Series], along: XAxis, kind: str) -> list[Any]:
    """Returns the legend's keys to the marks."""
    any_bar, style = False, _line_style(along)
    hollow: dict[str, Any] = {"ls": style and ":", "mfc": "white"}
    for number, each in enumerate(series):
        x, rows = along.places_of(number), each.curve.rows
        bits_of = each.subject.plan.bits_of
        any_bar |= error_bars.draw(axes, x, each.curve, kind, bits_of, each.colour)
        y = np.array([getattr(row, KINDS[kind].column) for row in rows], float)
        axes.plot(x, y, ls=style, label=each.label + " MI" * (kind == "rates"), **each.look)
        if kind == "rates":
            axes.plot(
                x, [row.gmi for row in rows], label=f"{each.label} GMI", **hollow, **each.look
            )
    if kind == "net":
        axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    as_plain_numbers(axes.yaxis)
    keys = error_bars.keys([each.curve for each in series]) * any_bar
    if kind != "rates":
        return keys
    grey = series[0].look | {"color": "0.3", "marker": "o"}
    mi = Line2D([], [], label="MI", ls=style, **grey)
    return [mi, Line2D([], [], label="GMI", **hollow, **grey), *keys]


def _draw_threshold(
    axes: Any, series: list[Series], field: str, level: Threshold, kind: str
) -> list[Any]:
    """With a band along it for each crossing's range, as far as the curve goes."""
    y: Any = q_db_of(level.value) if kind == "q" else level.value
    keys = [axes.axhline(y, color="0.35", ls="-.", lw=1, label=level.name)]
    look: dict[str, Any] = {"lw": 5, "alpha": 0.4}
    ranges = [
        (np.clip([found.ci_low, found.ci_high], each.curve.x[0], each.curve.x[-1]), each.colour)
        for each in series
        for found in Crossings(each.curve, field, level, each.subject.plan.bits_of)
        if found.ci_low is not None
    ]
    for ends, colour in ranges:
        axes.hlines(y, *ends, colour, **look)
    return keys + [Line2D([], [], color="0.4", label="Crossing, 95 %", **look)] * bool(ranges)


def _draw_theories(axes: Any, series: list[Series], along: XAxis, kind: str) -> list[Any]:
    """One that holds for a single group has its colour. They do not stretch the axis far beyond
    what was measured."""
    bottom, top = axes.get_ylim()
    groups = {(id(each.subject), each.group): number for number, each in enumerate(series)}
    alike: dict[tuple[Any, ...], tuple[Line, list[int]]] = {}
    for number in groups.values():
        subject, curve, *_ = series[number]
        for line in theories(subject, curve.others, along.field, curve.x, kind):
            if not np.isnan(line.y).all():
                key = line.label, *line.x, *(f"{y:.6g}" for y in line.y)
                alike.setdefault(key, (line, []))[1].append(number)
    keys = {}
    for (label, style, x, y), (number, *more) in alike.values():
        look: dict[str, Any] = {"ls": style, "lw": 1.4 if style == ":" else 1, "label": label}
        if along.is_of_categories:
            look |= {"ls": "", "marker": "_" if style == "--" else "2", "ms": 11}
        if more or len(groups) == 1:
            axes.plot(along.places(x), y, color="k", zorder=1, **look)
        else:
            axes.plot(along.places_of(number, x), y, color=series[number].colour, zorder=1, **look)
        keys[label] = Line2D([], [], color="k", **look)
    if kind in ("ser", "ber"):
        axes.set_ylim(bottom, top)
    elif alike and kind in ("snr", "q"):
        lowest = np.nanmin(next(iter(alike.values()))[0].y)
        axes.set_ylim(top=min(axes.get_ylim()[1], max(top + 2, lowest + 1)))
    return [*keys.values()]


def _draw_errors(
    axes: Any,
    series: list[Series],
    along: XAxis,
    kind: str,
    floor: float | None,
    threshold: float | None,
) -> list[Any]:
    """Returns the legend's keys to the marks."""
    curves = [each.curve for each in series]
    lowest, any_bound, any_degenerate, any_bar = threshold or 1.0, False, False, False
    every_x = np.unique([x for curve in curves for x in along.places(curve.x)])
    highest = max(getattr(row, kind) or row.ci_high for curve in curves for row in curve.rows)
    limit = floor or (_USUAL_FLOOR if highest > _USUAL_FLOOR else 0)  # never an empty figure
    is_linear = axes.get_xscale() == "linear" and not along.is_of_categories
    pitch = is_linear * np.diff(every_x).min(initial=np.ptp(every_x) / 12)
    for place, (each, curve) in enumerate(zip(series, curves, strict=True)):
        x, colour = along.places_of(place), each.colour
        rate = np.array([getattr(row, kind) or np.nan for row in curve.rows])
        clean = np.isnan(rate)
        # No errors: the SER's upper limit, which bounds the BER too.
        bounds = np.array([row.ci_high for row in curve.rows])
        any_bar |= error_bars.draw(axes, x, curve, kind, each.subject.plan.bits_of, colour)
        # A bound below the figure is drawn through, so that the curve leaves it.
        is_beneath = clean & (bounds < limit)
        y = np.where(is_beneath, bounds, rate)
        axes.plot(x, y, ls=_line_style(along), label=each.label, **each.look)
        clean &= ~is_beneath
        step = min(0.12, 0.75 / len(curves)) * pitch  # so that no bound hides
        nudge = step * (place - (len(curves) - 1) / 2)
        axes.plot(x[clean] + nudge, bounds[clean], "v", color=colour, mfc="none", ms=5)
        any_bound |= clean.any()
        if (is_unsure := np.array([is_degenerate(row) for row in curve.rows])).any():
            shown = np.maximum(rate[is_unsure], limit)
            axes.plot(x[is_unsure], shown, clip_on=False, **_DEGENERATE_LOOK)
            any_degenerate = True
        lowest = min(lowest, np.where(np.isnan(rate), bounds, rate).min())
    axes.set_yscale("log")
    as_powers_of_ten(axes.yaxis)
    keys = error_bars.keys(curves) * any_bar
    if any_bound:
        bound_look = {"color": "0.4", "ls": "", "marker": "v", "mfc": "none"}
        keys.append(Line2D([], [], label="No errors:\nupper bound", **bound_look))
    if any_degenerate:
        keys.append(Line2D([], [], label="Degenerate weights:\nmay be higher", **_DEGENERATE_LOOK))
    axes.set_ylim(floor or max(10 ** np.floor(np.log10(lowest / 1.5)), limit), 1.4)
    return keys
