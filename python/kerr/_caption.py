# SPDX-License-Identifier: GPL-3.0-or-later
"""A paragraph in a demo's window."""

from typing import Any

from PyQt5 import QtCore, QtWidgets

from ._hall import hall_font


class caption(QtWidgets.QLabel):
    """A Qt widget that shows `text`, wrapped, such as what to try. It may hold HTML's <b> and <br>.

    With `enlarge`, the rest of its window takes the same size of text, for a lecture hall.
    """

    _changed = QtCore.pyqtSignal(str)

    def __init__(self, text: str, *, enlarge: bool = True) -> None:
        super().__init__(str(text))
        self._enlarges = enlarge
        self.setWordWrap(True)
        self.setFont(hall_font())
        self.setSizePolicy(QtWidgets.QSizePolicy.Preferred, QtWidgets.QSizePolicy.Maximum)
        self._changed.connect(self.setText)

    def set_text(self, text: str) -> None:
        """Shows `text` instead. Any thread may call it."""
        self._changed.emit(str(text))

    def sizeHint(self) -> Any:
        """Its height at the present width. Qt's own is for a narrow column."""
        return QtCore.QSize(super().sizeHint().width(), self.heightForWidth(self.width()))

    def resizeEvent(self, event: Any) -> None:
        """Qt calls it with the `event` of a new size."""
        super().resizeEvent(event)
        self.updateGeometry()

    def showEvent(self, event: Any) -> None:
        """Qt calls it with the `event` of being shown."""
        if self._enlarges:
            self.window().setFont(hall_font())
        super().showEvent(event)
