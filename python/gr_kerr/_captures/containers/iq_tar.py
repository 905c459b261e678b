# SPDX-License-Identifier: GPL-3.0-or-later
"""Rohde & Schwarz's .iq.tar: a description in XML, and the samples."""

import dataclasses
import re
import warnings
from functools import partial
from pathlib import Path, PurePosixPath
from xml.etree import ElementTree

import numpy as np

from ... import _checks
from ..._files.storage import blaming
from .base import Container, converted, split_columns, stored_array
from .instruments import check_scale, damaged, in_volts
from .tar import MemberOpener

_SCALARS = {"int8": "i1", "int16": "<i2", "int32": "<i4", "float32": "<f4", "float64": "<f8"}
_MOST_XML_BYTES = 2**26
_ROOT = "RS_IQ_TAR_FileFormat"


def _without_twins(names: list[str]) -> list[str]:
    """macOS adds a "._" twin of each file."""
    return [name for name in names if not PurePosixPath(name).name.startswith("._")]


def descriptions_among(names: list[str]) -> list[str]:
    return [name for name in _without_twins(names) if name.lower().endswith(".xml")]


def _fields_in(path: Path, xml: bytes) -> dict[str, str] | None:
    """The root's children that have text. None if it describes something else."""
    try:
        root = ElementTree.fromstring(xml)
    except (ElementTree.ParseError, LookupError, ValueError) as cause:
        # Writers paste a comment in as it was typed, with a bare "R&S" or in a Windows code page.
        if not (body := re.search(rf"<{_ROOT}(.*)</{_ROOT}>", xml.decode("latin-1"), re.DOTALL)):
            raise damaged(path, str(cause)) from None
        text = re.sub(r"(?s)<!--.*?-->|<(Comment|UserData|PreviewData)>.*?</\1>", "", body[1])
        pairs = re.findall(r"<(\w+)[^<>]*>([^<]*)</\1>", text)
    else:
        if not root.tag.endswith(_ROOT):
            return None
        pairs = [(node.tag.rpartition("}")[2], node.text or "") for node in root]
    return {name: value.strip() for name, value in pairs if value.strip()}


def _description(path: Path, names: list[str], opened: MemberOpener) -> dict[str, str]:
    found = []
    for name in descriptions_among(names):
        with opened(name) as file:
            if (fields := _fields_in(path, file.read(_MOST_XML_BYTES))) is not None:
                found.append(fields)
    if len(found) != 1:
        what = f"holds {len(found)} recordings" if found else "is no SigMF archive and no .iq.tar"
        raise ValueError(f"{path}: {what}; unpack it")
    return found[0]


def _data_among(path: Path, names: list[str], stated: str) -> str:
    """The format allows one file of samples, so its name may be cut short or in another code."""
    others = [
        name
        for name in _without_twins(names)
        if not name.lower().endswith((".xml", ".xsl", ".xslt"))
    ]
    found = [name for name in others if PurePosixPath(name).name == stated] or others
    if len(found) != 1:
        raise damaged(path, f"it lacks {stated}")
    return found[0]


def _cartesian(block: np.ndarray) -> np.ndarray:
    return block[:, :1] * np.hstack([np.cos(block[:, 1:]), np.sin(block[:, 1:])])


def read(path: Path, sizes: dict[str, int], opened: MemberOpener) -> Container:
    fields = _description(path, list(sizes), opened)
    with blaming(path):
        channels = _checks.integer(
            "NumberOfChannels", int(fields.get("NumberOfChannels", 1)), 1, 64
        )
        rows = _checks.integer("Samples", int(fields["Samples"]), 0, 2**62)
        rate = _checks.real("Clock", float(fields["Clock"]), 1e-9, 1e18)
        form = _checks.choice("Format", fields["Format"].lower(), ("complex", "real", "polar"))
        scalar = np.dtype(
            _SCALARS[_checks.choice("DataType", fields["DataType"].lower(), _SCALARS)]
        )
        gain, data_name = float(fields.get("ScalingFactor", 1)), fields["DataFilename"]
    check_scale(path, gain)
    name = _data_among(path, list(sizes), data_name)
    is_complex, opener = form != "real", partial(opened, name)
    channel_bytes = rows * scalar.itemsize * (1 + is_complex)
    # The format has the channels in turn. RsWaveform puts each after the last, in a file that it
    # names as of one channel.
    are_in_turn = channels == 1 or ".1ch." not in data_name
    spare_bytes = sizes[name] - channels * channel_bytes
    if spare_bytes < 0 or (spare_bytes and not are_in_turn):
        raise damaged(path, f"it has {sizes[name]} bytes for {channels} x {rows} samples")
    if spare_bytes:
        warnings.warn(
            f"{path}: has {spare_bytes} bytes after the {channels} x {rows} {scalar.name} samples "
            "that it describes, which are not read",
            stacklevel=2,
        )
    if are_in_turn:
        arrays = split_columns(
            stored_array(path, [(0, rows)], scalar, channels, is_complex, opener)
        )
    else:
        extents = [(k * channel_bytes, rows) for k in range(channels)]
        arrays = [stored_array(path, [e], scalar, 1, is_complex, opener) for e in extents]
    arrays = [converted(array, _cartesian) if form == "polar" else array for array in arrays]
    arrays = [
        dataclasses.replace(in_volts(a, gain, 0), name=str(k)) for k, a in enumerate(arrays, 1)
    ]
    return Container(path, "iq.tar", arrays, are_columns=True, sample_rates={"Clock": rate})
