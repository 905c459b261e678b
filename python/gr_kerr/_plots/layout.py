# SPDX-License-Identifier: GPL-3.0-or-later
"""Places one pair of axes, their labels and a legend, so that nothing is cut off or covered."""

import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from matplotlib.ticker import FixedLocator, MaxNLocator

from .page import MARGIN, Page, at_least

_TICK, _GAP = 0.08, 0.05  # inches: from the axes to their numbers, and between texts
_LEAST_AXES = 0.9
_USUAL_SHAPE = 4.8 / 7.6


class Texts(NamedTuple):
    title: str
    x: str
    y: str


def arrange(page: Page, axes: Any, texts: Texts, handles: list[Any], height: float | None) -> None:
    """The legend is beside a wide figure if it fits there, and otherwise beneath."""
    axes.tick_params(labelsize=page.points, length=3, pad=72 * _TICK - 3)
    axes.tick_params(which="minor", length=1.7)
    usual = height or _USUAL_SHAPE * page.width
    beside = beneath = 0.0
    if not page.is_narrow:
        legend, (beside, depth) = _legend(page, axes, handles, 0.3 * page.width, 1)
    if page.is_narrow or depth > usual - 0.6:
        legend, (_, beneath) = _legend_beneath(page, axes, handles)
        beside, beneath = 0.0, beneath + _GAP

    # The margins follow from the wrapped texts, and those from the room that the margins leave.
    left, right, above, below = 0.0, MARGIN + beside + _GAP * bool(beside), 0.0, 0.0
    for _ in range(8):
        wide = page.width - left - right
        high = max(usual - above - below, _LEAST_AXES, 0 if height else 0.55 * wide)
        if page.is_narrow and not height:
            high = 0.68 * wide
        page.finish(above + high + below)
        axes.set_position(page.box(left, below, wide, high))
        across = wide + 2 * (min(left, right) - MARGIN) * bool(left)
        title, x = (page.wrapped(text, across) for text in texts[:2])
        y = page.wrapped(texts.y, high + 2 * max(min(above, below) - MARGIN, 0))
        x_numbers, overhang = _fit_x_numbers(page, axes, wide)
        y_numbers = max((page.length(text) for _, text in _numbers(axes.yaxis)), default=0)
        needed = (
            MARGIN + page.depth(y) + _GAP + y_numbers + _TICK,
            MARGIN + overhang,
            MARGIN + max(page.depth(title) + _GAP, page.depth("0") / 2),
            MARGIN + beneath + page.depth(x) + _GAP + x_numbers + _TICK,
        )
        margins = tuple(np.maximum((left, right, above, below), needed).tolist())
        if margins == (left, right, above, below):
            break
        left, right, above, below = margins
    at_least(height, page.height)

    axes.set_title(title, fontsize=page.points, y=1, pad=72 * _GAP + 0.2 * page.points)
    axes.set_xlabel(x, fontsize=page.points)
    axes.set_ylabel(y, fontsize=page.points)
    axes.xaxis.set_label_coords(0.5, -(_TICK + x_numbers + _GAP) / high)
    axes.yaxis.set_label_coords(-(_TICK + y_numbers + _GAP) / wide, 0.5)
    if beside:
        anchor = page.width - MARGIN - beside / 2, below + high
    else:
        anchor = page.width / 2, MARGIN + beneath - _GAP
    legend.set_bbox_to_anchor(page.box(*anchor, 0, 0)[:2], page.figure.transFigure)


def _legend(
    page: Page, axes: Any, handles: list[Any], room: float, columns: int
) -> tuple[Any, tuple[float, float]]:
    """Also its width and its depth."""
    points = page.points - 1
    legend = axes.legend(
        handles,
        [page.wrapped(handle.get_label(), room, points) for handle in handles],
        loc="upper center",
        ncols=columns,
        frameon=False,
        fontsize=points,
        borderpad=0,
        borderaxespad=0,
        columnspacing=1.2,
        handletextpad=0.5,
        labelspacing=0.35,
    )
    width, depth = legend.get_window_extent(page.renderer).size / page.figure.dpi
    return legend, (1.02 * width + _GAP, 1.04 * depth)


def _legend_beneath(page: Page, axes: Any, handles: list[Any]) -> tuple[Any, tuple[float, float]]:
    """In as many columns as fit."""
    room, em = page.width - 2 * MARGIN - _GAP, (page.points - 1) / 72
    lengths = [page.length(handle.get_label(), page.points - 1) + 3.7 * em for handle in handles]

    def fit(columns: int) -> bool:
        return sum(map(max, np.array_split(lengths, columns))) - 1.2 * em <= 0.98 * room

    columns = max(filter(fit, range(1, len(handles) + 1)), default=1)
    return _legend(page, axes, handles, 0.98 * room - 2.5 * em, columns)


def _numbers(axis: Any) -> list[tuple[float, str]]:
    """Each visible tick's place, from 0 to 1, and its text. No `Tick` is made, as that is slow."""
    ticks, scale = axis.get_majorticklocs(), axis.get_transform()
    texts = axis.get_major_formatter().format_ticks(ticks)
    low, high = scale.transform(np.array(axis.get_view_interval()))
    places = (scale.transform(np.array(ticks, float)) - low) / (high - low)
    return [(at, text) for at, text in zip(places, texts, strict=True) if -1e-9 < at < 1 + 1e-9]


def _fit_x_numbers(page: Page, axes: Any, wide: float) -> tuple[float, float]:
    """Thins them until they are clear of each other. Returns their depth, and how far they reach
    past the axes' right end."""
    axis = axes.xaxis
    along: Callable[[str], float] = page.length
    down: Callable[[str], float] = page.depth
    if axis.majorTicks[0].label1.get_rotation():
        along, down = down, along
    while True:
        numbers = [(at * wide, along(text) / 2, text) for at, text in _numbers(axis)]
        pairs = itertools.pairwise(numbers)
        if all(a + half_a + _GAP <= b - half_b for (a, half_a, _), (b, half_b, _) in pairs):
            depth = max((down(text) for *_, text in numbers), default=0)
            return depth, max([0, *(at + half - wide for at, half, _ in numbers)])
        locator = axis.get_major_locator()
        if isinstance(locator, MaxNLocator) and len(numbers) > 3:
            locator.set_params(nbins=min(len(numbers), len(locator()) - 2) - 1)
            if len(_numbers(axis)) < len(numbers):
                continue
        axis.set_major_locator(FixedLocator(axis.get_majorticklocs()[::2]))
