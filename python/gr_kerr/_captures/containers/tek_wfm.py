# SPDX-License-Identifier: GPL-3.0-or-later
"""Tektronix's .wfm, versions 1 to 3: analog or IQ, and FastFrame."""

import struct
import warnings
from pathlib import Path

import numpy as np

from .base import Container, size_of
from .instruments import Trace, container_of, damaged, paired

MAGIC = rb"(\x0f\x0f|\xf0\xf0):WFM#"
# By version, where these begin: the vertical axis, the time axis, and the first frame's trigger.
_PLACES = {b"001": (166, 478, 766), b"002": (168, 480, 768), b"003": (168, 488, 784)}
_SCALARS = dict(enumerate(("i2", "i4", "u4", "u8", "f4", "f8", "u1", "i1")))
_TRIGGER, _CURVE = "4xddi", "10x5I"
_TRIGGER_BYTES, _CURVE_BYTES, _CHECKSUM_BYTES = 24, 30, 8
_VECTOR = 2
_TRAILER_BYTES = 2**20


def read(path: Path) -> Container:
    size_bytes = size_of(path)
    with path.open("rb") as file:
        head = file.read(838)
        order = "<" if head[0] == 0x0F else ">"

        def at(place: int, form: str) -> tuple:
            return struct.unpack_from(order + form, head, place)

        if head[7:10] not in _PLACES:
            raise damaged(path, "its version is not 1, 2 or 3")
        vertical, horizontal, trigger = _PLACES[head[7:10]]
        (point_bytes, start), (more_frames,) = at(15, "Bi"), at(72, "I")
        triggers, curves = [at(trigger, _TRIGGER)], [at(trigger + _TRIGGER_BYTES, _CURVE)]
        frame_bytes = _TRIGGER_BYTES + _CURVE_BYTES
        if not trigger + frame_bytes * (more_frames + 1) <= start <= size_bytes:
            raise damaged(path, "its samples do not follow its header")
        file.seek(trigger + frame_bytes)
        triggers += struct.iter_unpack(order + _TRIGGER, file.read(_TRIGGER_BYTES * more_frames))
        curves += struct.iter_unpack(order + _CURVE, file.read(_CURVE_BYTES * more_frames))
        stride = max(curves[0][3:])  # the end of the buffer may be left unset
        end = start + stride * len(curves) + _CHECKSUM_BYTES
        file.seek(min(end, size_bytes))
        trailer = file.read(_TRAILER_BYTES)

    # An IQ file stores pairs, as an envelope does, and only its trailing notes tell them apart.
    is_iq, (code, storage) = b"IQ_" in trailer, at(vertical + 72, "ii")
    unit = head[horizontal + 20 : horizontal + 40].partition(b"\0")[0]
    if at(122, "i") != (_VECTOR,) or unit.lower() not in (b"s", b"") or (storage and not is_iq):
        raise ValueError(
            f"{path}: is an envelope, a spectrum, a picture or digital lines, or is cut off; save "
            "an analog or IQ waveform in Sample mode"
        )
    if code not in _SCALARS or (scalar := np.dtype(order + _SCALARS[code])).itemsize != point_bytes:
        raise damaged(path, f"its samples are of type {code}, in {point_bytes} bytes")
    frames = len(curves)
    if more_frames and head[7:10] != b"001" and at(154, "H") != (0,):
        frames -= 1  # the last is a summary of the others
    if 0 < (acquired := at(150, "I")[0]) < frames:
        warnings.warn(
            f"{path}: only {acquired} of its {frames} frames were acquired; the rest are not read",
            stacklevel=2,
        )
        frames = acquired
    extents = []
    # Either side of each frame are samples that only the display's interpolation is meant to use.
    for frame, curve in enumerate(curves[:frames]):
        # All frames are alike, and Tektronix's own reader heeds only the first one's record. The
        # others' may be empty, or count from the first frame.
        _, first, stop, _, _ = (
            curves[0] if curve[1] in (curve[2], frame * stride + curves[0][1]) else curve
        )
        if not first <= stop <= stride or (stop - first) % point_bytes or first % point_bytes:
            raise damaged(path, f"frame {frame + 1} does not fit its buffer")
        extents.append((start + frame * stride + first, (stop - first) // point_bytes))
    starts_s = [whole - triggers[0][2] + fraction for _, fraction, whole in triggers[:frames]]
    trace = Trace("1", extents, starts_s, scalar, *at(horizontal, "d"), *at(vertical, "dd"))
    container = container_of(path, "Tektronix WFM", [trace])
    if end > size_bytes and not container.cut_off:
        container.cut_off = f"has {size_bytes} bytes, and its header says {end}"
    if is_iq:
        paired(container)
    return container
