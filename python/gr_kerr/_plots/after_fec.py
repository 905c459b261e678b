# SPDX-License-Identifier: GPL-3.0-or-later
"""The curves of the BER before and after FEC, beside what the NGMI predicts."""

import warnings
from typing import Any

import numpy as np
from matplotlib.lines import Line2D

from .._model.link import signal_of
from .._model.signal import Signal
from .._scoring.ngmi_prediction import predicted_bers
from . import error_bars
from .series import Series
from .x_axis import XAxis, as_powers_of_ten

_HIGHEST_FLOOR = 1e-5  # so that a cliff between two points looks like one


def draw(axes: Any, series: list[Series], along: XAxis, floor: float | None) -> list[Any]:
    """Returns the legend's keys to the marks. A BER of 0 lies on the lower edge."""
    befores, afters = (
        [np.array([getattr(row, column) for row in each.curve.rows]) for each in series]
        for column in ("ber", "post_fec_ber")
    )
    predictions = [*map(_predicted, series)]
    rates = np.concatenate([*befores, *afters, *predictions])
    lowest = rates[rates > 0].min(initial=1)
    bottom = floor or min(10 ** np.floor(np.log10(lowest / 3)), _HIGHEST_FLOOR)
    solid, dotted, dashed = ("", "", "") if along.is_of_categories else ("-", ":", "--")
    before_look: dict[str, Any] = {"ls": dotted, "mfc": "white"}
    predicted_look: dict[str, Any] = {"ls": dashed, "marker": "x", "ms": 6, "lw": 0.8}
    clean_look: dict[str, Any] = {"ls": "", "marker": "v", "mfc": "white", "ms": 6}
    any_bar = False
    for number, each in enumerate(series):
        x, after = along.places_of(number), afters[number]
        before, predicted = (
            np.where(y[number] == 0, bottom / 1.5, y[number]) for y in (befores, predictions)
        )
        axes.plot(x, before, label=f"{each.label} before FEC", **each.look | before_look)
        axes.plot(x, predicted, label=f"{each.label} predicted", **each.look | predicted_look)
        y, look = np.where(after > 0, after, bottom), each.look | {"markevery": list(after > 0)}
        axes.plot(x, y, ls=solid, label=each.label, **look)
        clean = x[after == 0], y[after == 0]
        axes.plot(*clean, color=each.colour, clip_on=False, zorder=3, **clean_look)
        bits_of = each.subject.plan.bits_of
        any_bar |= error_bars.draw(axes, x, each.curve, "post-fec", bits_of, each.colour)
    axes.set_yscale("log")
    as_powers_of_ten(axes.yaxis)
    axes.set_ylim(bottom, 1)
    grey = series[0].look | {"color": "0.3", "marker": "o"}
    keys = [
        ("Before FEC", before_look, True),
        ("After FEC", {"ls": solid}, True),
        ("As the NGMI\npredicts", predicted_look, not np.isnan(np.concatenate(predictions)).all()),
        ("No word failed", clean_look, not np.concatenate(afters).all()),
    ]
    lines = [Line2D([], [], label=label, **grey | look) for label, look, has in keys if has]
    return lines + error_bars.keys([each.curve for each in series]) * any_bar


def _predicted(series: Series) -> np.ndarray:
    """NaN where there is no NGMI, or the code is no longer to be had."""
    plan, rows = series.subject.plan, series.curve.rows
    bers, fec = np.full(len(rows), np.nan), plan.cases[0].fec
    places: dict[Signal, dict[int, float]] = {}
    for place, row in enumerate(rows):
        if row.ngmi is not None:
            whole = signal_of(plan.link_of(row))
            symbols = Signal(constellation=whole.constellation, priors=whole.priors, rolloff=0)
            places.setdefault(symbols, {})[place] = row.ngmi
    if not (fec and places):
        return bers
    if not (code := fec.found_again()):
        message = f"fec: {fec.name} has gone or changed, so the NGMI's prediction is not drawn"
        warnings.warn(message, stacklevel=2)
        return bers
    for symbols, ngmis in places.items():
        bers[[*ngmis]] = predicted_bers(symbols, code, [*ngmis.values()])
    return bers
