# SPDX-License-Identifier: GPL-3.0-or-later
"""Adjustments to GNU Radio's own Qt sinks."""

from typing import Any

from PyQt5 import QtCore, QtWidgets, sip

from ._hall import hall_font

WINDOW_PIXELS = 1340, 690  # what a title bar and a task bar leave of 1366 x 768


def fit_hall(window: Any) -> None:
    """Sizes a `window` from GRC for a projector, with larger numbers on its stock plots."""
    for widget in window.findChildren(QtWidgets.QWidget):
        if widget.inherits("QwtScaleWidget"):  # it does not take its window's font
            widget.setFont(hall_font())
    window.layout().setContentsMargins(0, 0, 0, 0)
    window.top_grid_layout.setHorizontalSpacing(12)
    for slider in window.findChildren(QtWidgets.QSlider):
        if (row := slider.parentWidget().layout()) is not None:
            row.setContentsMargins(6, 0, 6, 0)
    window.resize(*WINDOW_PIXELS)


def keep_square(sink: Any, side_pixels: int = 260) -> None:
    """Makes the plot of `sink`, a stock Qt constellation sink, a square of `side_pixels` pixels."""
    widget = sip.wrapinstance(sink.qwidget(), QtWidgets.QWidget)
    canvas = widget.findChild(QtWidgets.QWidget, "QwtPlotCanvas")

    def fit(tries_left: int) -> None:  # the axes' sizes are known only once they are drawn
        if canvas is not None and tries_left:
            widget.setFixedSize(
                widget.size() + QtCore.QSize(side_pixels, side_pixels) - canvas.size()
            )
            QtCore.QTimer.singleShot(100, lambda: fit(tries_left - 1))

    widget.setFixedSize(side_pixels + 80, side_pixels + 90)
    QtCore.QTimer.singleShot(100, lambda: fit(3))
