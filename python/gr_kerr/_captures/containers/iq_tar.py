# SPDX-License-Identifier: GPL-3.0-or-later
"""Rohde & Schwarz's .iq.tar: a description in XML, and the samples."""

import dataclasses
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO
from xml.etree import ElementTree

import numpy as np

from ... import _checks
from ..._files.storage import blaming
from .base import Container, converted, split_columns, stored_array
from .instruments import check_scale, damaged, in_volts

_SCALARS = {"int8": "i1", "int16": "<i2", "int32": "<i4", "float32": "<f4", "float64": "<f8"}
_MOST_XML_BYTES = 2**26


def description_among(names: list[str]) -> str | None:
    own = (name for name in names if not PurePosixPath(name).name.startswith("._"))
    return next((name for name in own if name.lower().endswith(".xml")), None)


def _cartesian(block: np.ndarray) -> np.ndarray:
    return block[:, :1] * np.hstack([np.cos(block[:, 1:]), np.sin(block[:, 1:])])


def read(
    path: Path, sizes: dict[str, int], opened: Callable[[str], AbstractContextManager[IO[bytes]]]
) -> Container:
    with opened(description_among(list(sizes)) or "") as file:
        try:
            root = ElementTree.fromstring(file.read(_MOST_XML_BYTES))
        except (ElementTree.ParseError, LookupError, ValueError) as cause:
            raise damaged(path, str(cause)) from None
    with blaming(path):
        if not root.tag.endswith("RS_IQ_TAR_FileFormat"):
            raise ValueError("is no SigMF archive and no .iq.tar; unpack it")
        fields = {node.tag.rpartition("}")[2]: (node.text or "").strip() for node in root}
        channels = _checks.integer(
            "NumberOfChannels", int(fields.get("NumberOfChannels", 1)), 1, 64
        )
        rows = _checks.integer("Samples", int(fields["Samples"]), 0, 2**62)
        rate = _checks.real("Clock", float(fields["Clock"]), 1e-9, 1e18)
        form = _checks.choice("Format", fields["Format"], ("complex", "real", "polar"))
        scalar = np.dtype(_SCALARS[_checks.choice("DataType", fields["DataType"], _SCALARS)])
        gain, data_name = float(fields.get("ScalingFactor", 1)), fields["DataFilename"]
    check_scale(path, gain)
    name = next((name for name in sizes if PurePosixPath(name).name == data_name), None)
    if name is None:
        raise damaged(path, f"it lacks {data_name}")
    is_complex, opener = form != "real", partial(opened, name)
    channel_bytes = rows * scalar.itemsize * (1 + is_complex)
    if sizes[name] != channels * channel_bytes:
        raise damaged(path, f"it has {sizes[name]} bytes for {channels} x {rows} samples")
    # The format has the channels in turn. RsWaveform puts each after the last, in a file that it
    # names as of one channel.
    if ".1ch." in data_name:
        extents = [(k * channel_bytes, rows) for k in range(channels)]
        arrays = [stored_array(path, [e], scalar, 1, is_complex, opener) for e in extents]
    else:
        arrays = split_columns(
            stored_array(path, [(0, rows)], scalar, channels, is_complex, opener)
        )
    arrays = [converted(array, _cartesian) if form == "polar" else array for array in arrays]
    arrays = [
        dataclasses.replace(in_volts(a, gain, 0), name=str(k)) for k, a in enumerate(arrays, 1)
    ]
    return Container(path, "iq.tar", arrays, are_columns=True, sample_rates={"Clock": rate})
