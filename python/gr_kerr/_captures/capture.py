# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens a file of samples in any format, and reads it a piece at a time."""

import dataclasses
import warnings
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from .. import _checks
from . import layout, mixing, scales
from .containers import open_container, raw, unread
from .containers.base import Array, Container, loaded_array
from .containers.sigmf import DATA, META
from .datatypes import Datatype, to_float32
from .mixing import Placed as Placed


@dataclasses.dataclass
class Capture:
    """What `read_capture` returns: an open file of samples.

    `samples` reads them all; `decode` takes a piece at a time.

    Attributes:
        polarizations: Number of polarisations, 1 or 2.
        sample_rate: In Hz, or None if it is unknown.
        full_scale: The value that a stored 1.0, or an integer's full scale, is read as. It is in
            sqrt(W) for a file of `gr_kerr record`, and otherwise 1.
        conjugate: Whether the samples are conjugated as they are read.
        carrier_hz: The frequency that is shifted to 0, in Hz, or None. With one, the samples are
            complex.
        container, arrays: The reader's own description of the file, and of the arrays chosen.
    """

    container: Container
    arrays: list[Array]
    polarizations: int
    sample_rate: float | None = None
    full_scale: float = 1.0
    conjugate: bool = False
    carrier_hz: float | None = None

    @property
    def samples(self) -> np.ndarray:
        """All the samples, of shape (length,), or (length, 2) with two polarisations.

        They are complex64, or float32 if `is_real`. They are in sqrt(W) from `gr_kerr record`, in
        volts if the file gives a scale, and otherwise as stored, with an integer's full scale as 1.
        """
        if gaps := self.gaps:
            warnings.warn(
                f"{self.path}: is {len(gaps) + 1} segments with gaps between them, not one signal; "
                "numpy.split(capture.samples, capture.gaps) parts them, and decode does so if "
                "given the capture itself",
                stacklevel=2,
            )
        return np.concatenate(list(self.pieces(2**20)))

    @property
    def gaps(self) -> list[int]:
        """The indices of the samples before which some are missing, as between segments."""
        shifts = sorted({0: 0, **self.container.shifts}.items())
        return [row for (_, a), (row, b) in pairwise(shifts) if a != b and row < self.length]

    def __repr__(self) -> str:
        rate = "" if self.sample_rate is None else f" at {self.sample_rate:g} Hz"
        return f"Capture({self.path}: {self.length} x {self.polarizations} samples{rate})"

    @property
    def path(self) -> Path:
        """The file's path."""
        return self.container.path

    @property
    def length(self) -> int:
        """The count of samples in each polarisation."""
        return self.arrays[0].rows

    @property
    def is_real(self) -> bool:
        """Whether the samples are real as they are read."""
        return self.is_stored_real and self.carrier_hz is None

    @property
    def is_stored_real(self) -> bool:
        """Whether the file has one real column per polarisation, and not I and Q."""
        return _parts(self.arrays) == self.polarizations

    def check_complex(self) -> None:
        """Raises a ValueError if the samples are real."""
        if self.is_real:
            raise layout.refuse_layout(
                self.container, self.arrays, self.polarizations, "--variable"
            )

    def carrier_cycles(self) -> float:
        """The carrier in cycles per sample. Raises a ValueError if the file cannot hold it."""
        carrier_hz, rate = (
            _checks.real("--carrier-hz", self.carrier_hz, -1e18, 1e18),
            self.sample_rate,
        )
        if rate is None:
            raise ValueError(f"--carrier-hz: {self.path} states no sample rate; give --sample-rate")
        least = mixing.LEAST_ROOM if self.is_stored_real else 0
        if mixing.room(carrier_hz / rate) < least:
            raise ValueError(
                f"--carrier-hz: at {rate:g} samples a second its size must be from "
                f"{least * rate:g} to {(0.5 - least) * rate:g} Hz, not {carrier_hz:g}"
            )
        return carrier_hz / rate

    def check_whole(self) -> None:
        """Raises a ValueError if the file is truncated."""
        if cause := self.container.cut_off:
            raise ValueError(
                f"{self.path}: is cut off: it {cause}; --partial decodes what is there"
            )

    def pieces(self, samples_each: int) -> Iterator[np.ndarray]:
        """Yields `samples`, about `samples_each` at a time. With a carrier, a gap ends one."""
        if self.carrier_hz is not None:
            return (piece for _, piece in self.placed_pieces(samples_each))
        return (piece.conj() if self.conjugate else piece for piece in self._stored(samples_each))

    def placed_pieces(self, samples_each: int) -> Iterator[Placed]:
        """Yields (start, piece): pieces of about `samples_each` samples, with no gap in them.

        The start is in samples, and counts the missing ones too.
        """
        pieces = self._placed(samples_each)
        if self.carrier_hz is not None:
            pieces = mixing.mixed_down(pieces, self.carrier_cycles(), self.is_stored_real)
        return ((place, piece.conj() if self.conjugate else piece) for place, piece in pieces)

    def _stored(self, samples_each: int) -> Iterator[np.ndarray]:
        for blocks in layout.blocks_of(self.container, self.arrays, samples_each):
            parts = [to_float32(block, self.full_scale) for block in blocks]
            joined = np.ascontiguousarray(np.hstack(parts) if len(parts) > 1 else parts[0])
            samples = joined if self.is_stored_real else joined.view(np.complex64)
            yield samples[:, 0] if self.polarizations == 1 else samples

    def _placed(self, samples_each: int) -> Iterator[Placed]:
        shifts = {0: 0, **self.container.shifts}
        marks, first = sorted(shifts), 0
        for piece in self._stored(samples_each):
            end = first + len(piece)
            within = marks[bisect_right(marks, first) : bisect_left(marks, end)]
            for start, stop in pairwise([first, *within, end]):
                shift = shifts[marks[bisect_right(marks, start) - 1]]
                yield start + shift, piece[start - first : stop - first]
            first = end


def _parts(arrays: list[Array]) -> int:
    return sum(array.columns * (1 + array.is_complex) for array in arrays)


def from_array(name: str, values: Any) -> Container:
    """An array in memory, to be read as a file's would be."""
    if np.ma.is_masked(values):
        raise ValueError(f"{name}: has masked entries; fill them first")
    try:
        array = np.asarray(values)
    except (TypeError, ValueError) as cause:
        raise ValueError(f"{name}: is not an array of numbers ({cause})") from None
    if not (arrays := loaded_array(name, array)):
        raise ValueError(
            f"{name}: must be a path, or a vector or table of numbers, not {array.dtype} of shape "
            f"{array.shape}"
        )
    return Container(Path(name), "array", arrays)


def open_file(path: Path, datatype: str | None, raw_polarizations: int) -> Container:
    """`datatype` is that of a raw file."""
    stated = Datatype.named(datatype, may_be_real=True) if datatype else None
    raw_type = stated or raw.datatype_in_name(path)
    container = open_container(path, stated is not None)
    if container is None:
        data_path = path if path.exists() else Path(f"{path}{DATA}")
        if raw_type is None:
            unread.refuse_likely(data_path)
            meta_name = data_path.name.removesuffix(DATA) + META
            raise ValueError(
                f"{data_path}: has no metadata ({meta_name} is missing); give --datatype and the "
                "link"
            )
        container = raw.read(data_path, raw_type, raw_polarizations)
    if stated and container.datatype is None:
        raise ValueError(
            f"--datatype: is for raw files, and {path} is a {container.format} file; leave it out"
        )
    if stated and container.datatype and stated != container.datatype:
        raise ValueError(f"--datatype: is {datatype}, but {path} says {container.datatype.name}")
    return container


def capture_in(
    container: Container, variable: str | None, polarizations: int | None, may_be_real: bool = False
) -> Capture:
    """`variable` names arrays or columns, between commas. With no `polarizations` the columns
    tell, and a single real one is a real signal. `may_be_real` allows one a polarisation."""
    try:
        arrays = layout.choose(
            container, variable, polarizations or 2, not may_be_real, "--variable"
        )
    except ValueError:
        if container.cut_off:  # which is why its channels differ
            raise ValueError(f"{container.path}: is cut off: it {container.cut_off}") from None
        raise
    if not arrays[0].rows:
        raise ValueError(
            f"{container.path}: holds no samples" + "; it is cut off" * bool(container.cut_off)
        )
    arrays = scales.applied(container, arrays)
    arrays = layout.without_times(container, arrays, may_be_real or not polarizations)
    allowed = {2 * polarizations: polarizations} if polarizations else {1: 1, 2: 1, 4: 2}
    if polarizations and may_be_real and not arrays[0].is_complex:
        allowed[polarizations] = polarizations
    if _parts(arrays) not in allowed:
        raise layout.refuse_layout(container, arrays, polarizations or 1, "--variable")
    polarizations = allowed[_parts(arrays)]
    layout.check_parts(container, arrays)
    rate = layout.sample_rate_of(container, arrays, variable is not None)
    return Capture(container, arrays, polarizations, rate)
