# SPDX-License-Identifier: GPL-3.0-or-later
"""A file over a one-way link."""

import io
import os
import random
import stat
import threading
import weakref
from typing import IO

from gr_kerr import _checks
from gr_kerr._blocks.modem import modem_transmitter
from gr_kerr._files.storage import PathLike

from .assembly import Assembly
from .chunks import CHUNK_BYTES, Chunk, chunk_in, identity_of, packet_of
from .ends import Receiver, Sender

_BACKLOG_BYTES = 2**16  # which lasts from one poll to the next at up to 26 Mb/s


def _opened(path: PathLike) -> IO[bytes]:
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"file: must be a path or bytes, not {type(path).__name__}")
    try:
        if not stat.S_ISREG(os.stat(path).st_mode):  # a pipe would hang, and cannot be read twice
            raise ValueError(f"{path}: is not a plain file")
        return open(path, "rb", buffering=0)
    except OSError as failure:
        raise OSError(f"{path}: cannot be read ({failure.strerror})") from None


def _version_of(path: PathLike) -> tuple[int, ...] | None:
    try:
        found = os.stat(path)
    except OSError:
        return None
    return found.st_dev, found.st_ino, found.st_ctime_ns, found.st_size


class file_sender(Sender):
    """Sends a file round and round, in numbered chunks, as fast as a modem takes them.

    If the file is written to or replaced meanwhile, it is sent as a new one.

    Out: PDUs at the message port `pdus`, for the transmitter's.

    Args:
        transmitter: The `modem_transmitter`, whose backlog sets the pace.
        file: A path, or the bytes themselves. With None the block does nothing.
    """

    def __init__(self, transmitter: modem_transmitter, file: PathLike | bytes | None) -> None:
        super().__init__(type(self).__name__, transmitter, file is not None)
        self._path = os.path.join(os.getcwd(), file) if isinstance(file, str | os.PathLike) else ""
        self._version = _version_of(self._path)
        self._backlog_bytes = max(_BACKLOG_BYTES, 2 * transmitter.frame_bytes)
        self._begin(io.BytesIO(file or b"") if isinstance(file, bytes | None) else _opened(file))

    @property
    def size_bytes(self) -> int:
        """The file's size."""
        return self._file.size_bytes

    def _begin(self, source: IO[bytes]) -> None:
        self._close = weakref.finalize(self, source.close)
        self._source, self._file = source, identity_of(source)
        # From anywhere, or a sender that never lasts a whole pass would never send the end.
        self._number = random.SystemRandom().randrange(self._file.chunks)

    def _follow_path(self) -> None:
        """An editor puts a new file in the old one's place, and may leave a moment with none."""
        if (version := _version_of(self._path)) == self._version:
            return
        self._version = version
        try:
            source = _opened(self._path)
        except (OSError, ValueError) as failure:
            self._log.warn(f"{failure}, so its last version is still sent")
            return
        self._log.warn("the file has changed, and is sent afresh")
        self._close()
        self._begin(source)

    def _poll(self) -> None:
        if self._path:
            self._follow_path()
        for _ in range(self._transmitter.backlog_bytes(), self._backlog_bytes, CHUNK_BYTES):
            self._source.seek(self._number * CHUNK_BYTES)
            self._send(packet_of(Chunk(self._file, self._number, self._source.read(CHUNK_BYTES))))
            self._number = (self._number + 1) % self._file.chunks


class file_receiver(Receiver):
    """Collects a `file_sender`'s chunks, and writes the file once it is whole and its hash is true.

    It may start at any time. If another file starts to arrive, it drops the first.

    In: a `modem_receiver`'s message ports `pdus` and, for the lines that it prints, `status`.

    Args:
        path: The file to write. With None the block does nothing.
        overwrite: Whether that may exist already.
        prints: Whether to print the progress, and the state of the link, each second.
    """

    def __init__(
        self, path: PathLike | None, *, overwrite: bool = False, prints: bool = True
    ) -> None:
        super().__init__("file_receiver", path is not None, prints)
        overwrite = _checks.truth("overwrite", overwrite)
        self._assembly = None if path is None else Assembly(path, overwrite)
        self._has_ended, self._failure = threading.Event(), ""
        self._has_met_others = False

    def wait(self, timeout_s: float | None = None) -> bool:
        """Whether the file is written, or cannot be, within `timeout_s` seconds, if given."""
        return self._has_ended.wait(timeout_s)

    def shortfall(self) -> str | None:
        """Why the file has not been written, or None if it has, or if none was asked for."""
        if self._assembly is None or self._has_ended.is_set():
            return self._failure or None
        return f"{self._assembly.name}: was not written; {self._progress()}"

    def _take(self, packet: bytes) -> None:
        if self._assembly is None or self._has_ended.is_set():
            return
        if (chunk := chunk_in(packet)) is None:
            self._has_met_others = True
            return
        try:
            self._add(self._assembly, chunk)
        except OSError as failure:
            cause = f"{self._assembly.name}: cannot be written ({failure.strerror})"
            self._prints, self._failure = False, cause if failure.strerror else str(failure)
            self._has_ended.set()

    def _add(self, assembly: Assembly, chunk: Chunk) -> None:
        if chunk.file != assembly.file:
            if assembly.file:
                self._say("Another file is arriving, so it starts again")
            assembly.begin(chunk.file)
        assembly.add(chunk)
        if not assembly.is_complete:
            return
        if not assembly.is_true():
            self._say("The chunks do not match their SHA-256, so it starts again")
            return assembly.begin(chunk.file)
        assembly.write()
        size, digest = chunk.file.size_bytes, chunk.file.sha256.hex()
        self._say(f"{assembly.name} is whole: {size:,} bytes, SHA-256 {digest}", is_last=True)
        self._has_ended.set()

    def _progress(self) -> str:
        if self._assembly is None or (file := self._assembly.file) is None:
            return "no file yet" + ", only other packets" * self._has_met_others
        return f"{self._assembly.held_bytes:,} of {file.size_bytes:,} bytes"
