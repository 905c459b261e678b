# SPDX-License-Identifier: GPL-3.0-or-later
"""WAV and RF64. SciPy's reader cannot stream 24 bits, and Debian 12's refuses RF64."""

import dataclasses
import struct
from pathlib import Path

import numpy as np

from .base import Array, Container, split_columns, stored_array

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


def _widened(array: Array, order: str) -> Array:
    """24 bits become the top of 32."""

    def widen(block: np.ndarray) -> np.ndarray:
        padding = ((0, 0), (1, 0) if order == "<" else (0, 1))
        padded = np.pad(block.view(np.uint8).reshape(-1, 3), padding)
        return padded.view(f"{order}i4").reshape(block.shape)

    return dataclasses.replace(array, blocks=lambda rows: map(widen, array.blocks(rows)))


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
    elif size_bytes in _UNKNOWN_SIZES:
        size_bytes = present_bytes
    elif present_bytes - size_bytes >= 2**32:
        raise ValueError(f"{path}: is longer than a WAV header can say; save it as RF64")
    rows = min(size_bytes, present_bytes) // row_bytes
    array = stored_array(path, [(start, rows)], np.dtype(order + scalar), channels, False)
    array = _widened(array, order) if scalar == "V3" else array
    container = Container(path, "WAV", split_columns(array), are_columns=True)
    container.note_scalar("sample rate", rate)
    if size_bytes > present_bytes:
        container.cut_off = f"holds {rows} samples, and its header says {size_bytes // row_bytes}"
    return container
