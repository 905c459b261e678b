# SPDX-License-Identifier: GPL-3.0-or-later
"""Sizes that can be read from the back of a hall, on a projector of 1366 x 768 pixels."""

from typing import Any

from PyQt5 import QtGui

TEXT_PIXELS = 16  # a fiftieth of the screen's height
FIGURE_PIXELS = 22  # of a measured value
CURVE_PIXELS = 3


def hall_font(pixels: int = TEXT_PIXELS, is_bold: bool = False) -> Any:
    font = QtGui.QFont()
    font.setPixelSize(pixels)
    font.setBold(is_bold)
    return font
