# SPDX-License-Identifier: GPL-3.0-or-later
"""Text that is measured and wrapped to fit a figure of a given width. Lengths are in inches.

Matplotlib's own layout wraps nothing, and takes longer than the drawing.
"""

import re
import warnings
from typing import Any

from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.font_manager import FontProperties

from .figure import Figure

MARGIN = 0.05  # also covers what the widths of text differ by, from one format to another
_NARROW = 5.5  # below this width a figure is for a column, and has smaller text


class Page:
    def __init__(self, width: float) -> None:
        self.width, self.is_narrow = width, width < _NARROW
        self.points = 8 if self.is_narrow else 10
        self.figure = Figure(figsize=(width, width), layout="none")
        self.renderer: Any = RendererAgg(1, 1, self.figure.dpi)

    def length(self, text: str, points: float | None = None) -> float:
        font = FontProperties(size=points or self.points)
        measure = self.renderer.get_text_width_height_descent
        return float(max(measure(line, font, False)[0] for line in text.split("\n"))) / (
            self.figure.dpi * 0.98
        )

    def depth(self, text: str) -> float:
        return 1.2 * self.points / 72 * (text.count("\n") + 1) * bool(text)

    def wrapped(self, text: str, room: float, points: float | None = None) -> str:
        """It breaks after a comma if it can, then between words, and last within one."""
        if self.length(text, points) <= room:
            return text
        lines = [""]
        for piece in self._pieces(text.replace("\n", " "), room, points):
            if self.length((lines[-1] + piece).rstrip(), points) > room:
                lines.append("")
            lines[-1] += piece
        return "\n".join(line.strip() for line in lines if line)

    def _pieces(self, text: str, room: float, points: float | None) -> list[str]:
        pieces = [text]
        for boundary in (r"(?<=, )", r"(?<= )", r"(?<=/)", r"(?<=[^\\])"):
            pieces = [
                part
                for piece in pieces
                for part in (
                    re.split(boundary, piece) if self.length(piece, points) > room else [piece]
                )
            ]
        return pieces

    def finish(self, height: float) -> None:
        self.height = height
        self.figure.set_size_inches(self.width, height)

    def box(self, left: float, bottom: float, width: float, height: float) -> tuple[float, ...]:
        """In fractions of the finished figure."""
        return left / self.width, bottom / self.height, width / self.width, height / self.height


def at_least(height: float | None, least: float) -> float:
    """The height that was asked for, unless the figure would then be cut off."""
    if height and least > height + 1e-9:
        warnings.warn(
            f"size: at that width this figure needs a height of {least:.2f} inches, and was given "
            f"that in place of {height:g}",
            RuntimeWarning,  # which a sweep does not take for a repeat of its own
            stacklevel=2,
        )
    return max(height or 0, least)
