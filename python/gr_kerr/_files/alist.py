# SPDX-License-Identifier: GPL-3.0-or-later
"""MacKay's alist: a sparse binary matrix, listed by its columns and then again by its rows."""

import re
from typing import NamedTuple

import numpy as np

from .text import decode_text

_WHOLE_NUMBER = re.compile(r"\+?[0-9]{1,9}(\.0*)?")


class ParityChecks(NamedTuple):
    """The places of the matrix's ones, sorted by check and then by bit."""

    length: int
    checks: np.ndarray
    bits: np.ndarray

    @classmethod
    def of(cls, length: int, checks: np.ndarray, bits: np.ndarray) -> "ParityChecks":
        return cls(length, *np.divmod(np.sort(checks.astype(np.int64) * length + bits), length))


def _numbers(text: str) -> tuple[np.ndarray, np.ndarray]:
    """Each number, and its line's. Titles before the first, and comments, are passed over."""
    numbers: list[int] = []
    lines: list[int] = []
    for line_number, line in enumerate(text.splitlines(), 1):
        cells = re.findall(r'[^\s,;"\x1a]+', re.split("[#%]", line)[0])
        wrong = [cell for cell in cells if not _WHOLE_NUMBER.fullmatch(cell)]
        if not wrong:
            numbers += [int(float(cell)) for cell in cells]
            lines += [line_number] * len(cells)
        elif numbers:
            raise ValueError(f"line {line_number}: {wrong[0][:20]!r} is not a whole number from 0")
    return np.array(numbers, np.int64), np.array(lines)


def _ones(
    weights: np.ndarray, indices: np.ndarray, lines: np.ndarray, most: int
) -> tuple[np.ndarray, np.ndarray]:
    """For each entry of one half's lists: its list and its index, both from 0."""
    if (beyond := indices > most).any():
        first = np.argmax(beyond)
        raise ValueError(f"line {lines[first]}: {indices[first]} is beyond the size, {most}")
    lists = np.repeat(np.arange(len(weights)), weights)
    _, firsts = np.unique(lists * most + indices - 1, return_index=True)
    if len(firsts) < len(indices):
        again = np.setdiff1d(np.arange(len(indices)), firsts)[0]
        raise ValueError(f"line {lines[again]}: lists {indices[again]} twice")
    return lists, indices - 1


def parse_alist(data: bytes) -> ParityChecks:
    """The longer side is taken for the bits, as files are written both ways round."""
    numbers, lines = _numbers(decode_text(data))
    if len(numbers) < 4 or not numbers[:2].all():
        raise ValueError("is not an alist, which starts with the two sizes of its matrix")
    columns, rows = map(int, numbers[:2])
    lists_start = 4 + columns + rows
    if len(numbers) < lists_start:
        raise ValueError(f"ends within the weights of its {columns} columns and {rows} rows")
    column_weights, row_weights = np.split(numbers[4:lists_start], [columns])
    ones = int(column_weights.sum())
    if ones != row_weights.sum():
        raise ValueError(
            f"the weights of its {columns} columns add up to {ones}, "
            f"but those of its {rows} rows to {row_weights.sum()}"
        )
    if not ones:
        raise ValueError("its matrix has no ones")
    listed = lists_start + np.flatnonzero(numbers[lists_start:])  # zeros are padding
    if len(listed) != 2 * ones:
        raise ValueError(
            f"lists {len(listed)} positions, where its weights call for {2 * ones}. "
            "An alist counts from 1, and lists every column and then every row"
        )
    by_column, by_row = listed[:ones], listed[ones:]
    column, row = _ones(column_weights, numbers[by_column], lines[by_column], rows)
    row_again, column_again = _ones(row_weights, numbers[by_row], lines[by_row], columns)
    agrees = np.isin(row_again * columns + column_again, row * columns + column)
    if not agrees.all():
        first = np.argmin(agrees)
        raise ValueError(
            f"line {lines[by_row[first]]}: row {row_again[first] + 1} lists column "
            f"{column_again[first] + 1}, but that column does not list the row"
        )
    if columns < rows:
        return ParityChecks.of(rows, column, row)
    return ParityChecks.of(columns, row, column)
