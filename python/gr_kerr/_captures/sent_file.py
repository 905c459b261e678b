# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads known symbols, given as indices or as points, into one plain stream of indices."""

import codecs
import re
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .._files.text import parse_number
from . import layout
from .containers import open_container, raw, table
from .containers.base import Array, Container

_FLAG = "--sent-variable"
_BLOCK_ROWS = 2**13
_MAX_SYMBOLS = 2**30  # of a container, whose indices are kept in memory
_TOLERANCE = 0.2  # of the least distance between points; it allows for rounded text


def read_sent(
    path: Path, points: np.ndarray, variable: str | None = None, polarizations: int = 1
) -> np.ndarray:
    """Indices into `points`. Two polarisations give X and Y in turn."""
    if variable is None and (digits := _digits(path, len(points))) is not None:
        return digits
    container = open_container(path, is_text=lambda head: _is_text(head, len(points)))
    if container is None and (datatype := raw.datatype_in_name(path)):
        container = raw.read(path, datatype)
    if container is None:
        if variable is not None:
            raise ValueError(f"{_FLAG}: {path} is a raw file, with no named arrays")
        return _from_zero(path, _raw_integers(path, len(points)), len(points))
    return sent_in(container, points, variable, polarizations)


def sent_in(
    container: Container, points: np.ndarray, variable: str | None, polarizations: int
) -> np.ndarray:
    path = container.path
    if container.cut_off:
        raise ValueError(f"{path}: is cut off: it {container.cut_off}")
    if container.bad_times:
        raise ValueError(f"{path}: its first column counts the symbols, but {container.bad_times}")
    arrays = layout.choose(container, variable, polarizations, False, _FLAG)
    columns = sum(array.columns for array in arrays)
    if not 0 < arrays[0].rows * polarizations <= _MAX_SYMBOLS:
        raise ValueError(f"{path}: must hold from 1 to 2^30 symbols; give more as one a byte")
    is_paired = not arrays[0].is_complex and columns == 2 * polarizations
    if not is_paired and columns not in (1, polarizations):
        raise layout.refuse_layout(container, arrays, polarizations, _FLAG)

    def values(skipped_rows: int = 0) -> Iterator[np.ndarray]:
        return _values(container, arrays, is_paired or arrays[0].is_complex, skipped_rows)

    parts = _values(container, arrays, False)
    are_counts = all(((part >= 0) & (part == np.rint(part))).all() for part in parts)
    if are_counts and not is_paired and not arrays[0].is_complex:
        blocks = values(int(container.may_be_headed and _is_header(path, arrays[0].rows)))
        indices = np.concatenate([np.minimum(v, 2**15 - 1).astype(np.int16) for v in blocks])
        return _from_zero(path, indices, len(points))
    try:
        try:
            return _nearest_indices(path, values(), points)
        except ValueError:
            if not container.may_be_headed:
                raise
            return _nearest_indices(path, values(1), points)
    except ValueError:
        if are_counts and is_paired:
            raise ValueError(
                f"{path}: its {columns} columns are not I and Q of the link's points; if they are "
                f"indices, the link has {polarizations} polarisation(s), so choose with {_FLAG}"
            ) from None
        raise


def _digits(path: Path, count: int) -> np.ndarray | None:
    """Bits as text with nothing between them, as pattern generators take them."""
    if not path.is_file():
        return None
    with path.open("rb") as file:
        head = file.read(4096).removeprefix(codecs.BOM_UTF8)
    if not (re.fullmatch(rb"[01\s]+", head) and re.search(rb"[01]{4}", head)):
        return None
    if count > ord("1") and len(head) < 4000 and head.isdigit():  # they are symbols too
        return None
    text = b"".join(path.read_bytes().removeprefix(codecs.BOM_UTF8).split())
    if stray := re.search(rb"[^01]", text):
        raise ValueError(
            f"{path}: begins as bits, but has {stray[0]!r} after {stray.start()} of them"
        )
    return np.frombuffer(text, np.uint8) - ord("0")


def _is_text(head: bytes, count: int) -> bool:
    """Symbols from 48 to 57 are also the digits, but seldom fall into a line of numbers."""
    if not table.is_text(head):
        return False
    if max(head) >= count or re.search(rb"[\0\r\n]", head):
        return True
    words = re.findall(r'[^,;|\s"\[\]]+', head.decode("latin-1"))
    numbers = [word for word in words if parse_number(word) is not None]
    return len(words) > 1 and 2 * len("".join(numbers)) > len("".join(words))


def _is_header(path: Path, rows: int) -> bool:
    """pandas's header is also a row of indices, so only the count of rows can tell them apart."""

    def is_round(count: int) -> bool:
        return count % 50 == 0 or count % 64 == 0

    if is_round(rows):
        return False
    is_header = is_round(rows - 1)
    taken = f"the header, which leaves {rows - 1} rows" if is_header else "symbols"
    warnings.warn(
        f"{path}: its first row may be symbols or pandas's header, and is taken as {taken}; to "
        "settle it, start the file with a row of names",
        stacklevel=2,
    )
    return is_header


def _values(
    container: Container, arrays: list[Array], is_complex: bool, skipped_rows: int = 0
) -> Iterator[np.ndarray]:
    for blocks in layout.blocks_of(container, arrays, _BLOCK_ROWS):
        parts, skipped_rows = np.hstack(blocks)[skipped_rows:].astype(float).ravel(), 0
        if not np.isfinite(parts).all():
            raise ValueError(f"{container.path}: holds a NaN or an infinity")
        yield parts.view(complex) if is_complex else parts


def _raw_integers(path: Path, count: int) -> np.ndarray:
    """Integers wider than a byte show by the zeros between their low bytes."""
    data = np.memmap(path, np.uint8, "r")
    for width in (8, 4, 2):
        for order in "<>":
            head = data[: min(len(data), 2**16) // width * width].view(f"{order}u{width}")
            # Bytes would fall in step like this by chance less than once in 2^20.
            is_in_step = np.count_nonzero(head) * np.log2(width) >= 20
            if is_in_step and head.max() <= max(count, 255):
                if head.min() == head.max():  # rather a pattern of bytes, such as 1, 0, 1, 0
                    return data
                if len(data) % width:
                    raise ValueError(f"{path}: is cut off within a {8 * width}-bit integer")
                return data.view(head.dtype)
    return data


def _from_zero(path: Path, indices: np.ndarray, count: int) -> np.ndarray:
    largest = indices.max()
    if largest == count and indices.min() >= 1:
        warnings.warn(
            f"{path}: its indices reach {count} and never 0, so they are taken to count from 1",
            stacklevel=2,
        )
        return indices - 1
    if largest >= count:
        place = np.argmax(indices >= count)
        raise ValueError(
            f"{path}: symbol {place} is {indices[place]}, past the link's {count} points; check "
            "--constellation. A raw file must hold integers, or be named *.cf32 if it holds points"
        )
    return indices


def _nearest(values: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    distinct, places = np.unique(values, return_inverse=True)
    distances = abs(distinct[:, None] - points)
    return distances.argmin(axis=1)[places], distances.min(axis=1)[places]


def _scale(values: np.ndarray, points: np.ndarray, tolerance: float) -> float:
    """The largest value lies on some ring. Of the rings that fit, the power tells which."""
    peak = abs(values).max() or 1.0
    scales = np.unique(abs(points[points != 0]).round(9)) / peak
    rms = np.sqrt(np.mean(abs(values / peak) ** 2)) * peak

    def misfit(scale: float) -> tuple[int, float]:
        strays = np.sum(_nearest(values[:1024] * scale, points)[1] > tolerance)
        return int(strays), abs(rms * scale - 1)

    return float(min(scales, key=misfit))


def _nearest_indices(path: Path, blocks: Iterator[np.ndarray], points: np.ndarray) -> np.ndarray:
    gaps = abs(points[:, None] - points)
    tolerance = _TOLERANCE * gaps[gaps > 0].min()
    found: list[np.ndarray] = []
    scale = 0.0
    for values in blocks:
        scale = scale or _scale(values, points, tolerance)
        indices, distances = _nearest(values * scale, points)
        if distances.max() > tolerance:
            place = int(np.argmax(distances > tolerance))
            raise ValueError(
                f"{path}: symbol {sum(map(len, found)) + place} is {values[place]:.4g}, which is "
                f"no index, nor one of the link's {len(points)} points at the scale of the "
                "others; check --constellation"
            )
        found.append(indices.astype(np.uint8))
    return np.concatenate(found)
