# SPDX-License-Identifier: GPL-3.0-or-later
"""WAV and RF64. SciPy's reader cannot stream 24 bits, and Debian 12's refuses RF64."""

import re
import struct
import warnings
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np

from .base import Container, converted, split_columns, stored_array

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_SCALARS = {
    (_PCM, 1): "u1",
    (_PCM, 2): "i2",
    (_PCM, 3): "V3",
    (_PCM, 4): "i4",
    (_FLOAT, 4): "f4",
    (_FLOAT, 8): "f8",
}
_UNKNOWN_SIZES = (0, 0xFFFFFFFF)  # as a recorder leaves them until it closes the file
_WRAP_BYTES = 2**32
_CHUNK_NAME = re.compile(rb"[ -~]{4}")
_NOTES = (b"ID3", b"TAG")  # which taggers append in no chunk
_TRAILER_BYTES = 2**24
_HEADER_ROOM_BYTES = 2**16  # a recorder that stops counting leaves less than this for its header


def _widened(order: str, block: np.ndarray) -> np.ndarray:
    """24 bits become the top of 32."""
    padding = ((0, 0), (1, 0) if order == "<" else (0, 1))
    padded = np.pad(block.view(np.uint8).reshape(-1, 3), padding)
    return padded.view(f"{order}i4").reshape(block.shape)


def _only_chunks_follow(file: IO[bytes], order: str, place: int, end: int) -> bool:
    while place + 8 <= end:
        file.seek(place)
        name, size_bytes = struct.unpack(f"{order}4sI", file.read(8))
        if name.startswith(_NOTES) and end - place < _TRAILER_BYTES:
            return True
        if not _CHUNK_NAME.fullmatch(name):
            return False
        place += 8 + size_bytes + size_bytes % 2
    return place in (end, end + 1)  # the last byte of padding may be absent


def _is_saturated(size_bytes: int) -> bool:
    """Whether a stated size has stuck at 2 or 4 GiB, or was never filled in."""
    return -size_bytes % 2**31 < _HEADER_ROOM_BYTES


def _unwrapped(path: Path, order: str, start: int, size_bytes: int) -> int:
    """The size of the first data chunk of a long file, where it saturates or wraps at 2^32."""
    end = path.stat().st_size
    longest = size_bytes + (end - start - size_bytes) // _WRAP_BYTES * _WRAP_BYTES
    with path.open("rb") as file:
        file.seek(start + size_bytes + size_bytes % 2)
        if file.read(4) in (b"data", b"kiwi", b"fmt ", b"RIFF"):  # it is the first of many
            return size_bytes
        after = start + longest + longest % 2
        if (
            longest > 0
            and size_bytes != 0xFFFFFFFF
            and _only_chunks_follow(file, order, after, end)
        ):
            return longest
    if _is_saturated(size_bytes):
        return end - start
    # A little more than it says is a trailer, or came after the header's last update. Else it is
    # cut off, and one cut in 256 is mistaken for that, with a warning.
    return longest if end - after < _TRAILER_BYTES else longest + _WRAP_BYTES


def _later_data(
    container: Container, order: str, place: int, description: bytes
) -> list[tuple[int, int]]:
    """The start and the size of each further data chunk. A KiwiSDR writes one every 512 samples."""
    path, found = container.path, []
    end = path.stat().st_size
    with path.open("rb") as file:
        (stated_bytes,) = struct.unpack(f"{order}4xI", file.read(8))
        while place + 8 <= end:
            file.seek(place)
            head = file.read(48)
            name, size_bytes = struct.unpack_from(f"{order}4sI", head)
            if name in (b"RIFF", b"RF64") or (name == b"fmt " and head[8:24] != description[:16]):
                raise ValueError(f"{path}: is several recordings, one after another; split it")
            if name == b"data":
                found.append((place + 8, size_bytes))
            elif not _CHUNK_NAME.fullmatch(name) or place + 8 + size_bytes > end:
                is_padding = end - place <= len(head) and not any(head)
                if not (is_padding or name.startswith(_NOTES)):
                    warnings.warn(
                        f"{path}: its last {end - place} bytes are in no whole chunk, and are not "
                        "read; its header may not have been brought up to date",
                        stacklevel=2,
                    )
                break
            place += 8 + size_bytes + size_bytes % 2
    if found and stated_bytes not in _UNKNOWN_SIZES and stated_bytes + 8 > end + 1:
        container.cut_off = f"has {end} bytes, and its header says {stated_bytes + 8}"
    return found


def read(path: Path) -> Container:
    chunks = {}
    with path.open("rb") as file:
        order = ">" if file.read(12).startswith(b"RIFX") else "<"
        while True:
            name, size_bytes = struct.unpack(f"{order}4sI", file.read(8))
            start = file.tell()
            if name == b"data":
                break
            if not name.strip(b"\0"):
                raise ValueError(f"{path}: is damaged: it has no data chunk")
            chunks[name] = file.read(min(size_bytes, 40))
            file.seek(start + size_bytes + size_bytes % 2)
    description = chunks.get(b"fmt ", b"")
    code, channels, rate, _, row_bytes = struct.unpack_from(f"{order}HHIIH", description)
    if code == _EXTENSIBLE:
        (code,) = struct.unpack_from(f"{order}I", description, 24)
    scalar = _SCALARS.get((code, row_bytes / channels)) if channels else None
    if not scalar:
        raise ValueError(f"{path}: is a WAV file of format {code}, not of plain PCM or floats")
    present_bytes = path.stat().st_size - start
    if b"ds64" in chunks and size_bytes == 0xFFFFFFFF:
        size_bytes = struct.unpack_from("<Q", chunks[b"ds64"], 8)[0] or present_bytes
    elif start + present_bytes > _WRAP_BYTES or (
        0 < size_bytes < present_bytes and _is_saturated(size_bytes)
    ):
        size_bytes = _unwrapped(path, order, start, size_bytes)
    elif size_bytes in _UNKNOWN_SIZES:
        size_bytes = present_bytes
    container = Container(path, "WAV", [], are_columns=True)
    after = start + size_bytes + size_bytes % 2
    data = [(start, size_bytes), *_later_data(container, order, after, description)]
    if any(size % row_bytes for _, size in data[:-1]):
        raise ValueError(f"{path}: is damaged: a data chunk ends in the middle of a sample")
    extents = [(at, min(size, start + present_bytes - at) // row_bytes) for at, size in data]
    array = stored_array(path, extents, np.dtype(order + scalar), channels, False)
    if scalar == "V3":
        array = converted(array, partial(_widened, order))
    container.arrays = split_columns(array)
    container.note_scalar("sample rate", rate)
    if sum(data[-1]) > start + present_bytes:
        stated = sum(size for _, size in data) // row_bytes
        container.cut_off = f"holds {array.rows} samples, and its header says {stated}"
    return container
