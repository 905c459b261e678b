# SPDX-License-Identifier: GPL-3.0-or-later
"""The curves of a figure, each with its look, and their legend."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.lines import Line2D

from .._model.link import signal_of
from .._scoring.curves import Curve, curves_of
from . import words
from .style import literal, looks_of
from .subject import Subject

_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#882255")
_MARKERS = "os^DPX<>hpd*"
_MOST_IN_FULL = 6  # of curves that the legend lists one by one
_MOST_GROUPS = 24  # that it lists. More than that run along a scale of colours


class Series(NamedTuple):
    subject: Subject
    curve: Curve
    group: str  # its sweep, and its values of the fields that are not on the axis
    receiver: str  # in words
    colour: Any
    marker: str

    @property
    def label(self) -> str:
        return ", ".join(filter(None, (self.receiver, self.group)))

    @property
    def look(self) -> dict[str, Any]:
        return {"color": self.colour, "marker": self.marker, "ms": 4, "lw": 1.2}


def _curves(subject: Subject, column: str, axis: str) -> Iterator[tuple[str, Curve]]:
    """One format has one net rate, so that is drawn for the best of them, as a transceiver would
    choose: the best uniform one, and the best shaped one."""
    plan, formats = subject.plan, {"entropy_bits", "constellation"} - {axis}
    if column != "net_gbps" or axis == "entropy_bits" or formats.isdisjoint(plan.vary):
        yield from (("", curve) for curve in curves_of(subject.rows, plan.vary, column, axis))
        return
    vary = {name: values for name, values in plan.vary.items() if name not in formats}
    for name, is_shaped in (("best uniform", False), ("best shaped", True)):
        rows = [row for row in subject.rows if signal_of(plan.link_of(row)).is_shaped == is_shaped]
        yield from ((name, curve) for curve in curves_of(rows, vary, column, axis))


def series_of(
    subjects: Sequence[Subject], labels: Sequence[str], column: str, axis: str
) -> list[Series]:
    """With several groups, the colour tells the group and the marker the receiver."""
    found = []
    for subject, label in zip(subjects, labels, strict=True):
        for name, curve in _curves(subject, column, axis):
            parts = label, name, words.phrases(subject.links[0], curve.others)
            found.append((subject, curve, literal(", ".join(filter(None, parts)))))
    receivers = looks_of(dict.fromkeys(curve.receiver for _, curve, _ in found))
    groups = [*dict.fromkeys(group for *_, group in found)]
    palette: Any = _COLOURS
    if len(groups) > len(_COLOURS):
        palette = map(tuple, matplotlib.colormaps["viridis"](np.linspace(0, 0.9, len(groups))))
    colours = dict(zip(groups, palette, strict=False))
    # With one receiver the marker is free to tell the group too, for print in grey.
    markers = dict(zip(receivers if len(receivers) > 1 else groups, itertools.cycle(_MARKERS)))
    series = []
    for subject, curve, group in found:
        receiver, colour, marker = receivers[curve.receiver]
        if len(groups) > 1:
            colour = colours[group]
            marker = markers[curve.receiver if len(receivers) > 1 else group]
        series.append(Series(subject, curve, group, receiver, colour, marker))
    return series


def palette() -> Iterator[tuple[str, str]]:
    """Colours and markers without end, for curves that are no single receiver's."""
    return zip(itertools.cycle(_COLOURS), itertools.cycle(_MARKERS))


def legend_of(series: list[Series], style: str) -> list[Any]:
    """Of many curves, it lists the groups and the receivers apart."""
    groups = [*{each.group: each for each in series}.values()]
    receivers = [*{each.receiver: each for each in series}.values()]
    if len(series) <= _MOST_IN_FULL or len(groups) == 1:
        return [Line2D([], [], label=each.label, ls=style, **each.look) for each in series]
    places = np.unique(np.linspace(0, len(groups) - 1, _MOST_GROUPS).round().astype(int))
    marker = {} if len(receivers) == 1 else {"marker": ""}
    grey = {"color": "0.3", "ls": ""} | ({} if marker else {"marker": ""})
    return [
        *(Line2D([], [], label=each.receiver, **each.look | grey) for each in receivers),
        *(Line2D([], [], label=groups[k].group, **groups[k].look | marker) for k in places),
    ]
