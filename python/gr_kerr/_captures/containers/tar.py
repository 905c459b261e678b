# SPDX-License-Identifier: GPL-3.0-or-later
"""The members of a tar archive, for SigMF and .iq.tar."""

import tarfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path
from typing import IO, cast

from .base import size_of

MAGIC = rb"\x1f\x8b\x08[\0-\x1f]|\xfd7zXZ\0|BZh\d1AY&SY|.{257}ustar"
MemberOpener = Callable[[str], AbstractContextManager[IO[bytes]]]


def has_header(head: bytes) -> bool:
    """Rohde & Schwarz's analysers write V7 headers, whose only mark is their checksum."""
    try:
        tarfile.TarInfo.frombuf(head[: tarfile.BLOCKSIZE], "utf-8", "surrogateescape")
    except tarfile.HeaderError:
        return False
    return True


@contextmanager
def _member(path: Path, members: dict[str, tarfile.TarInfo], name: str) -> Iterator[IO[bytes]]:
    with tarfile.open(path) as archive:
        yield cast(IO[bytes], archive.extractfile(members[name]))


def members_of(path: Path) -> tuple[dict[str, int], MemberOpener]:
    """Their sizes by name, and what opens one."""
    try:
        archive = tarfile.open(path)  # noqa: SIM115
    except tarfile.ReadError:
        raise ValueError(
            f"{path}: is cut off, or is no SigMF archive or .iq.tar; unpack any other compressed "
            "file first"
        ) from None
    members, end = {}, 0
    with archive:
        try:
            for member in archive:
                end = member.offset_data + member.size
                if member.isfile():
                    members[member.name] = member
        except tarfile.ReadError:
            if end != size_of(path):  # if it is, the last member lacks only its padding
                raise
    sizes = {name: member.size for name, member in members.items()}
    return sizes, partial(_member, path.absolute(), members)
