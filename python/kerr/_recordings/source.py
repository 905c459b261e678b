# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens a SigMF or raw recording, and reads it a piece at a time."""

import dataclasses
import hashlib
import json
import tarfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .. import _checks
from .._design.pilots import Framing
from .._files.storage import blaming, check_format, read_json
from .._model.link import Link, link_from_json
from .datatypes import Datatype

FORMAT, FORMAT_VERSION = "gr-kerr recording", 1
META, DATA = ".sigmf-meta", ".sigmf-data"


@dataclasses.dataclass
class Recording:
    """Where the samples are, and what the metadata says of them."""

    path: Path
    datatype: Datatype
    size_bytes: int
    offset_bytes: int = 0
    sample_rate: float | None = None
    least_samples: int = 0
    sha512: str | None = None
    full_scale_sqrt_w: float = 1.0
    link: Link | None = None
    seed: int | None = None
    symbols: int | None = None
    framing: Framing | None = None

    @property
    def samples(self) -> int:
        return self.size_bytes // self.datatype.sample_bytes

    def check_whole(self) -> None:
        if self.samples < self.least_samples:
            cause = f"holds {self.samples} samples, and its metadata says {self.least_samples}"
        elif self.size_bytes % self.datatype.sample_bytes:
            cause = f"ends in the middle of a {self.datatype.name} sample"
        else:
            return
        raise ValueError(f"{self.path}: is cut off: it {cause}; --partial decodes what is there")

    def pieces(self, samples_each: int) -> Iterator[np.ndarray]:
        digest = hashlib.sha512()
        with self.path.open("rb") as file:
            file.seek(self.offset_bytes)
            for first in range(0, self.samples, samples_each):
                wanted = min(samples_each, self.samples - first) * self.datatype.sample_bytes
                data = file.read(wanted)
                if len(data) < wanted:
                    raise ValueError(f"{self.path}: was cut off while being read")
                if self.sha512:
                    digest.update(data)
                yield self.datatype.decode(data, self.full_scale_sqrt_w)
        if self.sha512 and digest.hexdigest() != self.sha512.lower():
            warnings.warn(
                f"{self.path}: does not match core:sha512, so it was cut off or changed",
                stacklevel=2,
            )


def open_recording(path: Path, datatype: str | None) -> Recording:
    """`path` is a SigMF pair (either file, or their common name), a .sigmf archive, or raw."""
    stem = str(path).removesuffix(META).removesuffix(DATA)
    meta_path = Path(stem + META)
    if path.suffix == ".sigmf":
        recording = _open_archive(path)
    elif meta_path.exists() or path.suffix == META:
        recording = _open_pair(meta_path, Path(stem + DATA))
    else:
        data_path = Path(stem + DATA) if not path.exists() and Path(stem + DATA).exists() else path
        recording = _open_raw(data_path, meta_path, datatype)
    if datatype and Datatype.named(datatype) != recording.datatype:
        raise ValueError(f"--datatype: is {datatype}, but {path} says {recording.datatype.name}")
    if recording.samples <= 0:
        raise ValueError(f"{recording.path}: holds no samples")
    return recording


def _size_of(path: Path) -> int:
    size_bytes = path.stat().st_size
    if not path.is_file():
        raise ValueError(f"{path}: is not a regular file")
    return size_bytes


def _open_raw(path: Path, meta_path: Path, datatype: str | None) -> Recording:
    size_bytes = _size_of(path)
    try:
        return Recording(path, Datatype.named(datatype or path.suffix[1:]), size_bytes)
    except ValueError:
        if datatype:
            raise
        raise ValueError(
            f"{path}: has no metadata ({meta_path.name} is missing); give --datatype and the link"
        ) from None


def _open_pair(meta_path: Path, data_path: Path) -> Recording:
    meta = read_json(meta_path)
    with blaming(meta_path):
        if name := meta["global"].get("core:dataset"):
            data_path = meta_path.with_name(name)
    return _describe(meta_path, meta, data_path, 0, _size_of(data_path))


def _open_archive(path: Path) -> Recording:
    try:
        with tarfile.open(path, "r:") as archive, blaming(path):
            members = {member.name: member for member in archive if member.isfile()}
            names = [name.removesuffix(META) for name in members if name.endswith(META)]
            if len(names) != 1 or names[0] + DATA not in members:
                raise ValueError("must hold exactly one recording, with its metadata and data")
            meta_file = archive.extractfile(members[names[0] + META])
            assert meta_file
            meta, data = json.load(meta_file), members[names[0] + DATA]
    except tarfile.TarError as cause:
        raise ValueError(f"{path}: is cut off, or is no uncompressed archive ({cause})") from None
    return _describe(path, meta, path, data.offset_data, data.size)


def _describe(meta_path: Path, meta: Any, path: Path, offset: int, size: int) -> Recording:
    def count(fields: dict[str, Any], name: str) -> int:
        return _checks.integer(name, fields.get(name, 0), 0, 2**63)

    with blaming(meta_path):
        fields, captures = meta["global"], meta.get("captures", [])
        headers = [count(capture, "core:header_bytes") for capture in captures] or [0]
        if fields.get("core:num_channels", 1) != 1 or any(headers[1:]):
            raise ValueError("has several channels, or headers among its samples; split it first")
        padding = headers[0] + count(fields, "core:trailing_bytes")
        datatype = Datatype.named(fields["core:datatype"])
        recording = Recording(path, datatype, size - padding, offset + headers[0])
        if "core:sample_rate" in fields:
            rate = fields["core:sample_rate"]
            recording.sample_rate = _checks.real("core:sample_rate", rate, 1e-9, 1e18)
        if "core:sha512" in fields and not padding:
            recording.sha512 = str(fields["core:sha512"])
        ends = [
            count(mark, "core:sample_start") + count(mark, "core:sample_count")
            for mark in (*captures, *meta.get("annotations", []))
        ]
        recording.least_samples = max(ends, default=0) - count(fields, "core:offset")

    own = {key.removeprefix("kerr:"): v for key, v in fields.items() if key.startswith("kerr:")}
    if own:
        check_format(meta_path, own, FORMAT, FORMAT_VERSION)
        with blaming(meta_path):
            recording.link = link_from_json(own["link"])
            recording.seed = _checks.seed(own["seed"])
            recording.symbols = _checks.integer("kerr:symbols", own["symbols"], 1, 2**63)
            recording.least_samples = _checks.integer("kerr:samples", own["samples"], 1, 2**63)
            scale = own["full_scale_sqrt_w"]
            recording.full_scale_sqrt_w = _checks.real("kerr:full_scale_sqrt_w", scale, 1e-30, 1e30)
            recording.framing = Framing(**own["framing"]) if own.get("framing") else None
    return recording
