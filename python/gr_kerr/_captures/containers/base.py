# SPDX-License-Identifier: GPL-3.0-or-later
"""What every format's reader gives: named arrays that can be read a block at a time."""

import dataclasses
import lzma
import re
import struct
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from operator import itemgetter
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..datatypes import Datatype

MAX_LOADED_BYTES = 2**31  # of what cannot be streamed
Opener = Callable[[], AbstractContextManager[IO[bytes]]]
Extent = tuple[int, int]  # the first byte, and the number of rows

_RATE = r"fs|fsamp|(samp|sample|sampling|rx)(rate|freq|frequency)(hz)?|fshz"
_INTERVAL = r"dt|[xt]inc|xdelta|x?increment|tinterval|(sample|sampling)(interval|period)s?"
# Volts are gain * (code - level) + origin - offset, in the words of Keysight, Tektronix and LeCroy.
_SCALE = {
    "gain": r"yinc|yincrement|ymult|verticalgain",
    "level": r"yref|yreference|yoff",
    "origin": r"yorg|yorigin|yzero",
    "offset": r"verticaloffset",
}


@dataclasses.dataclass(frozen=True)
class Array:
    """A table with time down its rows. A complex column is read as two: real, imaginary.

    Captures pass between processes, so `blocks` must pickle: a `partial`, and no closure.
    """

    name: str
    rows: int
    columns: int
    is_complex: bool
    blocks: Callable[[int], Iterator[np.ndarray]]  # each has that many rows, but for the last

    def __str__(self) -> str:
        return f"{self.name} ({self.rows} x {self.columns} {self.kind})"

    @property
    def kind(self) -> str:
        return "complex" if self.is_complex else "real"


@dataclasses.dataclass
class Container:
    path: Path  # of the file that holds the numbers
    format: str
    arrays: list[Array]
    are_columns: bool = False  # of one table, so that they belong together
    sample_rates: dict[str, float] = dataclasses.field(default_factory=dict)  # by where it is said
    # The terms of _SCALE, by array or group.
    scales: dict[str, dict[str, float]] = dataclasses.field(default_factory=dict)
    aliases: list[Array] = dataclasses.field(default_factory=list)  # to be had only by name
    cut_off: str = ""  # how it is known, if the file is
    bad_times: str = ""  # what is wrong with its time column
    may_be_headed: bool = False  # its first row is 0, 1, ..., as pandas names columns
    datatype: Datatype | None = None
    # From each of these rows on, a row's place in the original stream is that much later.
    shifts: dict[int, int] = dataclasses.field(default_factory=dict)
    counter_shift: int = 0  # further, if the recorder's counter began with the sent symbols
    sigmf_global: dict[str, Any] = dataclasses.field(default_factory=dict)
    meta_path: Path | None = None

    def note_scalar(self, name: str, value: Any) -> None:
        """Keeps a number whose name says that it is the sample rate, its inverse, or a scale."""
        word, number = plain_name(name), np.asarray(value)
        if number.size != 1 or number.dtype.kind not in "iuf" or not np.isfinite(number.item()):
            return
        if re.fullmatch(_RATE, word) and number.item() > 0:
            self.sample_rates[name] = float(number.item())
        elif re.fullmatch(_INTERVAL, word) and number.item() > 0:
            self.sample_rates[name] = 1 / number.item()
        for term, words in _SCALE.items():
            if re.fullmatch(words, word) and number.item():
                owner = re.sub(r"[./]?[^./]*$", "", name, count=1)
                self.scales.setdefault(owner, {})[term] = float(number.item())


def plain_name(name: str) -> str:
    """Without its group, unit, case and punctuation."""
    last = re.split(r"[./]", re.sub(r"\(.*\)|\[.*\]", "", name))[-1]
    return re.sub(r"[^a-z\d]", "", last.lower())


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turns the many ways in which libraries report damage into one that names the file."""
    try:
        yield
    except (
        OSError,
        EOFError,
        RuntimeError,
        lzma.LZMAError,
        struct.error,
        tarfile.TarError,
        zipfile.BadZipFile,
        zlib.error,
    ) as cause:
        if getattr(cause, "filename", None):
            raise
        raise ValueError(f"{path}: is cut off or damaged ({cause})") from None


def size_of(path: Path) -> int:
    size_bytes = path.stat().st_size
    if not path.is_file():
        raise ValueError(f"{path}: is not a regular file")
    return size_bytes


def check_loadable(path: Path, size_bytes: int, what: str, instead: str) -> None:
    if size_bytes > MAX_LOADED_BYTES:
        raise ValueError(
            f"{path}: {what} cannot be streamed, and the limit is {MAX_LOADED_BYTES / 2**30:g} "
            f"GiB; {instead}"
        )


def _complex_fields(dtype: np.dtype) -> tuple[str, str] | None:
    names = {name.lower(): name for name in dtype.names or () if dtype[name].kind in "iuf"}
    for pair in (("real", "imag"), ("re", "im"), ("r", "i"), ("i", "q")):
        if set(names) == set(pair):
            return names[pair[0]], names[pair[1]]
    return None


def holds_numbers(dtype: np.dtype) -> bool:
    return dtype.kind in "iufc" or _complex_fields(dtype) is not None


def as_parts(block: np.ndarray) -> np.ndarray:
    """Each complex column becomes two real ones."""
    if fields := _complex_fields(block.dtype):
        return np.stack([block[field] for field in fields], -1).reshape(len(block), -1)
    if block.dtype.kind == "c":
        return np.ascontiguousarray(block).view(block.real.dtype)
    return block


def table_shape(shape: tuple[int, ...]) -> tuple[int, int, int] | None:
    """The axis of time, which is the long one, and the rows and columns. None if it is no table."""
    if not shape or 0 in shape or sum(length > 1 for length in shape) > 2:
        return None
    axis = int(np.argmax(shape))
    return axis, shape[axis], int(np.prod(shape, dtype=object)) // shape[axis]


def _sliced_blocks(
    opened: Callable[[], AbstractContextManager[Any]], layout: tuple[int, int, int], rows_each: int
) -> Iterator[np.ndarray]:
    axis, rows, columns = layout
    with opened() as values:
        for first in range(0, rows, rows_each):
            block = values[(slice(None),) * axis + (slice(first, first + rows_each),)]
            yield as_parts(np.moveaxis(block, axis, 0).reshape(-1, columns))


def sliced_array(
    name: str,
    shape: tuple[int, ...],
    dtype: np.dtype,
    opened: Callable[[], AbstractContextManager[Any]],
) -> list[Array]:
    """The array, if it is a table of numbers. `opened` gives something that slices as NumPy's."""
    layout = table_shape(shape)
    if not layout or not holds_numbers(dtype):
        return []
    _, rows, columns = layout
    return [Array(name, rows, columns, dtype.kind in "cV", partial(_sliced_blocks, opened, layout))]


def loaded_array(name: str, values: np.ndarray) -> list[Array]:
    return sliced_array(name, values.shape, values.dtype, partial(nullcontext, values))


def _open_bytes(path: Path) -> IO[bytes]:
    return path.open("rb")


def opener_of(path: Path) -> Opener:
    """It finds the same file from any working directory."""
    return partial(_open_bytes, path.absolute())


def stored_blocks(
    path: Path, file: IO[bytes], extents: Iterable[Extent], row: np.dtype, rows_each: int
) -> Iterator[np.ndarray]:
    """Rows that lie one after another within each extent. It only seeks forwards."""
    held: list[bytes] = []
    held_rows = 0
    for start, rows in extents:
        file.seek(start)
        while rows:
            count = min(rows, rows_each - held_rows)
            held.append(file.read(count * row.itemsize))
            if len(held[-1]) < count * row.itemsize:
                raise ValueError(f"{path}: was cut off while being read")
            rows, held_rows = rows - count, held_rows + count
            if held_rows == rows_each:
                yield np.frombuffer(b"".join(held), row)
                held, held_rows = [], 0
    if held:
        yield np.frombuffer(b"".join(held), row)


def _opened_blocks(
    path: Path, opener: Opener, extents: list[Extent], row: np.dtype, rows_each: int
) -> Iterator[np.ndarray]:
    with opener() as file:
        yield from stored_blocks(path, file, extents, row, rows_each)


def stored_array(
    path: Path,
    extents: list[Extent],
    scalar: np.dtype,
    columns: int,
    is_complex: bool,
    opener: Opener | None = None,
) -> Array:
    row = np.dtype((scalar, (columns * (1 + is_complex),)))
    blocks = partial(_opened_blocks, path, opener or opener_of(path), extents, row)
    return Array("samples", sum(rows for _, rows in extents), columns, is_complex, blocks)


def _converted_blocks(
    array: Array, convert: Callable[[np.ndarray], np.ndarray], rows_each: int
) -> Iterator[np.ndarray]:
    return map(convert, array.blocks(rows_each))


def converted(array: Array, convert: Callable[[np.ndarray], np.ndarray], **changes: Any) -> Array:
    """Each of its blocks passes through `convert`."""
    return dataclasses.replace(array, blocks=partial(_converted_blocks, array, convert), **changes)


def column_of(array: Array, index: int, name: str) -> Array:
    width = 1 + array.is_complex
    pick = itemgetter(np.s_[:, index * width : (index + 1) * width])
    return converted(array, pick, name=name, columns=1)


def split_columns(array: Array, names: Iterable[str] | None = None) -> list[Array]:
    """One array a column, numbered from 1 unless named."""
    numbers = map(str, range(1, array.columns + 1))
    return [column_of(array, index, name) for index, name in enumerate(names or numbers)]
