# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's error rates and achievable rates against power."""

import warnings
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from .. import _checks
from .._files.storage import PathLike
from .._model import gaussian_noise, route
from .._model.awgn import awgn_ser
from .._model.link import Link
from .._scoring.row import Row, checked_floor, is_degenerate
from .style import POWER_LABEL, looks_of, save_figure

KINDS = ("ser", "ber", "rates", "snr")
_USUAL_FLOOR = 1e-15
_DEGENERATE_LOOK: dict[str, Any] = {"color": "k", "ls": "", "marker": "o", "mfc": "none", "ms": 9}

_NEEDS = {
    "rates": ("mi", "the counts of a receiver with soft output"),
    "snr": ("snr_db", "the counts of a receiver that decides on one point"),
}


class Subject(NamedTuple):
    """What was swept."""

    link: Link
    channel: str
    eta_scale: float | str


def draw(
    subject: Subject, rows: list[Row], kind: str, path: PathLike | None, floor: float | None
) -> Figure:
    kind, floor = _checks.choice("kind", kind, KINDS), checked_floor(floor)
    column, lacking = _NEEDS.get(kind, ("ser", "counts"))
    rows = [row for row in rows if getattr(row, column) is not None]
    if not rows:
        raise ValueError(f"kind: {kind} needs {lacking}, and the results hold none")
    names = dict.fromkeys(row.receiver for row in rows)
    rows = sorted(rows, key=lambda row: row.power_dbm)
    curves = {name: [row for row in rows if row.receiver == name] for name in names}

    figure = Figure(figsize=(7.6, 4.8), layout="constrained")
    axes = figure.subplots()
    if kind == "rates":
        handles = _draw_rates(axes, curves)
    elif kind == "snr":
        handles = _draw_snr(axes, subject, curves)
    else:
        handles = _draw_errors(axes, subject, curves, kind, floor)
    axes.set_xlabel(POWER_LABEL)
    axes.set_title(_title(subject), fontsize=10)
    axes.grid(color="0.88")
    axes.legend(handles=handles, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9)
    if path is not None:
        save_figure(figure, path)
    return figure


def _title(subject: Subject) -> str:
    link = subject.link
    name = link.constellation.upper() if isinstance(link.constellation, str) else ""
    parts = [
        "DP-" * (link.polarizations == 2) + (name or f"{len(link.points)} points"),
        f"{link.interferers} interferer{'' if link.interferers == 1 else 's'}",
        f"{link.spans} \N{MULTIPLICATION SIGN} {link.span_km:g} km",
        "memoryless channel",
    ]
    spans = route.spans_of(link)
    if link.own_channel is not None:
        parts[1] = f"channel {link.own_channel} of 0 to {link.interferers}"
    if link.route:
        parts[2] = (
            f"{sum(span.km for span in spans):g} km in {len(spans)} span{'s' * (len(spans) > 1)}"
        )
    if subject.channel != "memoryless":
        parts[-1] = subject.channel
        if len({span.beta2_s2_km for span in spans}) == 1:
            parts.append(rf"$\beta_2 = {1e24 * spans[0].beta2_s2_km:.3g}$ ps$^2$/km")
    if subject.eta_scale != 1:
        parts.append(rf"{subject.eta_scale} $\eta$")
    return ", ".join(parts)


def _dense_powers_dbm(curves: dict[str, list[Row]]) -> np.ndarray:
    powers = np.unique([row.power_dbm for curve in curves.values() for row in curve])
    return np.linspace(powers[0] - (len(powers) == 1), powers[-1] + (len(powers) == 1), 61)


def _draw_snr(axes: Any, subject: Subject, curves: dict[str, list[Row]]) -> Any:
    handles = []
    for name, curve in curves.items():
        label, colour, marker = looks_of(curves)[name]
        power, snr_db = np.transpose([(row.power_dbm, row.snr_db) for row in curve])
        handles += axes.plot(power, snr_db, color=colour, marker=marker, ms=4, lw=1.2, label=label)
    highest_db = axes.get_ylim()[1]
    dense = np.clip(_dense_powers_dbm(curves), -100, 60)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # the link has given them
        links = [subject.link.replace(power_dbm=power) for power in dense]
    limit_db = [gaussian_noise.linear_snr_db(link) for link in links]
    handles += axes.plot(dense, limit_db, "k--", lw=1, label="Linear limit", zorder=1)
    if subject.channel != "memoryless" and gaussian_noise.applies_to(subject.link):
        model_db = [gaussian_noise.snr_db(link) for link in links]
        handles += axes.plot(dense, model_db, "k:", lw=1.4, label="Gaussian-noise model", zorder=1)
    axes.set_ylim(top=min(axes.get_ylim()[1], max(highest_db + 2, limit_db[0] + 1)))
    axes.set_ylabel("SNR (dB)")
    return handles


def _interval(row: Row, kind: str) -> tuple[float | None, float | None]:
    return (row.ci_low, row.ci_high) if kind == "ser" else (row.ber_ci_low, row.ber_ci_high)


def _draw_errors(
    axes: Any, subject: Subject, curves: dict[str, list[Row]], kind: str, floor: float | None
) -> Any:
    handles, lowest, any_bound, any_degenerate, any_bar = [], 1.0, False, False, False
    powers = np.unique([row.power_dbm for curve in curves.values() for row in curve])
    highest = max(getattr(row, kind) or row.ci_high for curve in curves.values() for row in curve)
    limit = floor or (_USUAL_FLOOR if highest > _USUAL_FLOOR else 0)  # never an empty figure
    pitch_db = np.diff(powers).min() if len(powers) > 1 else 0
    for place, (name, curve) in enumerate(curves.items()):
        label, colour, marker = looks_of(curves)[name]
        power = np.array([row.power_dbm for row in curve])
        rate = np.array([getattr(row, kind) or np.nan for row in curve])
        clean = np.isnan(rate)
        # No errors: the SER's upper limit, which bounds the BER too.
        bounds = np.array([row.ci_high for row in curve])
        low, high = np.array([_interval(row, kind) for row in curve], float).T
        barred = ~(clean | np.isnan(low))
        axes.vlines(power[barred], low[barred], high[barred], colour, lw=0.9)
        any_bar |= barred.any()
        # A bound below the figure is drawn through, so that the curve leaves it.
        is_beneath = clean & (bounds < limit)
        through = np.where(is_beneath, bounds, rate)
        handles += axes.plot(power, through, color=colour, marker=marker, ms=4, lw=1.2, label=label)
        clean &= ~is_beneath
        nudge = 0.12 * pitch_db * (place - (len(curves) - 1) / 2)  # so that no bound hides
        axes.plot(power[clean] + nudge, bounds[clean], "v", color=colour, mfc="none", ms=5)
        any_bound |= clean.any()
        if (is_unsure := np.array([is_degenerate(row) for row in curve])).any():
            shown = np.maximum(rate[is_unsure], limit)
            axes.plot(power[is_unsure], shown, clip_on=False, **_DEGENERATE_LOOK)
            any_degenerate = True
        lowest = min(lowest, np.where(np.isnan(rate), bounds, rate).min())
    axes.set_yscale("log")
    if kind == "ser":
        dense = _dense_powers_dbm(curves)
        reference = np.maximum(awgn_ser(subject.link, dense), 1e-300)
        handles += axes.plot(dense, reference, "k--", lw=1, label="AWGN", zorder=1)
    if any_bar:
        handles.append(Line2D([], [], color="0.4", ls="", marker="|", ms=10, label="95 % interval"))
    if any_bound:
        bound_look = {"color": "0.4", "ls": "", "marker": "v", "mfc": "none"}
        handles.append(Line2D([], [], label="No errors:\nupper bound", **bound_look))
    if any_degenerate:
        handles.append(
            Line2D([], [], label="Degenerate weights:\nmay be higher", **_DEGENERATE_LOOK)
        )
    axes.set_ylim(floor or max(10 ** np.floor(np.log10(lowest / 1.5)), limit), 1.4)
    axes.set_ylabel("Symbol error rate" if kind == "ser" else "Bit error rate")
    return handles


def _draw_rates(axes: Any, curves: dict[str, list[Row]]) -> Any:
    handles = []
    for name, curve in curves.items():
        label, colour, marker = looks_of(curves)[name]
        power = [row.power_dbm for row in curve]
        look = {"color": colour, "marker": marker, "ms": 4, "lw": 1.2}
        handles += axes.plot(power, [row.mi for row in curve], label=f"{label} MI", **look)
        gmi = [row.gmi for row in curve]
        handles += axes.plot(power, gmi, ls=":", mfc="white", label=f"{label} GMI", **look)
    axes.set_ylabel("Achievable rate (bits per symbol)")
    return handles
