# SPDX-License-Identifier: GPL-3.0-or-later
"""The SER of each probe against the launch power."""

import math
import threading
from collections.abc import Sequence
from typing import Any

import pmt
from gnuradio import gr
from gr_kerr import _checks
from gr_kerr._plots.style import POWER_LABEL, look_of
from gr_kerr._receivers.table import TABLE
from PyQt5 import QtCore

from ._figure_text import rate_text
from ._hall import CURVE_PIXELS, TEXT_PIXELS
from ._message_block import MessageBlock
from ._plotting import Plot, pyqtgraph
from ._readout import REFRESH_MS, listen, state_text

_SYMBOLS = {"o": "o", "s": "s", "D": "d", "^": "t1", "P": "+", "X": "x", "*": "star"}
_MARKER_PIXELS = 11
_FAR_BELOW = 1e-30  # any axis; a bar may reach down to 0


class ser_display(MessageBlock):
    """Draws each probe's SER at its launch power, and keeps the points as the power moves.

    Each has its 95 % interval as a bar. Connect the `stats` port of probe k to `in<k>`.

    Args:
        labels: A name for each of 1 to 16 inputs. A receiver's name gets that receiver's colour.
        power_range_dbm: The ends of the x axis, in dBm.
        least_ser: The bottom of the y axis, a ratio.
    """

    def __init__(
        self,
        labels: Sequence[str],
        *,
        power_range_dbm: tuple[float, float] = (-10, 20),
        least_ser: float = 1e-7,
    ) -> None:
        super().__init__("ser_display")
        if isinstance(labels, str) or not 1 <= len(labels) <= 16:
            raise ValueError("labels: must be a list of 1 to 16 names")
        least_ser = _checks.real("least_ser", least_ser, 1e-15, 0.1)
        self._lock = threading.Lock()
        self._points: list[dict[float, dict[str, Any]]] = [{} for _ in labels]
        self._states = ["" for _ in labels]
        self._power_dbm: float | None = None
        self._is_stale = False
        if len(power_range_dbm) != 2 or not all(map(math.isfinite, power_range_dbm)):
            raise ValueError(f"power_range_dbm: must be two finite numbers, not {power_range_dbm}")
        self._plot_settings = list(labels), power_range_dbm, least_ser
        self._widget: Any = None
        listen(self, [self._handler_for(port) for port in range(len(labels))])

    def qwidget(self) -> Any:
        """The Qt widget to place in a window."""
        # Made on demand: a display that is never placed may be collected on a scheduler thread,
        # where Qt's objects cannot be destroyed safely.
        if self._widget is None:
            self._widget = _Plot(*self._plot_settings)
            self._widget.block = self  # whoever can see the widget keeps its points coming
            clear = self._widget.getViewBox().menu.addAction("Clear points")
            clear.triggered.connect(lambda: self.clear())
            self._timer = QtCore.QTimer(self._widget)
            self._timer.timeout.connect(self._refresh)
            self._timer.start(REFRESH_MS)
        return self._widget

    def points(self) -> list[dict[float, float]]:
        """For each input, the SER as a ratio, by the launch power in dBm."""
        with self._lock:
            return [{p: stats["ser"] for p, stats in curve.items()} for curve in self._points]

    def clear(self, *_: Any) -> None:
        """Forgets the points. It takes any arguments, so that GRC variables can trigger it."""
        with self._lock:
            for curve in self._points:
                curve.clear()
            self._is_stale = True

    def _handler_for(self, port: int) -> Any:
        def handler(message: Any) -> None:
            try:
                stats = pmt.to_python(message)
                state = state_text(dict(stats))
                stats = {
                    key: float(stats[key]) for key in ("power_dbm", "symbols", "ser", "ci_high")
                } | {"ci_low": float(stats.get("ci_low", stats["ser"]))}
            except (TypeError, ValueError, KeyError, IndexError, RuntimeError):
                gr.logger("ser_display").warn(f"in{port}: expects an SER probe's stats")
                return
            with self._lock:
                self._states[port], self._is_stale = state, True
                if stats["symbols"] and state != "settling" and math.isfinite(stats["power_dbm"]):
                    self._power_dbm = round(stats["power_dbm"], 6)
                    self._points[port][self._power_dbm] = stats

        return handler

    def _refresh(self) -> None:
        with self._lock:
            if not self._is_stale:
                return
            self._is_stale = False
            points, states = [dict(curve) for curve in self._points], list(self._states)
        self._widget.show_points(points, self._power_dbm, states)


class _Plot(Plot):
    def __init__(
        self, labels: Sequence[str], power_range_dbm: tuple[float, float], least_ser: float
    ) -> None:
        super().__init__(POWER_LABEL, "Symbol error rate")
        self.setMinimumSize(480, 300)
        self.setRange(xRange=power_range_dbm, yRange=(math.log10(least_ser), 0), padding=0.03)
        decades = range(math.floor(math.log10(least_ser)), 1)
        self.getAxis("left").setTicks([[(k, f"1e{k}" if k else "1") for k in decades]])
        self._cursor = self.addLine(x=0, pen=pyqtgraph.mkPen("#888888", style=QtCore.Qt.DashLine))
        self._cursor.hide()

        self._legend = pyqtgraph.LegendItem(
            labelTextColor="k", labelTextSize=f"{TEXT_PIXELS}px", verSpacing=-4
        )
        self._legend.setParentItem(self.getViewBox())
        self._legend.anchor((0, 1), (0, 1), (8, -8))
        self._legend.setBrush(pyqtgraph.mkBrush(255, 255, 255, 220))
        self._curves = []
        looks = {name: look_of(name) for name in TABLE if name != "dbp:N"}
        spare_looks = list(looks.values())
        for port, label in enumerate(map(str, labels)):
            spare = (label, *spare_looks[port % len(spare_looks)][1:])
            label, colour, marker = looks.get(label.lower(), spare)
            dots = {"symbolPen": colour, "symbolSize": _MARKER_PIXELS}
            pen = pyqtgraph.mkPen(colour, width=CURVE_PIXELS)
            line = self.plot(pen=pen, symbol=_SYMBOLS[marker], symbolBrush=colour, **dots)
            line.scatter.setBrush(colour)  # the legend draws from it, before any data sets it
            bounds = self.plot(pen=None, symbol="t", symbolBrush="w", **dots)
            line.curve.setSegmentedLineMode("off")  # pyqtgraph 0.13.1 fails there on one point
            self._legend.addItem(line, label)
            bars = self.plot(pen=pyqtgraph.mkPen(colour, width=2), connect="pairs")
            self._curves.append((label, line, bounds, bars))
        key = pyqtgraph.ScatterPlotItem(symbol="t", pen="#666666", brush="w", size=_MARKER_PIXELS)
        self._legend.addItem(key, "No errors yet: upper bound")

    def show_points(
        self, points: list[dict[float, dict[str, Any]]], now_dbm: float | None, states: list[str]
    ) -> None:
        for (label, line, bounds, bars), curve, state in zip(
            self._curves, points, states, strict=True
        ):
            erring = sorted(power for power in curve if curve[power]["ser"])
            clean = sorted(curve.keys() - set(erring))
            line.setData(erring, [math.log10(curve[power]["ser"]) for power in erring])
            ends = [(power, curve[power][end]) for power in erring for end in ("ci_low", "ci_high")]
            bars.setData([x for x, _ in ends], [math.log10(max(y, _FAR_BELOW)) for _, y in ends])
            if clean or bounds.xData is not None:
                bounds.setData(clean, [math.log10(curve[power]["ci_high"]) for power in clean])
            if state:
                label += f"  {state}"
            elif now_dbm in curve:
                now = curve[now_dbm]
                bound = f"&lt; {rate_text(now['ci_high'])}"
                label += f"  {rate_text(now['ser']) if now['ser'] else bound}"
            self._legend.getLabel(line).setText(label)
        if now_dbm is not None:
            self._cursor.setValue(now_dbm)
            self._cursor.setVisible("settling" not in states)  # the power may have moved
