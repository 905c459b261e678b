# SPDX-License-Identifier: GPL-3.0-or-later
"""A figure that belongs to no window."""

import io
from typing import Any

import matplotlib
import matplotlib.figure


class Figure(matplotlib.figure.Figure):
    def savefig(self, *args: Any, **keywords: Any) -> None:
        """With TrueType fonts, as publishers refuse Matplotlib's usual Type 3."""
        with matplotlib.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
            super().savefig(*args, **keywords)

    def _repr_png_(self) -> bytes:
        """A notebook draws a plain figure only once pyplot has started its backend."""
        self.savefig(picture := io.BytesIO(), format="png")
        return picture.getvalue()
