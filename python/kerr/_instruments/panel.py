# SPDX-License-Identifier: GPL-3.0-or-later
"""An instrument's widget: its title and figures, above its picture."""

import html
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from gnuradio import gr
from PyQt5 import QtCore, QtWidgets

from .._hall import FIGURE_PIXELS, hall_font
from .units import quantity_text

THEORY_COLOUR = "#A34700"
_REFRESH_MS = 100
_IDLE_RATIO = 3  # of the wait to the work, so that a long record leaves the sliders their turn


class Figure(NamedTuple):
    name: str
    label: str
    unit: str
    value: float | str
    theory: float | None

    @property
    def text(self) -> str:
        return self.value if isinstance(self.value, str) else quantity_text(self.value, self.unit)


class Panel(QtWidgets.QFrame):
    def __init__(self, picture: Any, refresh: Callable[[], None]) -> None:
        super().__init__()
        self._picture, self._refresh = picture, refresh
        self.setObjectName("instrument")
        self.setStyleSheet("#instrument {background: white} QLabel {color: black}")
        self._title = _label(is_bold=True)
        self._title.setTextFormat(QtCore.Qt.PlainText)
        self._row = QtWidgets.QHBoxLayout()
        self._cells: list[Any] = []
        column = QtWidgets.QVBoxLayout(self)
        column.setContentsMargins(8, 4, 8, 4)
        column.setSpacing(0)
        column.addWidget(self._title)
        column.addLayout(self._row)
        if picture is None:
            self.setSizePolicy(QtWidgets.QSizePolicy.Preferred, QtWidgets.QSizePolicy.Maximum)
        else:
            column.addWidget(picture, 1)
        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self._tick)
        self._timer.start(_REFRESH_MS)

    def show_figures(self, title: str, figures: Sequence[Figure]) -> None:
        self._title.setText(title)
        self._title.setVisible(bool(title))
        while len(self._cells) < len(figures):
            self._cells.append(_label())
            self._row.addWidget(self._cells[-1], 1)
        has_theory = any(figure.theory is not None for figure in figures)
        for place, cell in enumerate(self._cells):
            cell.setVisible(place < len(figures))
        for cell, figure in zip(self._cells, figures, strict=False):
            cell.setText(_html(figure, has_theory))

    def draw(self, reading: Any, settings: Any) -> None:
        if self._picture is not None:
            self._picture.draw(reading, settings)

    def _tick(self) -> None:
        if not self.isVisible():
            return
        began = time.thread_time()
        try:
            self._refresh()
        except Exception as cause:  # PyQt would abort the process
            self._timer.stop()
            self.show_figures(f"This display has stopped: {cause}", [])
            gr.logger("instrument").error(f"the display has stopped: {cause!r}")
        else:
            spent_ms = 1e3 * (time.thread_time() - began)
            self._timer.setInterval(max(_REFRESH_MS, round(_IDLE_RATIO * spent_ms)))


def _label(is_bold: bool = False) -> Any:
    label = QtWidgets.QLabel()
    label.setFont(hall_font(is_bold=is_bold))
    # Its text has no say in its width, so that the window's layout stands still.
    label.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Fixed)
    label.setMinimumWidth(150)
    return label


def _html(figure: Figure, has_theory: bool) -> str:
    weight = "color: #666666" if isinstance(figure.value, str) else "font-weight: bold"
    text = (
        f"{html.escape(figure.label)}<br>"
        f"<span style='font-size: {FIGURE_PIXELS}px; {weight}'>{figure.text}</span>"
    )
    if not has_theory:
        return text
    theory = "" if figure.theory is None else f"theory {quantity_text(figure.theory, figure.unit)}"
    return f"{text}<br><span style='color: {THEORY_COLOUR}'>{theory}&nbsp;</span>"
