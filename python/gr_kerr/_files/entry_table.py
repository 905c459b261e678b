# SPDX-License-Identifier: GPL-3.0-or-later
"""A route, a channel plan or an end of a transceiver, from a table as a spreadsheet saves it."""

import re
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from .._model import channel_plan, route_entries, transceiver_entries
from .._model.elements import ELEMENTS, SPAN_FIELDS
from .._model.entries import KIND, NAME, Entry
from .._model.link_fields import KEYWORDS
from .entry_paths import rebased, with_points_read
from .storage import PathLike, blaming
from .text import Line, decode_text, find_delimiter, parse_number, split_line

# Any other unknown column is refused, as a misspelt one would quietly follow the link.
_LABELS = ("", "name", "span", "type", "note", "notes", "comment", "comments", "remark", "remarks")
_TEXTS = (KIND, NAME, "constellation")
_MOST_BYTES = 2**22


class _Layout(NamedTuple):
    noun: str  # for a row
    most: int
    marks: tuple[str, ...]  # the columns by which the header is known
    columns: tuple[str, ...]
    checked: Callable[[str, dict[str, Any]], Entry]
    labels: tuple[str, ...] = _LABELS


_CHANNEL_KEYS = tuple(channel_plan.keys_of(KEYWORDS))
_END = _Layout(
    "element",
    transceiver_entries.MAX_ENTRIES,
    (KIND,),
    (KIND, *{key: 0 for keys in transceiver_entries.KEYS.values() for key in keys}),
    transceiver_entries.checked_entry,
)
LISTS = {
    "route": _Layout(
        "span",
        route_entries.MAX_SPANS,
        (*SPAN_FIELDS, KIND),
        (*{key: 0 for k in (None, *ELEMENTS) for key in route_entries.keys_of(k, KEYWORDS)}, KIND),
        lambda place, values: route_entries.checked_entry(place, values, KEYWORDS),
    ),
    "channels": _Layout(
        "channel",
        channel_plan.MAX_CHANNELS,
        _CHANNEL_KEYS,
        _CHANNEL_KEYS,
        lambda place, values: channel_plan.checked_channel(place, values, KEYWORDS),
        (*_LABELS, "channel"),
    ),
    **dict.fromkeys(transceiver_entries.ENDS, _END),
}


def read_table(path: PathLike, field: str) -> list[Entry]:
    """The entries of that field of a link, from a table with a row for each. An empty cell is a
    key that is left out."""
    layout = LISTS[field]
    with Path(path).open("rb") as file, blaming(path):
        if len(data := file.read(_MOST_BYTES + 1)) > _MOST_BYTES:
            raise ValueError(f"is too large for a table of at most {layout.most} {layout.noun}s")
        text = decode_text(data).replace("\N{MINUS SIGN}", "-")
        text = re.sub("[\u200b\ufeff\x1a]", "", text)
        lines = [(n, line) for n, line in enumerate(re.split(r"\r\n|\r|\n", text), 1)]
        header, delimiter = _header(lines, layout)
        rows = [
            split_line(number, line, delimiter)
            for number, line in lines[header.number :]
            if not line.lstrip().startswith("#")
        ]
        folder = Path(path).parent
        found = [_entry(header, row, delimiter, layout, folder) for row in rows if row.cells]
        count = route_entries.count_spans(found) if field == "route" else len(found)
        if not found or count > layout.most:
            raise ValueError(f"must have from 1 to {layout.most} {layout.noun}s, not {count}")
        _warn_of_empty_cells(path, header, rows, dict(lines), _with_article(layout.noun))
        return found


def _with_article(noun: str) -> str:
    return f"an {noun}" if noun[0] in "aeiou" else f"a {noun}"


def _warn_of_empty_cells(
    path: PathLike, header: Line, rows: list[Line], lines: dict[int, str], noun: str
) -> None:
    """A row of them could also be a span that follows the link in everything."""
    last = max(row.number for row in rows if row.cells)
    # In a single column an empty cell is a blank line, unless the file is double-spaced.
    blanks_count = len(header.cells) == 1 and bool(rows[0].cells)
    for number, cells in rows:
        if not cells and number < last and (blanks_count or lines[number].strip(" ")):
            warnings.warn(
                f"{path}: line {number}: has only empty cells, and is skipped; if it is {noun}, "
                "give it a value",
                stacklevel=3,
            )
            return


def _header(lines: list[tuple[int, str]], layout: _Layout) -> tuple[Line, str]:
    """The first line that names a field. Titles may stand above it."""
    known = {*layout.columns, *layout.labels}
    for number, line in lines:
        line = line.lstrip("# ")  # where NumPy puts it
        for delimiter in (find_delimiter([line]), " "):
            cells = split_line(number, line, delimiter).cells
            names = [re.sub(r"[\s-]+", "_", cell.lower()).lstrip("_") for cell in cells]
            is_prose = delimiter == " " and not {*names} <= known
            if is_prose or not {*names} & {*layout.marks}:
                continue
            for cell, name in zip(cells, names, strict=True):
                if name not in known:
                    raise ValueError(
                        f"line {number}: the column {cell!r} is not one of "
                        f"{', '.join(layout.columns)}; call a column of remarks note"
                    )
                if name in _read_columns(names, layout) and names.count(name) > 1:
                    raise ValueError(f"line {number}: has two columns {name}")
            return Line(number, names), delimiter
    wanted = ("some of " if layout.marks[1:] else "the column ") + ", ".join(layout.marks)
    raise ValueError(f"has no header; its first line must name {wanted}")


def _read_columns(names: list[str], layout: _Layout) -> tuple[str, ...]:
    """In a table of spans alone, name has always been a remark."""
    return (*layout.columns, NAME) if KIND in names else layout.columns


def _entry(header: Line, row: Line, delimiter: str, layout: _Layout, folder: Path) -> Entry:
    place, values = f"line {row.number}", dict[str, Any]()
    # Between spaces no cell can be seen to be empty.
    if len(row.cells) > len(header.cells) or (
        delimiter == " " and len(row.cells) < len(header.cells)
    ):
        raise ValueError(f"{place}: has {len(row.cells)} cells, and the header {len(header.cells)}")
    for name, cell in zip(header.cells, row.cells, strict=False):
        if re.fullmatch(r"(grand )?(total|sum|average|mean)s?:?", cell.lower()):
            raise ValueError(f"{place}: {cell!r} is no {layout.noun}; remove that row")
        if cell and name in _read_columns(header.cells, layout):
            values[name] = cell if name in _TEXTS else _numbers(f"{place}: {name}", cell)
    if not values.keys() - {NAME}:
        raise ValueError(
            f"{place}: has no number; give {_with_article(layout.noun)} at least one, or remove "
            "the row"
        )
    with blaming(f"{place}: constellation"):
        values = with_points_read(values, folder)
    return layout.checked(place, rebased(values, folder, Path()))


def _numbers(place: str, cell: str) -> float | list[float]:
    """One, or a list in square brackets. Commas divide a list only if nothing else does."""
    if is_list := cell.startswith("[") and cell.endswith("]"):
        inner = cell[1:-1].strip()
        parts = re.split(r"[,;]?\s+|;" if re.search(r"[\s;]", inner) else ",", inner)
    found = [parse_number(part) for part in (parts if is_list else [cell])]
    numbers = [number.real for number in found if number is not None and not number.imag]
    if len(numbers) < len(found):
        raise ValueError(
            f"{place}: {cell!r} is not {'a list of numbers' if is_list else 'a number'}"
        )
    return numbers if is_list else numbers[0]
