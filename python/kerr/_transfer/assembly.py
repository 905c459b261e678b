# SPDX-License-Identifier: GPL-3.0-or-later
"""Collects a file's chunks, and writes it only when it is whole."""

import errno
import os
import shutil
import tempfile
import weakref
from pathlib import Path

from gr_kerr._files.storage import PathLike, replacing

from .chunks import CHUNK_BYTES, Chunk, Identity, identity_of


class Assembly:
    """The chunks wait beside the output in a file with no name, so that a kill leaves nothing."""

    def __init__(self, path: PathLike, overwrite: bool) -> None:
        self.name, self._overwrite = os.fspath(path), overwrite
        self._path = Path(os.path.realpath(path))
        self.file: Identity | None = None
        self.held_bytes = self._missing = 0
        self._is_held = bytearray()
        self._check_output()
        try:
            self._store = tempfile.TemporaryFile(dir=self._path.parent)  # noqa: SIM115
        except OSError as failure:
            raise OSError(f"{self.name}: cannot be written ({failure.strerror})") from None
        weakref.finalize(self, self._store.close)

    def _check_output(self) -> None:
        if self.name.endswith(os.sep) or (self._path.exists() and not self._path.is_file()):
            raise OSError(f"{self.name}: is not the name of a plain file")
        if self._path.exists() and not self._overwrite:
            raise OSError(f"{self.name}: exists; name another file, or set overwrite to 1")

    def begin(self, file: Identity) -> None:
        self._store.truncate(0)
        # The chunks, and then their copy under the file's name.
        if 2 * file.size_bytes > shutil.disk_usage(self._path.parent).free:
            raise OSError(errno.ENOSPC, f"it needs {2 * file.size_bytes:,} bytes of free space")
        self.file, self.held_bytes = file, 0
        self._is_held, self._missing = bytearray(file.chunks), file.chunks

    def add(self, chunk: Chunk) -> None:
        if not self._is_held[chunk.number]:
            self._store.seek(chunk.number * CHUNK_BYTES)
            self._store.write(chunk.data)
            self._is_held[chunk.number] = True
            self._missing -= 1
            self.held_bytes += len(chunk.data)

    @property
    def is_complete(self) -> bool:
        return not self._missing

    def is_true(self) -> bool:
        return identity_of(self._store) == self.file

    def write(self) -> None:
        self._check_output()
        self._store.seek(0)
        with replacing(self._path) as output:
            shutil.copyfileobj(self._store, output)
        self._store.close()
