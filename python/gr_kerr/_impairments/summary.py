# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures as a few lines of text, for the terminal and the picture."""

from typing import Any

from .figures import ENDS, ONE_POLARIZATION, ROUGHLY, iq_names
from .units import quantity

_END_NAMES = ("Transmitter", "Receiver")
_OTHERS = {
    "xy_skew_s": "X-Y skew",
    "dgd_s": "DGD",
    "pdl_db": "PDL",
    "rotation_rad_s": "rotation",
    "linewidth_hz": "linewidth",
}


class Summary:
    """A figure that is not measured has a letter, which `notes` explain."""

    def __init__(self, figures: dict[str, Any]) -> None:
        self._figures = figures
        self._letters: dict[str, str] = {}
        absent = {name for name, why in figures["unmeasured"].items() if why == ONE_POLARIZATION}
        self.iq_rows = [["", "IQ gain", "Quadrature error", "IQ skew"]]
        for end, label in zip(ENDS, _END_NAMES, strict=True):
            for pol in "x" if absent else "xy":
                heading = label if absent else f"{label} {pol.upper()}"
                self.iq_rows.append([heading, *map(self._cell, iq_names(end, pol))])
        self.others = {label: self._cell(n) for n, label in _OTHERS.items() if n not in absent}
        if end := figures["xy_skew_end"]:
            self.others["X-Y skew"] += f" at the {end}"
        clipped = figures["clipped_percent"]
        self.others["clipping"] = f"{clipped:.2g} % of values" if clipped else "none seen"
        self.notes = [f"({letter}) Not measured: {why}." for why, letter in self._letters.items()]

    def _cell(self, name: str) -> str:
        figures = self._figures
        if figures[name] is not None:
            return quantity(name, figures[name], figures["margins"][name])
        why, _, rough = figures["unmeasured"][name].partition(ROUGHLY)
        mark = f"({self._letters.setdefault(why, chr(ord('a') + len(self._letters)))})"
        if name in figures["unsigned"]:
            return f"{quantity(name, figures['unsigned'][name], figures['margins'][name])} {mark}"
        return f"~{rough} {mark}" if rough else mark

    def in_words(self) -> str:
        width = max(len(cell) for row in self.iq_rows for cell in row[1:]) + 2
        table = [
            f"{row[0]:<13}" + "".join(f"{c:>{width}}" for c in row[1:]) for row in self.iq_rows
        ]
        others = ", ".join(f"{label} {cell}" for label, cell in self.others.items())
        return "\n".join([*table, others[0].upper() + others[1:], *self.notes])
