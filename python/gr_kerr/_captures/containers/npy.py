# SPDX-License-Identifier: GPL-3.0-or-later
"""NumPy's .npy and .npz. Both stream, in either order of axes, and nothing is unpickled."""

import tokenize
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy_format

from .base import (
    Array,
    Container,
    Extent,
    Opener,
    as_parts,
    holds_numbers,
    opener_of,
    stored_blocks,
    table_shape,
)


def _side_by_side(
    path: Path, opener: Opener, strands: list[Extent], row: np.dtype, rows_each: int
) -> Iterator[np.ndarray]:
    with ExitStack() as stack:
        parts = [
            map(as_parts, stored_blocks(path, stack.enter_context(opener()), [s], row, rows_each))
            for s in strands
        ]
        yield from parts[0] if len(parts) == 1 else map(np.hstack, zip(*parts, strict=True))


def _add(container: Container, name: str, opener: Opener, size_bytes: int) -> None:
    path = container.path
    with opener() as file:
        try:
            is_first_version = npy_format.read_magic(file) == (1, 0)
            shape, is_fortran, dtype = (
                npy_format.read_array_header_1_0(file)
                if is_first_version
                else npy_format.read_array_header_2_0(file)
            )
        except (ValueError, SyntaxError, tokenize.TokenError) as cause:
            raise ValueError(f"{path}: is cut off or damaged ({cause})") from None
        start = file.tell()
        if dtype.kind in "iuf" and set(shape) <= {1} and size_bytes >= start + dtype.itemsize:
            container.note_scalar(name, np.frombuffer(file.read(dtype.itemsize), dtype))
    layout = table_shape(shape[::-1] if is_fortran and len(set(shape)) > 1 else shape)
    if not layout or not holds_numbers(dtype):
        return
    _, whole_rows, columns = layout
    lengths = [length for length in shape if length > 1]
    is_interleaved = columns == 1 or (lengths[0] == whole_rows) != is_fortran
    items = (size_bytes - start) // dtype.itemsize
    present = items // columns if is_interleaved else items - (columns - 1) * whole_rows
    rows = max(0, min(whole_rows, present))
    if (spare_bytes := size_bytes - start - whole_rows * columns * dtype.itemsize) > 0:
        warnings.warn(
            f"{path}: has {spare_bytes} bytes after its array, which are not read; save several "
            "arrays as .npz",
            stacklevel=2,
        )
    if rows < whole_rows:
        container.cut_off = f"holds {rows} samples, and its header says {whole_rows}"
    if is_interleaved:
        strands = [(start, rows)]
    else:
        strands = [(start + k * whole_rows * dtype.itemsize, rows) for k in range(columns)]
    row = np.dtype((dtype, (columns // len(strands),)))
    blocks = partial(_side_by_side, path, opener, strands, row)
    container.arrays.append(Array(name, rows, columns, dtype.kind in "cV", blocks))


def read(path: Path) -> Container:
    container = Container(path, "NumPy", [])
    _add(container, "array", opener_of(path), path.stat().st_size)
    return container


@contextmanager
def zip_member(path: Path, name: str) -> Iterator[IO[bytes]]:
    with zipfile.ZipFile(path) as archive, archive.open(name) as file:
        yield file


def read_zipped(path: Path) -> Container:
    container = Container(path, "NumPy", [])
    with zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
    for member in members:
        opener = partial(zip_member, path.absolute(), member.filename)
        _add(container, member.filename.removesuffix(".npy"), opener, member.file_size)
    return container
