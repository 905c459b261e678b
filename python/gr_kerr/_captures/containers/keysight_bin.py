# SPDX-License-Identifier: GPL-3.0-or-later
"""Keysight's, Agilent's and Rigol's .bin, whose samples are in volts already."""

import dataclasses
import re
import struct
from pathlib import Path

import numpy as np

from .base import Container, size_of
from .instruments import Trace, container_of, damaged

MAGIC = rb"AG(01|03|10)|RG\d\d.{0,11}\0"  # a title such as "RG58 cable" has no zero byte
# Its own size, the buffers, the points, the interval, the time's unit, and the label.
_WAVEFORM = struct.Struct("<I4xII16xd8xI60x16s")
_TRIGGER = struct.Struct("<d")  # follows that, except in Rigol's 7000 and 8000 series
_VOLTS, _FLOAT = 1, np.dtype("<f4")
_TIME_UNITS = (0, 2)  # unknown, and seconds
_RIGOL_PLACEHOLDERS = (144, 1000, 1e-12)  # header bytes, points and interval


def read(path: Path) -> Container:
    traces: dict[str, Trace] = {}
    size_bytes, cut_off = size_of(path), ""
    with path.open("rb") as file:
        is_rigol = file.read(2) == b"RG"
        size = "Q" if file.read(2) == b"03" else "I"
        opening, buffer = struct.Struct(f"<{size}I"), struct.Struct(f"<IHH{size}")
        stated_bytes, count = opening.unpack(file.read(opening.size))
        place, header_bytes = file.tell(), 0  # of a waveform; each is as long as the last
        for index in range(count):
            if traces and place + header_bytes + buffer.size > size_bytes:
                cut_off = f"holds {index} waveforms, and its header says {count}"
                break
            file.seek(min(place, size_bytes))
            fields = _WAVEFORM.unpack(file.read(_WAVEFORM.size))
            header_bytes, buffers, rows, interval_s, unit, label = fields
            if header_bytes < _WAVEFORM.size or not 0 < buffers <= 16:
                raise damaged(path, f"waveform {index + 1} has no header")
            if is_rigol and (header_bytes, rows, round(interval_s, 15)) == _RIGOL_PLACEHOLDERS:
                raise ValueError(
                    f"{path}: is from an MSO5000 whose firmware writes neither the length, the "
                    "rate nor the scale of the samples; save the waveform as CSV"
                )
            has_trigger = header_bytes >= _WAVEFORM.size + _TRIGGER.size
            (start_s,) = _TRIGGER.unpack(file.read(_TRIGGER.size)) if has_trigger else (0.0,)
            name = label.partition(b"\0")[0].decode("latin-1").strip() or str(index + 1)
            place += header_bytes
            for _ in range(buffers):
                file.seek(min(place, size_bytes))
                head_bytes, kind, point_bytes, length = buffer.unpack(file.read(buffer.size))
                start, place = place + head_bytes, place + head_bytes + length
                if kind != _VOLTS or unit not in _TIME_UNITS:
                    continue
                if head_bytes < buffer.size or point_bytes != 4 or length != 4 * rows:
                    raise damaged(path, f"it has {length} bytes for {rows} samples")
                trace = traces.setdefault(name, Trace(name, [], [], _FLOAT, interval_s))
                trace.extents.append((start, rows))
                trace.starts_s.append(start_s)
    if place > size_bytes and not cut_off:
        cut_off = f"has {size_bytes} bytes, and its headers say {place}"
    # Rigol's stated size is often too small.
    if place < (size_bytes if is_rigol else min(stated_bytes, size_bytes)) - _WAVEFORM.size:
        raise damaged(path, f"it is longer than its {count} waveforms")
    if not traces:
        raise ValueError(
            f"{path}: holds only envelopes, spectra or digital lines; save an analog channel in "
            "Normal mode"
        )
    container = container_of(path, "Rigol" if is_rigol else "Keysight", list(traces.values()))
    container.cut_off = container.cut_off or cut_off
    container.aliases = [
        dataclasses.replace(array, name=array.name[2:])
        for array in container.arrays
        if re.fullmatch(r"CH\d", array.name)
    ]
    return container
