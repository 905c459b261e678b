# SPDX-License-Identifier: GPL-3.0-or-later
"""A file as a data carousel: numbered chunks, each of which says whose it is."""

import hashlib
import struct
from typing import IO, NamedTuple

CHUNK_BYTES = 2048  # the header then takes 2.5 %, and a lost frame costs little beyond its own
_MAGIC = b"KRF1"
_HEADER = struct.Struct("<4s32sQQ")


class Identity(NamedTuple):
    sha256: bytes
    size_bytes: int

    @property
    def chunks(self) -> int:
        """An empty file has one, or nothing would tell of it."""
        return max(1, -(-self.size_bytes // CHUNK_BYTES))


class Chunk(NamedTuple):
    file: Identity
    number: int
    data: bytes


def identity_of(file: IO[bytes]) -> Identity:
    file.seek(0)
    digest = hashlib.sha256()
    while piece := file.read(2**20):
        digest.update(piece)
    return Identity(digest.digest(), file.tell())


def packet_of(chunk: Chunk) -> bytes:
    """All have one length, or a tiny file would be thousands of messages a second."""
    return _HEADER.pack(_MAGIC, *chunk.file, chunk.number) + chunk.data.ljust(CHUNK_BYTES, b"\0")


def chunk_in(packet: bytes) -> Chunk | None:
    if len(packet) != _HEADER.size + CHUNK_BYTES:
        return None
    magic, sha256, size_bytes, number = _HEADER.unpack_from(packet)
    file = Identity(sha256, size_bytes)
    if magic != _MAGIC or number >= file.chunks:
        return None
    return Chunk(file, number, packet[_HEADER.size :][: size_bytes - number * CHUNK_BYTES])
