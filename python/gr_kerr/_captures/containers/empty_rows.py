# SPDX-License-Identifier: GPL-3.0-or-later
"""A table's rows that hold no number. If one is a missing sample, all after it come too early."""

import warnings
from pathlib import Path


class EmptyRows:
    """Told of a table's lines as they pass, it judges them at the end."""

    def __init__(self) -> None:
        # By line: rows of empty cells, as pandas writes NaN, and what divides their cells.
        self._of_cells: dict[int, str] = {}
        # By a count of lines between two rows: the row above the first such gap.
        self._gaps: dict[int, int] = {}
        self._last = 0

    def note_empty(self, number: int, marks: str) -> None:
        if marks.strip(" \n") and not {*marks} & {*"[]"}:
            self._of_cells[number] = marks

    def note_row(self, number: int, follows_comment: bool) -> None:
        if self._last and not follows_comment:
            self._gaps.setdefault(number - self._last - 1, self._last)
        self._last = number

    def judge(self, path: Path, top: int, first: int, delimiter: str) -> None:
        """`first` is the first row's line, and the table may begin anywhere after line `top`."""
        for number, marks in self._of_cells.items():
            if not marks.strip() and delimiter != "\t":
                continue
            if first < number < self._last:
                raise ValueError(
                    f"line {number}: has no values, and without it the rows below would come too "
                    "early; fill it in, or remove it if no sample is missing"
                )
            if top < number < first:
                _warn(path, number)
                top = first
        # A file may have a blank line after every row, as Python's csv module leaves on Windows.
        usual = min(self._gaps, default=0)
        if unusual := [above for gap, above in self._gaps.items() if gap > usual]:
            _warn(path, min(unusual) + usual + 1)


def _warn(path: Path, number: int) -> None:
    warnings.warn(
        f"{path}: line {number}: is empty, and is skipped; if a sample is missing there, all "
        "below it come too early",
        stacklevel=3,
    )
