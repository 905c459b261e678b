# SPDX-License-Identifier: GPL-3.0-or-later
"""What the displays share: pyqtgraph, and a plot that can be read across a room."""

import atexit
import weakref

from PyQt5 import sip  # before pyqtgraph, which then takes the same Qt as GNU Radio

import pyqtgraph  # isort: skip

from ._hall import TEXT_PIXELS, hall_font

__all__ = ["Plot", "pyqtgraph"]


def _delete(reference: "weakref.ref[Plot]") -> None:
    """At exit PyQt deletes what is left as it walks its table of wrappers. A dying plot's labels
    make new wrappers, and the walk then sometimes crashes. So the plot goes first."""
    if (plot := reference()) is not None and not sip.isdeleted(plot):
        sip.delete(plot)


class Plot(pyqtgraph.PlotWidget):
    def __init__(self, x_title: str, y_title: str) -> None:
        super().__init__(background="w")
        atexit.register(_delete, weakref.ref(self))
        self.showGrid(x=True, y=True, alpha=0.15)
        self.hideButtons()
        for side, title in (("bottom", x_title), ("left", y_title)):
            axis = self.getAxis(side)
            axis.enableAutoSIPrefix(False)  # a title has its unit
            axis.setTextPen("k")
            axis.setTickFont(hall_font())
            self.set_axis_title(side, title)

    def set_axis_title(self, side: str, title: str) -> None:
        style = {"color": "#000000", "font-size": f"{TEXT_PIXELS}px"}
        self.getAxis(side).setLabel(title, **style)
