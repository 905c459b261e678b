# SPDX-License-Identifier: GPL-3.0-or-later
"""A table's rows that hold no number. If one is a missing sample, all after it come too early."""

import warnings
from pathlib import Path


def warn_of_skipped(path: Path, number: int, fault: str) -> None:
    warnings.warn(
        f"{path}: line {number}: {fault}, and is skipped; if a sample is missing there, all below "
        "it come too early",
        stacklevel=3,
    )


class EmptyRows:
    """It notes a table's lines as they pass, and judges them at the end."""

    def __init__(self) -> None:
        # By line: rows of empty cells, as pandas writes NaN, and what divides their cells.
        self._of_cells: dict[int, str] = {}
        # By a count of lines between two rows: the row above the first such gap.
        self._gaps: dict[int, int] = {}
        self._first = self._last = 0

    def note_empty(self, number: int, marks: str) -> None:
        if marks.strip(" \n") and not {*marks} & {*"[]"}:
            self._of_cells[number] = marks

    def note_row(self, number: int, follows_comment: bool) -> None:
        if self._last and not follows_comment:
            self._gaps.setdefault(number - self._last - 1, self._last)
        self._first, self._last = self._first or number, number

    def judge(self, path: Path, top: int, delimiter: str, is_named_column: bool) -> None:
        """The table may begin anywhere after line `top`, which may name its only column."""
        doubtful = [
            number
            for number, marks in self._of_cells.items()
            if top < number < self._last and (marks.strip() or delimiter == "\t")
        ]
        # A file may have a blank line after every row, as Python's csv module leaves on Windows.
        usual = min(self._gaps, default=0)
        doubtful += [above + usual + 1 for gap, above in self._gaps.items() if gap > usual]
        if is_named_column and self._first > top + usual + 1:  # its empty cell is a blank line
            doubtful.append(top + usual + 1)
        if doubtful:
            warn_of_skipped(path, min(doubtful), "is empty")
