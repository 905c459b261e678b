# SPDX-License-Identifier: GPL-3.0-or-later
"""The power along the fibre, as a profile probe reads it."""

from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from gr_kerr._plots.style import LOSS_COLOUR, TRACE_COLOUR
from gr_kerr._sensing.result import interval_dbm
from PyQt5 import QtCore

from ._hall import CURVE_PIXELS, TEXT_PIXELS, hall_font
from ._message_block import MessageBlock
from ._plotting import Plot, pyqtgraph
from ._readout import REFRESH_MS, listen

_KEYS = ("km", "power_dbm", "margin_db", "link_dbm", "loss_km", "loss_db")


class profile_display(MessageBlock):
    """Draws a profile probe's trace and its 95 % interval, over the link's own power.

    It marks the losses that the link does not state. Connect the probe's `stats` port to `in`.
    """

    def __init__(self) -> None:
        super().__init__("profile_display")
        self._latest = {key: np.zeros(0) for key in _KEYS}
        self._shown = self._latest
        self._widget: Any = None
        listen(self, [self._on_message])

    def qwidget(self) -> Any:
        """The Qt widget to place in a window."""
        if self._widget is None:  # on demand, as ser_display's is
            self._widget = _Plot()
            self._widget.block = self
            self._timer = QtCore.QTimer(self._widget)
            self._timer.timeout.connect(self._refresh)
            self._timer.start(REFRESH_MS)
        return self._widget

    def losses(self) -> list[tuple[float, float]]:
        """(km, dB) of each loss that it marks."""
        latest = self._latest
        return [*zip(latest["loss_km"].tolist(), latest["loss_db"].tolist(), strict=True)]

    def _on_message(self, message: Any) -> None:
        try:
            stats = pmt.to_python(message)
            self._latest = {key: np.array(stats[key], float) for key in _KEYS}
        except (TypeError, ValueError, KeyError, IndexError, RuntimeError):
            gr.logger("profile_display").warn("in: expects a profile probe's stats")

    def _refresh(self) -> None:
        if self._shown is not self._latest:
            self._shown = self._latest
            self._widget.show_trace(**self._shown)


class _Plot(Plot):
    def __init__(self) -> None:
        super().__init__("Distance (km)", "Power (dBm)")
        self.setMinimumSize(480, 300)
        self._ends = [self.plot(pen=pyqtgraph.mkPen(None)) for _ in range(2)]
        self.addItem(pyqtgraph.FillBetweenItem(*self._ends, brush=TRACE_COLOUR + "40"))
        self._stated = self.plot(pen=pyqtgraph.mkPen("#888888", width=2, style=QtCore.Qt.DashLine))
        self._trace = self.plot(pen=pyqtgraph.mkPen(TRACE_COLOUR, width=CURVE_PIXELS))
        self._trace.curve.setSegmentedLineMode("off")  # pyqtgraph 0.13.1 fails there on one point
        self._marks: list[Any] = []
        legend = pyqtgraph.LegendItem(
            labelTextColor="k", labelTextSize=f"{TEXT_PIXELS}px", colCount=2
        )
        legend.setParentItem(self.getViewBox())
        legend.anchor((0, 1), (0, 1), (8, -4))
        legend.setBrush(pyqtgraph.mkBrush(255, 255, 255, 220))
        legend.addItem(self._trace, "From the receiver")
        legend.addItem(self._stated, "As the link states")

    def show_trace(
        self,
        km: np.ndarray,
        power_dbm: np.ndarray,
        margin_db: np.ndarray,
        link_dbm: np.ndarray,
        loss_km: np.ndarray,
        loss_db: np.ndarray,
    ) -> None:
        while self._marks:
            self.removeItem(self._marks.pop())
        for curve in (self._trace, *self._ends):
            curve.setVisible(bool(len(km)))
        if not len(km):
            return
        # The axis follows the link, and so stands still, unless the trace would leave it.
        *ends, (_, top) = interval_dbm(power_dbm, margin_db, link_dbm)
        usual_top, is_seen = link_dbm.max() + 4, np.isfinite(margin_db)
        top = usual_top if -6 < top - usual_top < 2 else top
        bottom = max(min(link_dbm.min(), top - 12) - 6, top - 33)
        self.setRange(xRange=(0, km[0] + km[-1]), yRange=(bottom, top), padding=0)
        self._ends[0].setData(km, np.where(is_seen, ends[0], bottom))
        self._ends[1].setData(km, ends[1])
        self._stated.setData(km, link_dbm)
        self._trace.setData(km, np.where(is_seen, power_dbm, np.nan), connect="finite")
        for place, db in zip(loss_km, loss_db, strict=True):
            text = pyqtgraph.TextItem(
                f"{db:.1f} dB at {place:.0f} km", LOSS_COLOUR, anchor=(int(place > 0.7 * km[-1]), 0)
            )
            text.setFont(hall_font())
            text.setPos(place, top)
            self.addItem(text)
            self._marks += text, self.addLine(x=place, pen=pyqtgraph.mkPen(LOSS_COLOUR, width=2))
