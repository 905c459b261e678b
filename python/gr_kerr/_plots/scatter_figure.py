# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's scatter plots: MFS and MxM outputs at several powers."""

from collections.abc import Sequence

import numpy as np

from .._design import receive
from .._model.link import Link
from .._model.scope import require_paper_model
from .._simulation.channel import Channel
from .._simulation.simulation import Simulation, Tap
from .figure import Figure

_HIGHLIGHTS = ("#0072B2", "#D55E00", "#009E73")


def _followed_symbols(points: np.ndarray) -> Sequence[int]:
    """Up to three points, from the inner ring to the outer, in different directions."""
    order = np.lexsort((np.angle(points), abs(points).round(4)))
    return list(dict.fromkeys(order[[0, len(order) // 2, -1]].tolist()))


def draw(links: Sequence[Link], channel: Channel, seed: int, symbols: int) -> Figure:
    require_paper_model(links[0], "scatter: MxM")
    columns = len(links)
    figure = Figure(figsize=(0.6 + 2.7 * columns, 5.8), layout="constrained")
    grid = figure.subplots(2, columns, sharex=True, sharey=True, squeeze=False)
    for column, link in zip(grid.T, links, strict=True):
        demodulators = [Tap([receive.mfs_demod(link)]), Tap([receive.mxm_demod(link)])]
        simulation = Simulation(link, channel, seed, symbols, demodulators)
        sent, *outputs = simulation.read(0, symbols)
        for axes, name, output in zip(column, ("MFS", "MxM"), outputs, strict=True):
            dots = {"ls": "", "marker": ".", "ms": 1.6, "mew": 0, "rasterized": True}
            axes.plot(output.real, output.imag, color="0.62", **dots)
            for symbol, colour in zip(_followed_symbols(link.points), _HIGHLIGHTS, strict=False):
                cloud = output[sent == symbol]
                axes.plot(cloud.real, cloud.imag, color=colour, **dots)
                point = link.points[symbol]
                axes.plot(point.real, point.imag, "o", mfc=colour, mec="k", ms=6, zorder=4)
            axes.plot(link.points.real, link.points.imag, "k+", ms=5, mew=0.8, zorder=3)
            limit = 1.3 * abs(link.points).max()
            axes.set(xlim=(-limit, limit), ylim=(-limit, limit), aspect="equal")
            axes.set_title(
                f"{name}, {link.power_dbm:g} dBm".replace("-", "\N{MINUS SIGN}"), fontsize=10
            )
    figure.supxlabel(r"In-phase / $\sqrt{P}$ (colours follow the circled points)", fontsize=10)
    figure.supylabel(r"Quadrature / $\sqrt{P}$", fontsize=10)
    return figure
