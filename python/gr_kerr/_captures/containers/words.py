# SPDX-License-Identifier: GPL-3.0-or-later
"""Takes a table's columns of words, such as labels and dates, out of its lines."""

import re
import warnings
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from ..._files.text import Line, find_delimiter, parse_number, split_line
from .base import Container

Numbered = tuple[int, str]
_HEAD_LINES, _SAMPLE_LINES = 1100, 50  # the head reaches past any preamble
_DATE = r"\d{1,4}([-/.])\d\d?\1\d{1,4}.*|\d\d?:\d\d:\d\d.*"
_SPOILT_NUMBER = r"[-+]?(nan|inf\w*)|#.*|[-+]?[\d.,]+(e[-+]?\d+)? ?(\D{0,2}|dBm)"
_SUMMARY = re.compile(r"(grand |sub)?totals?:?|sum|mean|average", re.IGNORECASE)
CHANNEL = r"[xy]?[iq]?|re|im|real|imag|[hv]|(ch|chan|channel|pol|seg|segment|run)[ _]?\w"


class _Columns(NamedTuple):
    delimiter: str
    numbers: list[int]
    words: list[int]

    def fit(self, cells: list[str]) -> bool:
        return all(k < len(cells) and parse_number(cells[k]) is not None for k in self.numbers)


def _is_word(cell: str) -> bool:
    if re.fullmatch(_DATE, cell):
        return True
    is_spoilt = re.fullmatch(_SPOILT_NUMBER, cell, re.IGNORECASE) or re.search(
        r"\d[,;\s]+[-+.]?\d", cell
    )
    return parse_number(cell) is None and not is_spoilt and bool(re.search(r"[^\W\d]|\ufffd", cell))


def _columns(sample: list[Numbered], delimiter: str) -> _Columns:
    rows = [split_line(*line, delimiter).cells for line in sample]
    places = range(max(map(len, rows)))

    def cells(k: int) -> list[str]:
        return [row[k] for row in rows if k < len(row) and row[k]]

    numbers = [
        k for k in places if 2 * sum(parse_number(c) is not None for c in cells(k)) > len(rows)
    ]
    found = _Columns(delimiter, numbers, [])
    rows = [row for row in rows if found.fit(row)]
    return found._replace(words=[k for k in places if cells(k) and all(map(_is_word, cells(k)))])


def _is_plain(number: int, line: str) -> bool:
    cells = split_line(number, line.strip("[] "), find_delimiter([line])).cells
    return all(parse_number(cell) is not None for cell in cells[:64] + cells[-1:])


def _states_a_rate(cells: list[str]) -> bool:
    probe = Container(Path(), "", [])
    if len(cells) > 1:
        probe.note_scalar(cells[0], (parse_number(cells[1]) or 0).real)
    return bool(probe.sample_rates)


def _refuse_bare_label(above: list[Line], columns: _Columns, width: int) -> None:
    """A first row that has its words and no numbers would pass for a title."""
    if len(above) < 2 or len(above[0].cells) != width or _states_a_rate(above[0].cells):
        return
    number, cells = above[1]
    if not any(cells[k] for k in columns.numbers if k < len(cells)):
        raise ValueError(f"line {number}: has no values; fill it in, or remove it")


def without_words(
    path: Path, lines: Iterator[Numbered], comment: re.Pattern[str]
) -> Iterator[Numbered]:
    head = list(islice(lines, _HEAD_LINES))
    rows = [line for line in head if not comment.match(line[1])]
    sample = rows[len(rows) // 2 :][-_SAMPLE_LINES:]
    columns = None
    if not all(_is_plain(*line) for line in sample):
        columns = max((_columns(sample, mark) for mark in ";\t|, "), key=lambda c: len(c.numbers))
    if not columns or not columns.numbers or not columns.words:
        yield from chain(head, lines)
        return
    delimiter, width = columns.delimiter, max(columns.numbers + columns.words) + 1
    has_begun = False
    tags: set[tuple[int, str]] = set()
    above: list[Line] = []  # the last two lines of the preamble
    for number, line in chain(head, lines):
        cells = split_line(number, line, delimiter).cells
        if not has_begun and not comment.match(line):
            if columns.fit(cells):
                _refuse_bare_label(above, columns, width)
            above = [*above[-1:], Line(number, cells)]
        is_setting = not has_begun and (len(cells) < width or _states_a_rate(cells))
        if comment.match(line) or (
            is_setting and (_states_a_rate(cells) or not columns.fit(cells))
        ):
            yield number, line
            continue
        has_begun = has_begun or columns.fit(cells)
        words = {(k, cells[k]) for k in columns.words if has_begun and k < len(cells) and cells[k]}
        if any(_SUMMARY.fullmatch(word) for _, word in words):
            raise ValueError(f"line {number}: sums up the others, and is no sample; remove it")
        tags |= words if len(tags) < 64 else set()
        kept = [cell for k, cell in enumerate(cells) if k not in columns.words] or cells
        # A semicolon leaves no doubt that any comma in a cell is decimal.
        yield number, ";".join(kept) + ";" * (width - len(columns.words) == 1)
    for k in columns.words:
        names = sorted(tag for place, tag in tags if place == k)
        if len(names) > 1 and all(re.fullmatch(CHANNEL, n, re.IGNORECASE) for n in names):
            warnings.warn(
                f"{path}: column {k + 1} seems to name channels ({', '.join(names[:4])}), but all "
                "the rows are read as one signal, in their order; give each channel a column",
                stacklevel=2,
            )
