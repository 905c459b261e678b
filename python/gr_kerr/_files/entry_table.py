# SPDX-License-Identifier: GPL-3.0-or-later
"""A route from a table with one row a span, as a spreadsheet saves it."""

import re
import warnings
from pathlib import Path

from .._model.elements import SPAN_FIELDS
from .._model.entries import Entry
from .._model.link_fields import KEYWORDS
from .._model.route_entries import MAX_SPANS, checked_entry
from .storage import PathLike, blaming
from .text import Line, decode_text, find_delimiter, parse_number, split_line

# Any other unknown column is refused, as a misspelt one would quietly follow the link.
_LABELS = ("", "name", "span", "type", "note", "notes", "comment", "comments", "remark", "remarks")
_MOST_BYTES = 2**22


def read_route(path: PathLike) -> list[Entry]:
    """The spans in a table with a row for each. An empty cell follows the link."""
    with Path(path).open("rb") as file, blaming(path):
        if len(data := file.read(_MOST_BYTES + 1)) > _MOST_BYTES:
            raise ValueError(f"is too large for a table of at most {MAX_SPANS} spans")
        text = decode_text(data).replace("\N{MINUS SIGN}", "-")
        text = re.sub("[\u200b\ufeff\x1a]", "", text)
        lines = [(n, line) for n, line in enumerate(re.split(r"\r\n|\r|\n", text), 1)]
        header, delimiter = _header(lines)
        rows = [
            split_line(number, line, delimiter)
            for number, line in lines[header.number :]
            if not line.lstrip().startswith("#")
        ]
        spans = [_span(header, row, delimiter) for row in rows if row.cells]
        if not 1 <= len(spans) <= MAX_SPANS:
            raise ValueError(f"must have from 1 to {MAX_SPANS} spans, not {len(spans)}")
        _warn_of_empty_cells(path, header, rows, dict(lines))
        return spans


def _warn_of_empty_cells(
    path: PathLike, header: Line, rows: list[Line], lines: dict[int, str]
) -> None:
    """A row of them could also be a span that follows the link in everything."""
    last = max(row.number for row in rows if row.cells)
    # In a single column an empty cell is a blank line, unless the file is double-spaced.
    blanks_count = len(header.cells) == 1 and bool(rows[0].cells)
    for number, cells in rows:
        if not cells and number < last and (blanks_count or lines[number].strip(" ")):
            warnings.warn(
                f"{path}: line {number}: has only empty cells, and is skipped; if it is a span, "
                "give it a value",
                stacklevel=3,
            )
            return


def _header(lines: list[tuple[int, str]]) -> tuple[Line, str]:
    """The first line that names a field. Titles may stand above it."""
    for number, line in lines:
        line = line.lstrip("# ")  # where NumPy puts it
        for delimiter in (find_delimiter([line]), " "):
            cells = split_line(number, line, delimiter).cells
            names = [re.sub(r"[\s-]+", "_", cell.lower()).lstrip("_") for cell in cells]
            is_prose = delimiter == " " and not {*names} <= {*SPAN_FIELDS, *_LABELS}
            if is_prose or not {*names} & {*SPAN_FIELDS}:
                continue
            for cell, name in zip(cells, names, strict=True):
                if name not in SPAN_FIELDS + _LABELS:
                    raise ValueError(
                        f"line {number}: the column {cell!r} is not one of "
                        f"{', '.join(SPAN_FIELDS)}; call a column of remarks name or note"
                    )
                if name in SPAN_FIELDS and names.count(name) > 1:
                    raise ValueError(f"line {number}: has two columns {name}")
            return Line(number, names), delimiter
    raise ValueError(f"has no header; its first line must name some of {', '.join(SPAN_FIELDS)}")


def _span(header: Line, row: Line, delimiter: str) -> Entry:
    place, values = f"line {row.number}", {}
    # Between spaces no cell can be seen to be empty.
    if len(row.cells) > len(header.cells) or (
        delimiter == " " and len(row.cells) < len(header.cells)
    ):
        raise ValueError(f"{place}: has {len(row.cells)} cells, and the header {len(header.cells)}")
    for name, cell in zip(header.cells, row.cells, strict=False):
        if re.fullmatch(r"(grand )?(total|sum|average|mean)s?:?", cell.lower()):
            raise ValueError(f"{place}: {cell!r} is no span; remove that row")
        if name in SPAN_FIELDS and cell:
            if (number := parse_number(cell)) is None or number.imag:
                raise ValueError(f"{place}: {name}: {cell!r} is not a number")
            values[name] = number.real
    if not values:
        raise ValueError(f"{place}: has no number; give a span at least one, or remove the row")
    return checked_entry(place, values, KEYWORDS)
