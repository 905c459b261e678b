# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF pairs and archives.

The sigmf package is not used here: it is optional, and it unpacks a compressed archive whole.
"""

import hashlib
import json
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any, cast

from ... import _checks
from ..._files.storage import blaming, read_json
from ..datatypes import Datatype
from .base import Container, Extent, Opener, opener_of, size_of, split_columns, stored_array
from .npy import zip_member
from .tar import MemberOpener

META, DATA = ".sigmf-meta", ".sigmf-data"
_KNOWN_EXTENSIONS = ("core", "kerr")
_SKIP_BYTES = 2**20


def metadata_for(path: Path) -> Path | None:
    """`path` is either file of a pair, their common name, or a dataset that some metadata names."""
    meta_path = Path(str(path).removesuffix(META).removesuffix(DATA) + META)
    if path.suffix == META or (path.suffix != ".sigmf" and meta_path.exists()):
        return meta_path
    neighbours = sorted(path.parent.glob("*" + META), key=lambda other: other.stem != path.stem)
    for other in filter(Path.is_file, neighbours):
        with suppress(OSError, ValueError, KeyError, TypeError):
            if read_json(other)["global"]["core:dataset"] == path.name:
                return other
    return None


def read_pair(meta_path: Path) -> Container:
    meta = read_json(meta_path)
    with blaming(meta_path):
        path = meta_path.with_name(meta["global"].get("core:dataset") or meta_path.stem + DATA)
        if meta["global"].get("core:metadata_only") and not path.exists():
            raise ValueError("is core:metadata_only, so it has no samples")
    return _describe(meta_path, meta, path, size_of(path), opener_of(path))


def read_zip(path: Path) -> Container:
    with zipfile.ZipFile(path) as archive:
        sizes = {member.filename: member.file_size for member in archive.infolist()}
    return read_archive(path, sizes, partial(zip_member, path.absolute()))


def read_archive(path: Path, sizes: dict[str, int], opened: MemberOpener) -> Container:
    with blaming(path):
        # macOS adds a "._" twin of each file.
        names = [n for n in sizes if n.endswith(META) and not Path(n).name.startswith("._")]
        if len(names) != 1:
            raise ValueError(f"must hold exactly one SigMF recording, not {len(names)}; unpack it")
        with opened(names[0]) as file:
            meta = json.load(file)
        meta_name = PurePosixPath(names[0]).name
        dataset = meta["global"].get("core:dataset") or meta_name.removesuffix(META) + DATA
        choices = (names[0].removesuffix(meta_name) + dataset, names[0].removesuffix(META) + DATA)
        name = next((choice for choice in choices if choice in sizes), None)
        if name is None:
            raise ValueError(f"holds the metadata, but not {dataset}")
    return _describe(path, meta, path, sizes[name], partial(opened, name))


class _Hashing:
    """A file whose every byte is hashed, even those that a seek passes over."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._position, self.digest = file, 0, hashlib.sha512()

    def read(self, size: int) -> bytes:
        data = self._file.read(size)
        self.digest.update(data)
        self._position += len(data)
        return data

    def seek(self, position: int) -> None:
        while self._position < position and self.read(min(_SKIP_BYTES, position - self._position)):
            pass


@contextmanager
def _checked(path: Path, opener: Opener, size_bytes: int, sha512: str) -> Iterator[IO[bytes]]:
    with opener() as file:
        hashing = _Hashing(file)
        yield cast(IO[bytes], hashing)
        hashing.seek(size_bytes)
    if hashing.digest.hexdigest() != sha512.lower():
        warnings.warn(
            f"{path}: does not match core:sha512, so it was cut off or changed", stacklevel=2
        )


def _count(fields: dict[str, Any], name: str) -> int:
    return _checks.integer(name, fields.get(name, 0), 0, 2**63)


def _check_extensions(extensions: Any) -> None:
    if isinstance(extensions, dict):  # before SigMF 1.0, a name gave a version or "optional"
        extensions = [{"name": n, "optional": v == "optional"} for n, v in extensions.items()]
    for extension in extensions:
        if not extension.get("optional", True) and extension["name"] not in _KNOWN_EXTENSIONS:
            raise ValueError(f"requires the extension {extension['name']!r}, which gr-kerr lacks")


def _extents(headers: list[tuple[int, int]], row_bytes: int, end: int) -> tuple[list[Extent], int]:
    """Where the rows lie between (row, bytes) headers, and the bytes left over before `end`."""
    extents, row, position = [], 0, 0
    for next_row, header_bytes in headers:
        extents.append((position, min(next_row - row, max(0, end - position) // row_bytes)))
        position += (next_row - row) * row_bytes + header_bytes
        row = next_row
    rows, spare = divmod(max(0, end - position), row_bytes)
    return [extent for extent in (*extents, (position, rows)) if extent[1]], spare


def _place(container: Container, captures: list[Any], rows: list[int], offset: int) -> None:
    container.shifts[0], first_lead = offset, None
    for capture, row in zip(captures, rows, strict=True):
        if "core:global_index" in capture:
            lead = _count(capture, "core:global_index") - row
        elif first_lead is None:
            lead = offset
        else:
            continue
        if first_lead is None:
            first_lead, container.counter_shift = lead, lead - offset
        container.shifts[row] = offset + lead - first_lead
        if row + container.shifts[row] < 0:
            raise ValueError(f"core:global_index: goes back past the start at sample {row}")


def _describe(meta_path: Path, meta: Any, path: Path, size_bytes: int, opener: Opener) -> Container:
    with blaming(meta_path):
        fields = meta["global"]
        _check_extensions(fields.get("core:extensions", []))
        datatype = Datatype.named(fields["core:datatype"], may_be_real=True)
        channels = _checks.integer("core:num_channels", fields.get("core:num_channels", 1), 1, 4096)
        container = Container(
            path, "SigMF", [], datatype=datatype, sigmf_global=fields, meta_path=meta_path
        )
        if "core:sample_rate" in fields:
            rate = _checks.real("core:sample_rate", fields["core:sample_rate"], 1e-9, 1e18)
            container.sample_rates["core:sample_rate"] = rate

        captures = sorted(meta.get("captures", []), key=lambda c: _count(c, "core:sample_start"))
        offset = _count(fields, "core:offset")
        starts = [_count(capture, "core:sample_start") for capture in captures]
        # Indices should include the offset, but some writers count from the file's start.
        origin = offset if min(starts, default=offset) >= offset else 0
        rows = [start - origin for start in starts]
        _place(container, captures, rows, offset)
        headers = [(r, _count(c, "core:header_bytes")) for r, c in zip(rows, captures, strict=True)]
        row_bytes = channels * datatype.scalar.itemsize * (1 + datatype.is_complex)
        end = size_bytes - _count(fields, "core:trailing_bytes")
        extents, spare = _extents(headers, row_bytes, end)
        ends = [
            _count(mark, "core:sample_start") + _count(mark, "core:sample_count")
            for mark in (*captures, *meta.get("annotations", []))
        ]
        least = max(ends, default=0) - offset
        if "kerr:samples" in fields:
            least = _count(fields, "kerr:samples") - max(container.shifts.values())

    if "core:sha512" in fields:
        opener = partial(_checked, path, opener, size_bytes, str(fields["core:sha512"]))
    array = stored_array(path, extents, datatype.scalar, channels, datatype.is_complex, opener)
    container.arrays, container.are_columns = split_columns(array), True
    if array.rows < least:
        container.cut_off = f"holds {array.rows} samples, and its metadata says {least}"
    elif spare:
        container.cut_off = f"ends in the middle of a {datatype.name} sample"
    return container
