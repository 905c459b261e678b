# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads points, and optionally priors, from .npy or from CSV as people save it.

Where a file could mean two things it is refused, with the line that shows why.
"""

import re
import warnings
from itertools import pairwise, zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from .._model.constellations import NAMED, checked_constellation, checked_priors
from . import constellation_labels as labels
from .storage import PathLike, blaming
from .text import Line, decode_text, find_delimiter, parse_number, split_line

_MAX_BYTES = 2**20
_SPREADSHEET_ERROR = r"#[A-Z/0]+[!?]|#N/A|#NV|#{2,}\s*[,;\t]"  # a broken cell, and no comment
_ROLES = {
    "real": r"re|real|i|x|in ?phase",
    "imaginary": r"im|imag|imaginary|q|y|quadrature",
    "point": r"points?|z|complex|iq|constellation|values?",
    "prior": r"p|priors?|prob|probability|probabilities|weights?|pmf",
    "index": r"|index|idx|n|k|no|id",
    "label": r"(bit |symbol )?labels?|names?|symbols?|bits?|binary|(gray ?)?code|gray|mapping",
}
_UNITS = re.compile(r"(?:[-\s,;|\"()\[\]]|\bm?V\b|\ba\.u\.)+")
_SKIPPED = ("index", "label")
Column = tuple[str, ...]


def read_constellation(path: PathLike) -> tuple[np.ndarray, np.ndarray | None]:
    """Reads a constellation from the CSV or .npy file at `path`.

    Returns the points, complex128 of shape (M,) at the file's scale, and their relative
    probabilities, float64 of shape (M,) or None. They suit `Link`'s constellation and priors.
    """
    with open(path, "rb") as file:
        data = file.read(_MAX_BYTES + 1)
    with blaming(path):
        if len(data) > _MAX_BYTES:
            raise ValueError("is over 1 MB, far more than 256 points take")
        if data.startswith(b"\x93NUMPY") or Path(path).suffix.lower() == ".npy":
            columns = _npy_columns(path)
        else:
            columns = _text_columns(path, decode_text(data))
        points = columns.get("point", 0) + columns.get("real", 0) + 1j * columns.get("imaginary", 0)
        checked_constellation("constellation", points)
        priors = columns.get("prior")
        return points, None if priors is None else np.array(checked_priors("priors", priors.real))


def is_file_name(value: Any, folder: Path) -> bool:
    """A plain word that is no file is more likely a wrong name, and Link lists the right ones."""
    if not isinstance(value, str) or value.lower() in NAMED:
        return False
    return not re.fullmatch(r"[\w -]*", value) or (folder / value).is_file()


def _npy_columns(path: PathLike) -> dict[str, np.ndarray]:
    try:
        table = np.array(np.load(path, mmap_mode="r", allow_pickle=False))
    except (ValueError, EOFError, OSError):
        raise ValueError("is not a whole .npy array of numbers") from None
    if table.dtype.kind not in "iufc" or table.ndim not in (1, 2):
        raise ValueError(f"holds {table.dtype} of shape {table.shape}, not a table of numbers")
    table = table.reshape(len(table), -1)
    is_complex = table.dtype.kind == "c"
    roles = _roles_by_position(table, is_complex, f"shape {table.shape}")
    return dict(zip(roles, table.T, strict=True))


def _roles_by_position(table: np.ndarray, is_complex: bool, where: str) -> list[str]:
    layouts = [["point"], ["point", "prior"]]
    if not is_complex:
        layouts = [["real"], ["real", "imaginary"], ["real", "imaginary", "prior"]]
    if not 1 <= table.shape[1] <= len(layouts):
        raise ValueError(
            f"{where}: has {table.shape[1]} columns; give one point a row, as re,im[,prior] or "
            "point[,prior], or name the columns so in a header"
        )
    first = table[:, 0]
    if table.shape[1] > 1 and len(first) > 2 and first[0] in (0, 1) and all(np.diff(first) == 1):
        raise ValueError(f"{where}: the first column could be an index; name the columns")
    roles = layouts[table.shape[1] - 1]
    last = table[:, -1]
    if roles[-1] == "prior" and (last.imag.any() or (last.real < 0).any()):
        raise ValueError(f"{where}: the last column would be priors, but they cannot be these")
    ranks = np.sort(last.real) - last.real.min()
    if roles[-1] == "prior" and last.real.min() in (0, 1) and all(ranks == np.arange(len(last))):
        raise ValueError(f"{where}: the last column could be labels or priors; name the columns")
    for role, column in zip(roles, table.T, strict=True):
        # Beside 0 and 1, the other column of labelled BPSK is a and -a.
        is_bpsk = table.shape == (2, 2) and {*column} == {0, 1} and table.sum() == 1
        is_bpsk = is_bpsk and np.count_nonzero(table) == 3
        if len(roles) > 1 and (labels.could_be_labels(column) or is_bpsk):
            raise ValueError(f"{where}: the {role} column could be labels; name the columns")
    if roles[-1] == "imaginary" and (last.real > 0).all() and abs(last.sum() - 1) < 1e-3:
        raise ValueError(f"{where}: the second column could be im or priors; name the columns")
    return roles


def _looks_like_data(line: str) -> bool:
    """Whether a line is numbers, or was meant to be. A title or a header is not."""
    if len(re.findall(r"[^\W\deij]", line, re.IGNORECASE)) <= 1:  # one letter may be a slip
        return bool(re.search(r"\d|^\s*[-+]?[ij]\s*$", line))
    cells = [cell.strip(" \"'") for cell in re.split(r"[,;\t]", line)]
    words = line.split()
    if len(cells) == 1 and len(words) <= 3 and re.search(r"^[-+]|\d\.\d|nan|inf", line.lower()):
        cells = words
    for rest in (words[1:], words[:-1]) if len(cells) == 1 else ():  # beside a label
        values = [parse_number(word) for word in rest]
        if None not in values and (len(values) > 1 or any(z and z.imag for z in values)):
            return True
    missing = re.compile(rf"[-+]?(nan|inf)|{_SPREADSHEET_ERROR}", re.IGNORECASE)
    return any(parse_number(cell) is not None or missing.fullmatch(cell) for cell in cells)


def _named_roles(header: Line) -> list[str]:
    """The role of each name, or "" if it has none."""
    names = [
        re.sub(r"\(.*\)|\bpart\b|[^a-z\d ]", "", cell.lower()).strip() for cell in header.cells
    ]
    roles = [
        next((role for role, pattern in _ROLES.items() if re.fullmatch(pattern, name)), "")
        for name in names
    ]
    if {"real", "imaginary"} <= {*roles}:
        return ["label" if role == "point" else role for role in roles]
    return roles


def _give_points(roles: list[str]) -> bool:
    kept = [role for role in roles if role not in _SKIPPED]
    has_points = ("point" in kept) != ("real" in kept) and not {"point", "imaginary"} <= {*kept}
    return has_points and "" not in kept and len(set(kept)) == len(kept)


def _find_header(above: list[tuple[int, str]], delimiter: str, width: int) -> Line | None:
    """The nearest line of known names, or else the last one if it has a name for each column."""
    above = [(n, line) for n, line in above if not _UNITS.fullmatch(line)]
    candidates = [
        split_line(n, re.sub(r"^\s*(#|%|//) ?", "", line), mark)
        for n, line in reversed(above)
        for mark in dict.fromkeys((delimiter, ",", ";", "\t"))
    ]
    for header in candidates:
        roles = _named_roles(header)
        is_last = header.number == above[-1][0]
        if len(roles) > 1 and (_give_points(roles) or (width > 1 and _give_points(roles[:width]))):
            return header
        if is_last and width == 2 and roles in (["real"], ["point"]):
            raise ValueError(
                f"line {header.number}: names one column, but rows have a comma in them"
            )
        is_title = width == 1 and roles[:1] in ([""], ["index"], ["label"])
        if is_last and len(roles) == width and not is_title:
            return header
    return None


def _roles_by_name(header: Line, columns: list[Column], cells_a_row: int) -> list[str]:
    """One for each column that has values. `cells_a_row` counts the empty cells too."""
    roles = _named_roles(header)
    for k, role in enumerate(roles):
        is_empty = k >= len(columns) or not any(columns[k])
        if is_empty and role in ("real", "imaginary", "point"):
            raise ValueError(f"line {header.number}: the column {header.cells[k]} is empty")
        if is_empty or (role in ("", "index") and labels.are_labels(columns[k])):
            roles[k] = "label"
        elif role == "" and not any(map(_looks_like_data, columns[k])):
            roles[k] = "label"  # remarks
    if not _give_points(roles):
        raise ValueError(
            f"line {header.number}: cannot tell what the columns {', '.join(header.cells)} are; "
            "name them re, im and prior, or point and prior, and any labels label"
        )
    if cells_a_row < len(roles) and {*roles[: len(columns)]} & {*_SKIPPED, "prior"}:
        raise _miscounted(header, columns)  # which one is left out?
    return roles[: len(columns)]


def _miscounted(header: Line, columns: list[Column]) -> ValueError:
    return ValueError(
        f"line {header.number}: names {len(header.cells)} columns, but the rows have {len(columns)}"
    )


def _roles_unnamed(rows: list[Line], columns: list[Column]) -> list[str]:
    where = f"line {rows[0].number}"
    for k, column in enumerate(columns):
        if not any(column):
            raise ValueError(f"{where}: column {k + 1} is empty; remove it, or name the columns")
    numeric = [k for k, column in enumerate(columns) if not labels.are_labels(column)]
    numeric = numeric or list(range(len(columns)))
    table = _table(rows, numeric)
    is_complex = _is_complex(columns[numeric[0]])
    roles = dict(zip(numeric, _roles_by_position(table, is_complex, where), strict=True))
    return [roles.get(k, "label") for k in range(len(columns))]


def _is_complex(column: Column) -> bool:
    return any(re.search("[ij]", cell, re.IGNORECASE) for cell in column)


def _delimiter(lines: list[str]) -> str:
    """Beside labels or empty cells, no two numbers need stand side by side to show it."""
    delimiter = find_delimiter(lines)
    if delimiter != "," or any("," in line for line in lines):
        return delimiter
    if all("\t" in line for line in lines):
        return "\t"
    words = zip(*(line.split() for line in lines), strict=False)
    return " " if any(map(labels.are_labels, words)) else ","


def _text_columns(path: PathLike, text: str) -> dict[str, np.ndarray]:
    text = text.translate({0x2212: "-", 0xA0: " ", 0xFEFF: None, 0x1A: None})
    numbered = [(n, line) for n, line in enumerate(re.split(r"\r\n|\r|\n", text), 1)]
    empty = [n for n, line in numbered if not line.strip(' \t,;|"')]
    numbered = [(n, line) for n, line in numbered if line.strip(' \t,;|"')]
    is_comment = re.compile(rf"\s*(?!{_SPREADSHEET_ERROR})(#|%|//)").match
    data = (k for k, (_, line) in enumerate(numbered) if not is_comment(line))
    start = next((k for k in data if _looks_like_data(numbered[k][1])), None)
    if start is None or "\0" in text:
        raise ValueError("holds no rows of numbers")
    body = [(n, line) for n, line in numbered[start:] if not is_comment(line)]
    delimiter = _delimiter([line for _, line in body])
    rows = [split_line(n, line, delimiter) for n, line in body]
    columns: list[Column] = list(zip_longest(*(row.cells for row in rows), fillvalue=""))

    header = _find_header(numbered[:start], delimiter, len(columns))
    if header and len(header.cells) >= len(columns):
        cells_a_row = len(columns) if delimiter == " " else body[0][1].count(delimiter) + 1
        roles = _roles_by_name(header, columns, cells_a_row)
    else:
        if delimiter == ",":
            _refuse_decimal_commas(body)
        roles = _roles_unnamed(rows, columns)
        if header:  # too short, so it may only confirm the usual order
            named = [role for role in _named_roles(header) if role not in _SKIPPED]
            if named != [role for role in roles if role not in _SKIPPED][: len(named)]:
                raise _miscounted(header, columns)
    if "real" in roles and "imaginary" not in roles and _is_complex(columns[roles.index("real")]):
        roles[roles.index("real")] = "point"

    numeric = [k for k, role in enumerate(roles) if role != "label"]
    table = dict(zip(numeric, _table(rows, numeric).T, strict=True))
    for k, values in table.items():
        _check_column(roles[k], values, columns[k], rows)
    for column in (column for k, column in enumerate(columns) if k not in numeric):
        if column[-1].lower().rstrip(":") in ("total", "sum", "mean", "average"):
            raise ValueError(f"line {rows[-1].number}: {column[-1]!r} is no point; remove the row")
        if (row := labels.first_out_of_place(column)) is not None:
            warnings.warn(
                f"{path}: line {rows[row].number}: is labelled {column[row]}, but is read as "
                f"symbol {row}, because the order of the rows counts; to use the labels, sort the "
                "rows by them",
                stacklevel=3,
            )
    if "index" not in roles:
        _warn_of_a_missing_point(path, rows, empty, numbered[start - 1][0] if start else 0)
    return {roles[k]: values for k, values in table.items()}


def _warn_of_a_missing_point(path: PathLike, rows: list[Line], empty: list[int], top: int) -> None:
    """Empty rows may only group the points, which a count that is a power of 2 bears out."""
    amid = [n for n in empty if top < n < rows[-1].number]
    is_double_spaced = len({b.number - a.number for a, b in pairwise(rows)} - {2}) == 0
    if amid and len(rows).bit_count() > 1 and not is_double_spaced:
        warnings.warn(
            f"{path}: line {amid[0]}: is empty, and is skipped, which leaves {len(rows)} points; "
            "if one is missing there, those below it are the wrong symbols",
            stacklevel=4,
        )


def _table(rows: list[Line], columns: list[int]) -> np.ndarray:
    longest = max(rows, key=lambda row: len(row.cells))
    for row in rows:
        if len(row.cells) <= columns[-1]:
            raise ValueError(
                f"line {row.number}: has {len(row.cells)} values, but line {longest.number} has "
                f"{len(longest.cells)}"
            )
    rows = [Line(row.number, [row.cells[k] for k in columns]) for row in rows]
    for row in rows:
        for cell in row.cells:
            value = parse_number(cell)
            if value is None or not np.isfinite(value):
                raise ValueError(f"line {row.number}: {cell!r} is not a finite number")
    marks = {mark: row for row in rows for mark in ".," if mark in "".join(row.cells)}
    if len(marks) == 2:
        raise ValueError(
            f"line {marks[','].number}: has a comma in a number, but line {marks['.'].number} has "
            "a point; use one decimal mark, and no thousands mark"
        )
    return np.array([[parse_number(cell) for cell in row.cells] for row in rows])


def _refuse_decimal_commas(body: list[tuple[int, str]]) -> None:
    """ "-1,5" is two whole numbers, or one with a decimal comma. A minus after the comma tells."""
    if all(re.fullmatch(r"[-+]?\d+,\d+([-+]\d+)?[ij]?", line.strip()) for _, line in body):
        number, line = body[0]
        raise ValueError(
            f"line {number}: {line.strip()!r} could be two numbers, or one with a decimal comma; "
            "add the header re,im or use a decimal point"
        )


def _check_column(role: str, values: np.ndarray, cells: Column, rows: list[Line]) -> None:
    if role == "index":
        bad, why = np.diff(values, prepend=values[0] - 1) != 1, "is out of order as an index"
    elif role == "prior":
        bad, why = (values.imag != 0) | (values.real < 0), "cannot be a prior"
    else:
        bad, why = (values.imag != 0) & (role != "point"), f"cannot be the {role} part"
    if bad.any():
        row = int(np.argmax(bad))
        raise ValueError(f"line {rows[row].number}: {cells[row]!r} {why}")
