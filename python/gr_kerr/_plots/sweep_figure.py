# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's figures, against power or a varied field."""

import itertools
import warnings
from typing import Any

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from .. import _checks
from .._files.storage import PathLike
from .._model.field import WHOLE
from .._model.link import line_of
from .._model.named_keys import key_named
from .._scoring.curves import (
    POWER,
    Curve,
    axis_of,
    checked_threshold,
    crossings_of,
    curves_of,
    diagnose_best,
    is_logarithmic,
)
from .._scoring.row import Row, checked_floor, is_degenerate, q_db_of
from .._scoring.varied import in_words
from . import error_bars
from .figure import Figure
from .kinds import KINDS
from .style import POWER_LABEL, looks_of, save_figure
from .theory import Subject, theories

_USUAL_FLOOR = 1e-15
_DEGENERATE_LOOK: dict[str, Any] = {"color": "k", "ls": "", "marker": "o", "mfc": "none", "ms": 9}
_VALUE_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#882255")
_Look = dict[str, Any]


def draw(
    subject: Subject,
    rows: list[Row],
    kind: str,
    path: PathLike | None,
    floor: float | None,
    threshold: float | None = None,
) -> Figure:
    kind, floor = _checks.choice("kind", kind, KINDS), checked_floor(floor)
    if threshold is not None and kind not in ("ber", "q"):
        raise ValueError(f"threshold: is a BER, so the kind must be ber or q, not {kind}")
    threshold = None if threshold is None else checked_threshold(threshold)
    column, label, lacking = KINDS[kind]
    # A power with no errors has no Q, and is better than any that has.
    ranked_by = "ber" if kind == "q" else column
    curves = curves_of(rows, subject.vary, ranked_by)
    if not any(getattr(row, column) is not None for curve in curves for row in curve.rows):
        raise ValueError(f"kind: {kind} needs {lacking}, and the results hold none")
    for diagnostic in diagnose_best(rows, subject.vary, [ranked_by]):
        warnings.warn(diagnostic, stacklevel=3)
    powers = sorted({row.power_dbm for row in rows})

    figure = Figure(figsize=(7.6, 4.8), layout="constrained")
    axes = figure.subplots()
    _set_x_axis(axes, subject, curves, powers)
    if kind in ("ser", "ber"):
        handles, keys = _draw_errors(axes, curves, kind, floor, threshold)
    else:
        handles, keys = _draw_values(axes, curves, kind, subject.link.bits_per_symbol)
    handles += _draw_theories(axes, subject, curves, powers, kind)
    if threshold is not None:
        level: Any = threshold if kind == "ber" else q_db_of(threshold)
        keys.append(axes.axhline(level, color="0.35", ls="-.", lw=1, label=f"BER {threshold:g}"))
        keys += _draw_crossings(axes, curves, axis_of(subject.vary), threshold, level)
    axes.set_ylabel(label)
    axes.set_title(_title(subject), fontsize=10)
    axes.grid(color="0.88")
    axes.legend(
        handles=handles + keys, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9
    )
    if path is not None:
        save_figure(figure, path)
    return figure


def _set_x_axis(axes: Any, subject: Subject, curves: list[Curve], powers: list[float]) -> None:
    if (field := axis_of(subject.vary)) == POWER:
        axes.set_xlabel(POWER_LABEL)
        return
    at = f"at {powers[0]:g} dBm"
    if len(powers) > 1:
        at = f"each at its best power from {powers[0]:g} to {powers[-1]:g} dBm"
    is_moot = subject.is_back_to_back and len(powers) == 1
    axes.set_xlabel(key_named(subject.link, field).title + ("" if is_moot else f", {at}"))
    x = sorted({x for curve in curves for x in curve.x})
    if not is_logarithmic(field, x):
        if key_named(subject.link, field).kind is WHOLE:
            axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    elif x[0] > 0:
        axes.set_xscale("log")
    else:
        axes.set_xscale("symlog", linthresh=x[1])


def _title(subject: Subject) -> str:
    """The link in words, without what is varied."""
    link, spans = subject.link, line_of(subject.link).fibers
    varied = {name for name, values in subject.vary.items() if len(values) > 1}
    name = link.constellation.upper() if isinstance(link.constellation, str) else ""
    is_dual = link.polarizations == 2 and "polarizations" not in varied
    parts = ["DP-" * is_dual + (name or f"{len(link.points)} points")]
    if "own_channel" in varied and "interferers" not in varied:
        parts.append(f"{link.interferers + 1} channels")
    elif link.own_channel is not None and "interferers" not in varied:
        parts.append(f"channel {link.own_channel} of 0 to {link.interferers}")
    elif "interferers" not in varied:
        parts.append(f"{link.interferers} interferer{'' if link.interferers == 1 else 's'}")
    if subject.is_back_to_back:
        parts.append("back to back")
    else:
        if link.route and "span_km" not in varied:
            km = sum(span.km for span in spans)
            parts.append(f"{km:g} km in {len(spans)} span{'s' * (len(spans) > 1)}")
        elif not link.route and not varied >= {"spans", "span_km"}:
            count = "N" if "spans" in varied else link.spans
            length = "L" if "span_km" in varied else f"{link.span_km:g} km"
            parts.append(f"{count} \N{MULTIPLICATION SIGN} {length}")
        parts.append(" or ".join(channel.label for channel in subject.channels))
        is_fixed = not varied & {"beta2_ps2_km", "dispersion_ps_nm_km", "wavelength_nm"}
        if subject.is_dispersed and is_fixed and len({s.beta2_s2_km for s in spans}) == 1:
            parts.append(rf"$\beta_2 = {1e24 * spans[0].beta2_s2_km:.3g}$ ps$^2$/km")
    if link.osnr_db is not None and "osnr_db" not in varied:
        parts.append(f"OSNR {link.osnr_db:g} dB")
    if link.transceiver_snr_db is not None and "transceiver_snr_db" not in varied:
        parts[-1] += f",\ntransceiver SNR {link.transceiver_snr_db:g} dB"
    if subject.eta_scale != 1:
        parts.append(rf"{subject.eta_scale} $\eta$")
    return ", ".join(parts)


def _looks(curves: list[Curve]) -> list[_Look]:
    """With a second varied field, the colour tells its value and the marker the receiver."""
    receivers = looks_of(dict.fromkeys(curve.receiver for curve in curves))
    values = dict.fromkeys(in_words(curve.others) for curve in curves)
    colours = dict(zip(values, itertools.cycle(_VALUE_COLOURS), strict=False))
    looks = []
    for curve in curves:
        label, colour, marker = receivers[curve.receiver]
        if others := in_words(curve.others):
            label, colour = f"{label}, {others}", colours[others]
        looks.append({"label": label, "color": colour, "marker": marker, "ms": 4, "lw": 1.2})
    return looks


def _draw_values(
    axes: Any, curves: list[Curve], kind: str, bits_per_symbol: int
) -> tuple[list[Any], list[Any]]:
    """Returns the legend's curves, and its keys to the marks."""
    handles, any_bar = [], False
    for curve, look in zip(curves, _looks(curves), strict=True):
        any_bar |= error_bars.draw(axes, curve, kind, bits_per_symbol, look["color"])
        y = np.array([getattr(row, KINDS[kind].column) for row in curve.rows], float)
        if kind == "rates":
            label, gmi = look.pop("label"), [row.gmi for row in curve.rows]
            handles += axes.plot(curve.x, y, label=f"{label} MI", **look)
            handles += axes.plot(curve.x, gmi, ls=":", mfc="white", label=f"{label} GMI", **look)
        else:
            handles += axes.plot(curve.x, y, **look)
    return handles, error_bars.keys(curves) * any_bar


def _draw_crossings(
    axes: Any, curves: list[Curve], field: str, threshold: float, level: float
) -> list[Any]:
    """A band along the threshold for each crossing's range, as far as the curve goes."""
    look: dict[str, Any] = {"lw": 5, "alpha": 0.4}
    ranges = [
        (np.clip([found.ci_low, found.ci_high], curve.x[0], curve.x[-1]), look["color"])
        for curve, look in zip(curves, _looks(curves), strict=True)
        for found in crossings_of(curve, field, threshold)
        if found.ci_low is not None
    ]
    for ends, colour in ranges:
        axes.hlines(level, *ends, colour, **look)
    return [Line2D([], [], color="0.4", label="Crossing, 95 %", **look)] * bool(ranges)


def _draw_theories(
    axes: Any, subject: Subject, curves: list[Curve], powers: list[float], kind: str
) -> list[Any]:
    """They do not stretch the axis far beyond what was measured."""
    handles, (bottom, top) = {}, axes.get_ylim()
    lines = [*theories(subject, curves, powers, kind)]
    for label, style, x, y in lines:
        width = 1.4 if style == ":" else 1
        (handles[label],) = axes.plot(x, y, color="k", ls=style, lw=width, label=label, zorder=1)
    if kind in ("ser", "ber"):
        axes.set_ylim(bottom, top)
    elif lines and kind in ("snr", "q"):
        lowest = np.nanmin(lines[0].y, initial=top + 99)
        axes.set_ylim(top=min(axes.get_ylim()[1], max(top + 2, lowest + 1)))
    return [*handles.values()]


def _draw_errors(
    axes: Any, curves: list[Curve], kind: str, floor: float | None, threshold: float | None
) -> tuple[list[Any], list[Any]]:
    """Returns the legend's curves, and its keys to the marks."""
    handles, lowest, any_bound, any_degenerate, any_bar = [], threshold or 1.0, False, False, False
    every_x = np.unique([x for curve in curves for x in curve.x])
    highest = max(getattr(row, kind) or row.ci_high for curve in curves for row in curve.rows)
    limit = floor or (_USUAL_FLOOR if highest > _USUAL_FLOOR else 0)  # never an empty figure
    is_linear = axes.get_xscale() == "linear"
    pitch = is_linear * np.diff(every_x).min(initial=np.ptp(every_x) / 12)
    for place, (curve, look) in enumerate(zip(curves, _looks(curves), strict=True)):
        x, colour = np.array(curve.x), look["color"]
        rate = np.array([getattr(row, kind) or np.nan for row in curve.rows])
        clean = np.isnan(rate)
        # No errors: the SER's upper limit, which bounds the BER too.
        bounds = np.array([row.ci_high for row in curve.rows])
        any_bar |= error_bars.draw(axes, curve, kind, 1, colour)
        # A bound below the figure is drawn through, so that the curve leaves it.
        is_beneath = clean & (bounds < limit)
        handles += axes.plot(x, np.where(is_beneath, bounds, rate), **look)
        clean &= ~is_beneath
        nudge = 0.12 * pitch * (place - (len(curves) - 1) / 2)  # so that no bound hides
        axes.plot(x[clean] + nudge, bounds[clean], "v", color=colour, mfc="none", ms=5)
        any_bound |= clean.any()
        if (is_unsure := np.array([is_degenerate(row) for row in curve.rows])).any():
            shown = np.maximum(rate[is_unsure], limit)
            axes.plot(x[is_unsure], shown, clip_on=False, **_DEGENERATE_LOOK)
            any_degenerate = True
        lowest = min(lowest, np.where(np.isnan(rate), bounds, rate).min())
    axes.set_yscale("log")
    keys = error_bars.keys(curves) * any_bar
    if any_bound:
        bound_look = {"color": "0.4", "ls": "", "marker": "v", "mfc": "none"}
        keys.append(Line2D([], [], label="No errors:\nupper bound", **bound_look))
    if any_degenerate:
        keys.append(Line2D([], [], label="Degenerate weights:\nmay be higher", **_DEGENERATE_LOOK))
    axes.set_ylim(floor or max(10 ** np.floor(np.log10(lowest / 1.5)), limit), 1.4)
    return handles, keys
