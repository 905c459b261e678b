# SPDX-License-Identifier: GPL-3.0-or-later
"""The formats that hold samples or symbols, one a file, and how each is recognised."""

import re
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from . import (
    file_meta,
    hdf5,
    iq_tar,
    keysight_bin,
    lecroy,
    matlab,
    npy,
    octave,
    sigmf,
    table,
    tar,
    tek_isf,
    tek_wfm,
    unread,
    wav,
)
from .base import Container, reading, size_of

_HEAD_BYTES = 2**16
_HDF5 = rb"\x89HDF\r\n\x1a\n"


def _read_zip(path: Path) -> Container:
    with zipfile.ZipFile(path) as archive:
        names = archive.namelist()
    if any(name.endswith(sigmf.META) for name in names):
        return sigmf.read_zip(path)
    if any(name.endswith(".npy") for name in names):
        return npy.read_zipped(path)
    unread.refuse_likely(path)
    raise ValueError(f"{path}: is a workbook or a zip of other files; save it as CSV, or unpack it")


def _read_tar(path: Path) -> Container:
    sizes, opened = tar.members_of(path)
    if iq_tar.descriptions_among(list(sizes)) and not any(n.endswith(sigmf.META) for n in sizes):
        return iq_tar.read(path, sizes, opened)
    return sigmf.read_archive(path, sizes, opened)


_READERS: dict[bytes, Callable[[Path], Container]] = {
    rb"\x93NUMPY": npy.read,
    rb"PK(\x03\x04|\x05\x06)": _read_zip,
    rb"MATLAB 7\.3": partial(hdf5.read, format_name="MATLAB v7.3"),
    rb"MATLAB 5\.0": matlab.read,
    rb"(.{512}|.{1024}|.{2048}|.{4096})?" + _HDF5: hdf5.read,
    rb"(RIFF|RIFX|RF64|BW64)....WAVE": wav.read,
    tar.MAGIC: _read_tar,
    file_meta.MAGIC.pattern: file_meta.read,
    tek_wfm.MAGIC: tek_wfm.read,
    tek_isf.MAGIC: tek_isf.read,
    lecroy.MAGIC: lecroy.read,
    keysight_bin.MAGIC: keysight_bin.read,
}
_SUFFIXES = (
    ".npy",
    ".npz",
    ".h5",
    ".hdf5",
    ".wav",
    ".sigmf",
    ".gz",
    ".xz",
    ".zip",
    ".wfm",
    ".isf",
    ".trc",
    ".tar",
)


def open_container(
    path: Path, may_be_raw: bool = False, is_text: Callable[[bytes], bool] = table.is_text
) -> Container | None:
    """None if the file has no marks of any format. `may_be_raw` ignores its name and any .hdr."""
    with reading(path):
        if meta_path := sigmf.metadata_for(path):
            return sigmf.read_pair(meta_path)
        if not path.exists() and Path(f"{path}{sigmf.DATA}").exists():
            return None
        if not size_of(path):
            raise ValueError(f"{path}: is empty, so it holds no samples or symbols")
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
        if tar.has_header(head):  # first, as it begins with a name, which may be anything
            return _read_tar(path)
        for magic, read in _READERS.items():
            if re.match(magic, head, re.DOTALL):
                return read(path)
        unread.refuse_marked(path, head, may_be_raw)
        if octave.is_octave(head):
            return octave.read(path)
        if is_text(head):
            return table.read(path)
        if may_be_raw:
            return None
        suffix = path.suffix.lower()
        if file_meta.detached_header(path):
            return file_meta.read(path)
        if suffix == ".mat":  # v4 has no mark
            return matlab.read(path)
        if suffix in _SUFFIXES:
            unread.refuse_likely(path)
            raise ValueError(f"{path}: does not begin as a {suffix} file does; is it cut off?")
    return None
