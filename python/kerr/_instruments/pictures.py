# SPDX-License-Identifier: GPL-3.0-or-later
"""What the instruments' plots share: steady axes, a curve, and an image."""

import math
from typing import Any

import numpy as np
from PyQt5 import QtCore, QtGui

from .._hall import CURVE_PIXELS
from .._plotting import Plot, pyqtgraph
from .units import prefixed

CURVE_COLOUR = "#0060B0"
_MOST_POINTS = 2048  # of a curve; more than a screen has columns


class Picture(Plot):
    def __init__(self) -> None:
        super().__init__("", "")
        self.setMinimumSize(280, 170)
        self.setMouseEnabled(False, False)  # the settings own the ranges
        self.disableAutoRange()
        self.getAxis("left").setWidth(70)
        self.getAxis("bottom").setHeight(46)
        self.getPlotItem().layout.setContentsMargins(0, 10, 14, 0)  # for the end ticks' numbers
        self._axes: dict[str, tuple[str, float, float]] = {}

    def sizeHint(self) -> Any:
        return QtCore.QSize(420, 260)

    def set_axis(self, side: str, title: str, low: float, high: float) -> None:
        if self._axes.get(side) != (title, low, high):
            self._axes[side] = title, low, high
            self.set_axis_title(side, title)
            (self.setXRange if side == "bottom" else self.setYRange)(low, high, padding=0)
            self.getAxis(side).resizeEvent()  # or a new title is not centred
            self.getAxis(side).setTicks([_ticks(low, high)])

    def set_prefixed_axis(self, side: str, name: str, unit: str, low: float, high: float) -> float:
        """Returns the multiple of `unit` that it is in."""
        multiple, unit = prefixed(max(abs(low), abs(high)) / 2, unit)
        self.set_axis(side, f"{name} ({unit})", low / multiple, high / multiple)
        return multiple


def _ticks(low: float, high: float) -> list[tuple[float, str]]:
    """From 2 to 7 round ones. pyqtgraph's own are too many or too few for large text."""
    decade = 10.0 ** math.floor(math.log10((high - low) / 6.5))
    step = next(k * decade for k in (1, 2, 5, 10) if high - low <= 6.5 * k * decade)
    first, last = math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9)
    return [(k * step, f"{k * step:.8g}") for k in range(first, last + 1)]


class SteadyRange:
    """Holds the data, and moves only when they leave it or fill less than half of it."""

    def __init__(self) -> None:
        self._ends = 0.0, 0.0

    def around(self, low: float, high: float) -> tuple[float, float]:
        size = high - low or abs(high) or 1.0
        bottom, top = self._ends
        if low < bottom or high > top or not 0 < top - bottom < 2 * size:
            self._ends = low - 0.1 * size, high + 0.15 * size
        return self._ends


class Curve(pyqtgraph.PlotCurveItem):
    def __init__(self, colour: str = CURVE_COLOUR, pixels: int = CURVE_PIXELS) -> None:
        super().__init__(pen=pyqtgraph.mkPen(colour, width=pixels))

    def trace(self, x: np.ndarray, y: np.ndarray) -> None:
        """Too many points become the least and the most of each group, so no peak is lost."""
        if len(x) > _MOST_POINTS:
            starts = np.arange(0, len(x), -(-2 * len(x) // _MOST_POINTS))
            ends = np.minimum.reduceat(y, starts), np.maximum.reduceat(y, starts)
            x, y = np.repeat(x[starts], 2), np.stack(ends, axis=1).ravel()
        self.setData(x, y)


class Image(pyqtgraph.ImageItem):
    def __init__(self, colours: list[str]) -> None:
        super().__init__(axisOrder="row-major")
        self.colours = pyqtgraph.ColorMap(np.linspace(0, 1, len(colours)), colours)
        self.setLookupTable(self.colours.getLookupTable(nPts=256))

    def fill(self, shades: np.ndarray, x: tuple[float, float], y: tuple[float, float]) -> None:
        """`shades` are from 0 to 1, a row for each y. `x` and `y` are the outer edges."""
        self.setImage((255 * shades.clip(0, 1)).astype(np.uint8), levels=(0, 255))
        self.setRect(QtCore.QRectF(x[0], y[0], x[1] - x[0], y[1] - y[0]))

    def paint(self, painter: Any, *others: Any) -> None:
        painter.setRenderHint(QtGui.QPainter.SmoothPixmapTransform)
        super().paint(painter, *others)
