# SPDX-License-Identifier: GPL-3.0-or-later
"""Columns of numbers as text, such as an oscilloscope's CSV.

The text is parsed once, a block at a time, into a temporary file of doubles.
"""

import io
import os
import re
import tempfile
import warnings
import weakref
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice
from operator import itemgetter
from pathlib import Path

import numpy as np

from ..._files.storage import blaming
from ..._files.text import decode_text, find_delimiter, parse_number, split_line
from .base import (
    Array,
    Container,
    check_loadable,
    converted,
    loaded_array,
    plain_name,
    split_columns,
)
from .empty_rows import EmptyRows, warn_of_skipped
from .instruments import in_volts, paired
from .times import TIME_NAME, seconds_in, time_step
from .words import CHANNEL, Numbered, without_words

_BLOCK_LINES = 2**15
_MAX_PREAMBLE_LINES = 1000
_MAX_COLUMNS = 64  # a wider table has time along its rows
_COMMENT = re.compile(r"\s*(#(?![A-Z/0]+[!?]|N/A|NV|#+\s*[,;\t])|%|//)")  # but no broken cell
_TIDY = {0x2212: "-", 0xA0: " ", 0xFEFF: None, 0x1A: None}
_COUNTER_NAME = r"|n|k|no|index|idx|samples?|sequence"
_SETTING = (
    r'"?([A-Za-z_ ]+?)(?: ?\((?:s|Hz)\))?[":=,;\t ]+({number})"?'
    r"(?:[ ,;\t]?([kMGmunp]?)(?:s|Hz|Sa?/s))?(?:[,;\t].*)?"
)
_PREFIXES = {"G": 1e9, "M": 1e6, "k": 1e3, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12}
_BROKEN_CELL = re.compile(r"[-+]?(nan|inf)|#.*|[-+]?\.?\d\S*", re.IGNORECASE)
_PLACEHOLDER = re.compile(r"n/?a|null|none|--?|\?", re.IGNORECASE)  # a setting or a unit may be one
_MISSING = re.compile(rf"\(?[-+]?nan( ?[-+].*)?|#n/?a|{_PLACEHOLDER.pattern}", re.IGNORECASE)
_UNIT = re.compile(r"[(\[]?([munp]?s|seconds?|m?V|Volts?)[)\]]?")
_NAME = re.compile(r"\w+( \w+)?")  # of a column, as against a title or a setting
_SURE_NAME = re.compile(r"[\w-]+|[\w -]+[(\[][^\d\s]+[)\]]")  # one word, or with its unit


def is_text(head: bytes) -> bool:
    """Bytes that are samples or symbols have control codes among them, or few digits."""
    try:
        text = decode_text(head[: len(head) // 4 * 4] if 0 in head else head)
    except ValueError:
        return False
    if re.search(r"[\0-\x08\x0e-\x19\x1b-\x1f]", text) or not re.search("[0-9]", text):
        return False
    is_prose = "\n" in text and len(re.findall("[ -~]", text)) > max(100, 0.9 * len(text))
    return is_prose or len(re.findall(r'[-+0-9.,;"\s]', text)) > 0.3 * len(text)


def _lines(path: Path, empty_rows: EmptyRows) -> Iterator[Numbered]:
    with path.open("rb") as file:
        is_wide = 0 in file.read(64)
    if is_wide:
        check_loadable(path, path.stat().st_size, "UTF-16 text", "save it as UTF-8")
    with (
        io.StringIO(decode_text(path.read_bytes()), newline=None)
        if is_wide
        else path.open(encoding="utf-8-sig", errors="replace")
    ) as text:
        for number, whole in enumerate(text, 1):
            line = (whole if whole.isascii() else whole.translate(_TIDY)).rstrip(" \t\n,;|\x1a")
            if line.strip(' \t,;|"[]'):
                yield number, line
            else:
                empty_rows.note_empty(number, whole.strip("\x1a\ufeff\xa0\n"))


def _plain_rows(lines: Iterator[Numbered]) -> Iterator[Numbered]:
    """Undoes two oscilloscopes' habits, known by the first line."""
    head = list(islice(lines, 1))
    cells = head[0][1].split(",") if head else [""]
    lines = chain(head, lines)
    if cells[0] == "x-axis" and len(cells) > 1:  # Keysight lists times that have no samples
        yield from (line for line in lines if "," in line[1])
    elif cells[0].strip('"') == "Record Length" and len(cells) > 4:
        # Tektronix puts three columns of settings before the times, or before each channel's.
        is_repeated = cells[6:7] == cells[:1]
        for number, line in lines:
            row = line.split(",")
            if is_repeated and len({time.strip() for time in row[3::6]}) > 1:
                raise ValueError(f"line {number}: its channels have different times")
            yield number, ",".join(row[3:4] + row[4 :: 6 if is_repeated else 1]) or line
    else:
        yield from lines


def _cells(number: int, line: str, delimiter: str) -> list[str]:
    if line.lstrip().startswith("[") or (line.endswith("]") and "[" not in line):
        line = line.strip("[] ")  # a printed list
    return split_line(number, line, delimiter).cells


def _is_data(number: int, line: str) -> bool:
    cells = _cells(number, line, find_delimiter([line]))
    return all(parse_number(cell) is not None for cell in cells)


def _parse(lines: list[Numbered], delimiter: str, width: int) -> np.ndarray:
    with suppress(ValueError):  # plain numbers go a hundred times faster
        plain = [line if delimiter == "," else line.replace(",", ".") for _, line in lines]
        table = np.loadtxt(plain, delimiter=delimiter.strip(" ") or None, comments=None, ndmin=2)
        if table.shape[1] == width and np.isfinite(table).all():
            return table
    rows = []
    for number, line in lines:
        cells = _cells(number, line, delimiter)
        if len(cells) != width:
            raise ValueError(f"line {number}: has {len(cells)} values, and the first row {width}")
        rows.append([parse_number(cell) for cell in cells])
        for cell, value in zip(cells, rows[-1], strict=True):
            if value is None or not np.isfinite(value):
                raise ValueError(f"line {number}: {cell!r} is not a finite number")
    return np.array(rows)


class _Spool:
    """Complex rows in a file that goes when this does."""

    def __init__(self, width: int) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._width, self.rows, self.is_complex = width, 0, np.zeros(width, bool)

    def append(self, table: np.ndarray) -> None:
        self._file.write(table.astype(complex).tobytes())
        self._file.flush()
        self.rows += len(table)
        self.is_complex |= table.imag.any(axis=0)

    def __getstate__(self) -> list[np.ndarray]:
        """The file has no name that another process could open, so a pickle holds the rows."""
        return list(self._blocks(_BLOCK_LINES))

    def __setstate__(self, blocks: list[np.ndarray]) -> None:
        _Spool.__init__(self, blocks[0].shape[1] // 2)
        for block in blocks:
            self.append(block.view(complex))

    def _blocks(self, rows_each: int) -> Iterator[np.ndarray]:
        row_bytes = 16 * self._width
        for first in range(0, self.rows, rows_each):
            count = min(rows_each, self.rows - first)
            data = os.pread(self._file.fileno(), count * row_bytes, first * row_bytes)
            yield np.frombuffer(data).reshape(count, -1)

    def columns(self, names: list[str]) -> list[Array]:
        columns = split_columns(Array("", self.rows, self._width, True, self._blocks), names)
        return [
            column if is_complex else converted(column, itemgetter(np.s_[:, :1]), is_complex=False)
            for column, is_complex in zip(columns, self.is_complex, strict=True)
        ]


def _is_damaged_row(cells: list[str]) -> bool:
    """As against a header, whose channels may be numbered, or a setting and its value."""
    if _BROKEN_CELL.fullmatch(cells[0]):
        return True
    is_named = re.fullmatch(r"[^\d]{4,}|t", cells[0], re.IGNORECASE)
    is_numbered = cells[1:] == [str(k) for k in range(len(cells) - 1)]
    return not (is_named or is_numbered) and any(
        parse_number(c) is not None for c in cells[1:] if re.search(r"\d", c)
    )


def _lacks_values(cells: list[str], is_headed: bool) -> bool:
    """Numbers and missing ones, and no word. With no header above, ",0,1" is pandas's."""
    values = [cell for cell in cells if cell]
    if not values or (not is_headed and _is_count(cells[1:]) and not cells[0]):
        return False
    return all(parse_number(cell) is not None or _MISSING.fullmatch(cell) for cell in values)


def _is_setting(cells: list[str]) -> bool:
    return parse_number(cells[-1]) is not None and not _is_count(cells[1:])


def _is_count(cells: list[str]) -> bool:
    """pandas heads unnamed columns 0, 1, ..."""
    return cells == [str(k) for k in range(len(cells))]


def _is_numbering(first: list[str], second: list[str]) -> bool:
    """No row of fractions would be written as a count, but for a lone 0."""
    return len(first) > 1 and _is_count(first) and all(re.search(r"[.,]", cell) for cell in second)


def _heads_an_index(first: list[str], second: list[str]) -> bool:
    """Between tabs or spaces, the empty cell above pandas's index is easily missed."""
    names = [cell for cell in first if cell]
    return _is_count(names) and len(second) == len(names) + 1 and second[0] == "0"


def _names_a_column(preamble: list[Numbered]) -> bool:
    """Whether its last line does. Below a title, two plain words are more likely another title."""
    if not preamble or _COMMENT.match(line := preamble[-1][1].strip('" ')):
        return False
    return bool(_SURE_NAME.fullmatch(line) or (len(preamble) == 1 and _NAME.fullmatch(line)))


def _check_first_row(names: Numbered, rows: list[Numbered], delimiter: str, width: int) -> None:
    """Empty cells at its end leave it short, which shows only beside the next row."""
    named = len(_cells(*names, delimiter))
    for number, line in rows[:100] if named > width else ():
        if len(_cells(number, line, delimiter)) == named:
            raise ValueError(
                f"line {number}: has {named} values, as the header has, and the first row {width}; "
                f"values are missing in line {rows[0][0]}"
            )


def _names_too_many(names: list[str], width: int) -> bool:
    """Then a column of the signal is empty throughout."""
    words = list(map(plain_name, names))
    return len(words) > width and all(
        w and re.fullmatch(f"{CHANNEL}|{TIME_NAME}", w) for w in words
    )


def _read_preamble(
    container: Container, preamble: list[Numbered], delimiter: str, width: int
) -> list[list[str]]:
    """Notes any sample rate. Returns the last lines that have a cell for each column."""
    rows = []
    setting = re.compile(
        _SETTING.format(number=r"[-+\d.eE]+" if delimiter == "," else r"[-+\d.,eE]+")
    )
    for number, line in preamble:
        comment = _COMMENT.match(line)
        line = line[comment.end() if comment else 0 :].strip(" ")
        marks = [mark for mark in (delimiter.strip(" "), ";", "\t", ",") if mark and mark in line]
        cells = _cells(number, line, marks[0] if marks else " " if width > 1 else ",")
        rows.append(cells)
        for found in filter(None, map(setting.fullmatch, [line, *cells])):
            value = (parse_number(found[2]) or 0).real
            container.note_scalar(found[1], value * _PREFIXES.get(found[3], 1))
        is_last = number == preamble[-1][0] and not comment
        is_headed = len(rows) > 1 and len(rows[-2]) == width and all(rows[-2])
        is_damaged = is_last and len(cells) == width and _is_damaged_row(cells)
        lacks_values = is_last and len(cells) <= width and _lacks_values(cells, is_headed)
        if lacks_values and not is_damaged and any(map(_PLACEHOLDER.fullmatch, cells)):
            warn_of_skipped(container.path, number, f"is {line!r}")
        elif is_damaged or lacks_values:
            _parse([(number, line)], delimiter, width)  # which says what is wrong
    if len(rows) > 1:  # a row of settings under a row of their names
        for name, cell in list(zip(rows[-2], rows[-1], strict=False))[width:]:
            container.note_scalar(name, (parse_number(cell) or 0).real)
    if rows and not container.sample_rates and _names_too_many(rows[-1], width):
        warnings.warn(
            f"{container.path}: line {preamble[-1][0]}: names {len(rows[-1])} columns, but only "
            f"{width} of them hold values",
            stacklevel=2,
        )
    headers: list[list[str]] = []
    for cells in reversed(rows[-2:]):
        if len(cells) < width or (len(cells) > width and not container.sample_rates):
            break
        headers.insert(0, cells[:width])
    return headers


def _in_one_unit(columns: list[Array], headers: list[list[str]]) -> list[Array]:
    """Columns in mV become V, if others are in V."""
    labels = [" ".join(row[k] for row in headers) for k in range(len(columns))]
    if not any(re.search(r"(\b|_)(V|Volts?)\b", label) for label in labels):
        return columns
    are_milli = (re.search(r"(\b|_)mV\b", label) for label in labels)
    return [
        in_volts(c, 1e-3, 0) if milli else c for c, milli in zip(columns, are_milli, strict=True)
    ]


def _take_time_column(
    container: Container, headers: list[list[str]], samples: list[list[str]]
) -> bool:
    """A column is time if its name says so. The first is time, or a count, if it only rises.

    Returns whether there is one, and it shows that no row is missing.
    """
    named = (
        k
        for row in headers
        for k, cell in enumerate(row)
        if re.fullmatch(TIME_NAME, plain_name(cell))
    )
    index = next(named, None)
    is_time, index = index is not None, index or 0
    column, labels = container.arrays[index], [row[index] for row in headers]
    if len(container.arrays) < 2 or column.is_complex or column.rows < 2:
        return False
    digits = max(len(re.sub(r"[eE].*|\D", "", row[index]).lstrip("0")) for row in samples)
    rounding = 10.0 ** (1 - max(digits, 6))
    step, only_rises, fault = time_step(column, rounding)
    is_counter = (
        not is_time
        and only_rises
        and any(re.fullmatch(_COUNTER_NAME, plain_name(label)) for label in labels)
    )
    if not (is_time or is_counter or (only_rises and column.rows >= 16)):
        return False
    del container.arrays[index]
    container.may_be_headed = False
    container.bad_times = fault
    unit_s = seconds_in(" ".join(labels))
    if not fault and not is_counter and (step != 1 or unit_s != 1):
        container.sample_rates = {"the time column": 1 / (step * unit_s)}
    # A missing row doubles a step, and time_step allows a quarter of one and the rounding.
    latest = abs(next(column.blocks(1))[0, 0]) + step * column.rows
    return not fault and rounding * latest < step / 4


def _rows(path: Path, lines: Iterator[Numbered], empty_rows: EmptyRows) -> Iterator[Numbered]:
    """A comment amid the rows may head another table."""
    comment, has_warned = 0, False
    for number, line in lines:
        if _COMMENT.match(line):
            comment = comment or number
            continue
        if comment and not has_warned:
            has_warned = True
            warnings.warn(
                f"{path}: line {comment}: the rows above and below this comment are read as one "
                "table; if they are two, give each a file",
                stacklevel=2,
            )
        empty_rows.note_row(number, bool(comment))
        comment = 0
        yield number, line


def _apply_tektronix_settings(container: Container, preamble: list[Numbered]) -> None:
    """They give the count of rows. In an IQ file, which calls itself analog, I and Q alternate."""
    text = "\n".join(line for _, line in preamble)
    length = re.search(r"^\W*Record Length\W+(\d+)\W*$", text, re.MULTILINE | re.IGNORECASE)
    if length and (rows := container.arrays[0].rows) < int(length[1]):
        container.cut_off = f"holds {rows} rows, and its header says {length[1]}"
    if re.search(r"\bIQ_(span|rbw|centerFrequency)", text, re.IGNORECASE):
        if [array.is_complex for array in container.arrays] == [False]:
            paired(container)
        else:
            raise ValueError("holds several IQ waveforms; save each in a file")


def _read(container: Container, lines: Iterator[Numbered], empty_rows: EmptyRows) -> None:
    preamble: list[Numbered] = []
    for first in islice(lines, _MAX_PREAMBLE_LINES):
        if not _COMMENT.match(first[1]) and _is_data(*first):
            break
        preamble.append(first)
    else:
        for number, line in preamble[:1]:
            cells = _cells(number, line, delimiter := find_delimiter([line]))
            if _lacks_values(cells, is_headed=False):
                _parse([(number, line)], delimiter, len(cells))  # which says what is wrong
        raise ValueError("is text, but has no row with a number in each column")
    body = _rows(container.path, chain([first], lines), empty_rows)
    block = list(islice(body, _BLOCK_LINES))
    delimiter = find_delimiter([line for _, line in block[:100]])
    if len(block) > 1 and _heads_an_index(*(_cells(*line, delimiter) for line in block[:2])):
        preamble.append((first[0], f"# index{delimiter}{first[1].strip()}"))
        del block[0]
    width = len(_cells(*block[0], delimiter))
    if preamble:
        _check_first_row(preamble[-1], block, delimiter, width)
    headers = _read_preamble(container, preamble, delimiter, width)
    if len(block) > 1 and _is_numbering(*(_cells(*line, delimiter) for line in block[:2])):
        del block[0]
    elif len(block) > 1 and not any(_NAME.fullmatch(row[0]) for row in headers[-1:]):
        container.may_be_headed = _is_count(_cells(*block[0], delimiter))
    if width > _MAX_COLUMNS or (width > max(4, len(block)) and not headers):
        size_bytes = container.path.stat().st_size
        check_loadable(container.path, size_bytes, "text in rows", "give one sample a line")
        table = _parse([*block, *body], delimiter, width)
        container.arrays = loaded_array("rows", table if table.imag.any() else table.real)
        return

    spool, samples = _Spool(width), []
    while block:
        spool.append(_parse(block, delimiter, width))
        samples += [_cells(*line, delimiter) for line in block[-8:]]
        block = list(islice(body, _BLOCK_LINES))
    # Of a row of names above a row of units, only the names differ from column to column.
    named = (row for row in reversed(headers) if not all(map(_UNIT.fullmatch, row)))
    distinct = (row for row in named if len(set(row)) == width)
    container.arrays = spool.columns(next(distinct, [str(k + 1) for k in range(width)]))
    container.arrays, container.are_columns = _in_one_unit(container.arrays, headers), True
    if not _take_time_column(container, headers, samples):
        top = preamble[-1][0] if preamble else 0
        # An empty row often sets the table apart from a title or a setting.
        is_below_a_title = bool(preamble) and (not headers or _is_setting(headers[-1]))
        top = first[0] if is_below_a_title else top
        empty_rows.judge(container.path, top, delimiter, width == 1 and _names_a_column(preamble))
    _apply_tektronix_settings(container, preamble)


def read(path: Path) -> Container:
    container, empty_rows = Container(path, "text", []), EmptyRows()
    with blaming(path):
        try:
            lines = _plain_rows(_lines(path, empty_rows))
            _read(container, without_words(path, lines, _COMMENT), empty_rows)
        except ValueError as cause:
            raise ValueError(str(cause).removeprefix(f"{path}: ")) from None
    return container
