# SPDX-License-Identifier: GPL-3.0-or-later
"""What the displays share: pyqtgraph, and a plot that can be read across a room."""

import atexit
import weakref

from PyQt5 import sip  # before pyqtgraph, which then takes the same Qt as GNU Radio

import pyqtgraph  # isort: skip

__all__ = ["Plot", "pyqtgraph"]


def _delete(reference: "weakref.ref[Plot]") -> None:
    """At exit PyQt deletes what is left as it walks its table of wrappers. A dying plot's labels
    make new wrappers, and the walk then sometimes crashes. So the plot goes first."""
    if (plot := reference()) is not None and not sip.isdeleted(plot):
        sip.delete(plot)


class Plot(pyqtgraph.PlotWidget):
    def __init__(self) -> None:
        super().__init__(background="w")
        atexit.register(_delete, weakref.ref(self))
