# SPDX-License-Identifier: GPL-3.0-or-later
"""Constellation diagrams: a row for each receiver, and a column for each power."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from .._design import receive
from .._figure_size import Size
from .._model.link import Link
from .._simulation.channel import Channel
from .._simulation.simulation import Simulation, Tap
from .._sweep.points import Cloud
from .figure import Figure
from .page import MARGIN, Page, at_least
from .words import number

_LEAST_PANEL, _USUAL_PANEL, _GAP = 0.85, 2.6, 0.08  # inches
_X_LABEL, _Y_LABEL = "In-phase / √P (colours follow the circled points)", "Quadrature / √P"
_HIGHLIGHTS = ("#0072B2", "#D55E00", "#009E73")


def _followed_symbols(points: np.ndarray) -> Sequence[int]:
    """Up to three points, from the inner ring to the outer, in different directions."""
    order = np.lexsort((np.angle(points), abs(points).round(4)))
    return list(dict.fromkeys(order[[0, len(order) // 2, -1]].tolist()))


def demodulated(link: Link, channel: Channel, seed: int, symbols: int) -> Iterator[Cloud]:
    """The outputs of the paper's two demodulators."""
    demodulators = [Tap([receive.mfs_demod(link)]), Tap([receive.mxm_demod(link)])]
    simulation = Simulation(
        link, channel, seed, symbols + -symbols % link.polarizations, demodulators
    )
    sent, *outputs = simulation.read(0, simulation.periods)
    for name, output in zip(("MFS", "MxM"), outputs, strict=True):
        yield Cloud(name, link, sent, output)


def draw(columns: Sequence[Sequence[Cloud]], size: Size | None) -> Figure:
    """Each cloud's receiver is in words. Columns that the width cannot hold go on beneath."""
    page = Page(size.width if size else max(0.7 + (_USUAL_PANEL + _GAP) * len(columns), 4))
    limit = 1.3 * float(abs(columns[0][0].link.points).max())
    line, numbers = page.depth("0"), 0.13 + page.length(number(-int(limit)))
    left = MARGIN + line + numbers
    room = page.width - left - MARGIN + _GAP
    blocks = math.ceil(len(columns) / max(int(room / (_LEAST_PANEL + _GAP)), 1))
    across, each_block = math.ceil(len(columns) / blocks), len(columns[0])
    rows, pitch = blocks * each_block, room / across
    titles = [[page.wrapped(_title(c), pitch - _GAP) for c in column] for column in columns]
    heading = max(page.depth(text) for column in titles for text in column) + _GAP
    x_label = page.wrapped(_X_LABEL, page.width - 2 * MARGIN)
    below = MARGIN + page.depth(x_label) + 0.13 + line
    fixed, side = below + MARGIN + rows * heading, pitch - _GAP
    height = fixed + rows * side
    if size and size.height:
        least = max(min(side, _LEAST_PANEL), page.length(_Y_LABEL) / rows - heading)
        height = at_least(size.height, fixed + rows * least)
        side = min(side, (height - fixed) / rows)
    page.finish(height)
    below += (page.height - fixed - rows * side) / 2
    left += (pitch - _GAP - side) / 2

    for k, column in enumerate(columns):
        for place, cloud in enumerate(column):
            row = k // across * each_block + place
            corner = left + k % across * pitch, below + (rows - 1 - row) * (side + heading)
            axes = page.figure.add_axes(page.box(*corner, side, side))
            _panel(axes, cloud, limit, side)
            axes.set_title(titles[k][place], fontsize=page.points, y=1, pad=3.5)
            is_lowest = row == rows - 1
            axes.tick_params(labelsize=page.points, length=3, pad=2, labelbottom=is_lowest)
            axes.tick_params(labelleft=k % across == 0)
    middle = below + (rows * (side + heading) - heading) / 2
    look: dict[str, Any] = {"fontsize": page.points}
    page.figure.supxlabel(x_label, y=(below - 0.13 - line) / page.height, va="top", **look)
    x = (left - numbers) / page.width
    page.figure.supylabel(_Y_LABEL, x=x, y=middle / page.height, ha="right", **look)
    return page.figure


def _title(cloud: Cloud) -> str:
    snr = "" if cloud.snr_db is None else f", SNR\xa0{number(round(cloud.snr_db, 1))}\xa0dB"
    return f"{cloud.receiver}, {number(cloud.link.power_dbm)}\xa0dBm{snr}"


def _panel(axes: Any, cloud: Cloud, limit: float, side: float) -> None:
    ideal, points, scale = cloud.link.points, cloud.points, math.sqrt(min(side / _USUAL_PANEL, 1))
    dots = {"ls": "", "marker": ".", "ms": 1.6 * scale, "mew": 0, "rasterized": True}
    axes.plot(points.real, points.imag, color="0.62", **dots)
    scale *= min(1, (16 / len(ideal)) ** 0.25)
    for symbol, colour in zip(_followed_symbols(ideal), _HIGHLIGHTS, strict=False):
        own, point = points[cloud.sent == symbol], ideal[symbol]
        axes.plot(own.real, own.imag, color=colour, **dots)
        ring = {"mfc": colour, "mec": "k", "ms": 6 * scale, "mew": scale}
        axes.plot(point.real, point.imag, "o", zorder=4, **ring)
    axes.plot(ideal.real, ideal.imag, "k+", ms=5 * scale, mew=0.8 * scale, zorder=3)
    ticks = [
        t for t in MaxNLocator(4, integer=True).tick_values(-limit, limit) if abs(t) < 0.85 * limit
    ]
    axes.set(xticks=ticks, yticks=ticks, xlim=(-limit, limit), ylim=(-limit, limit))
