# SPDX-License-Identifier: GPL-3.0-or-later
"""What the instruments' own formats share: codes that become volts, and segments.

The libraries that read these formats load a file whole, and some need another NumPy.
"""

import dataclasses
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .base import Array, Container, Extent, converted, size_of, stored_array


class Trace(NamedTuple):
    """One channel, as a header describes it."""

    name: str
    extents: list[Extent]  # one a segment
    starts_s: list[float]  # of each segment
    scalar: np.dtype
    interval_s: float | None
    gain: float = 1.0
    offset: float = 0.0


def damaged(path: Path, cause: str) -> ValueError:
    return ValueError(f"{path}: is cut off or damaged ({cause})")


def _scaled(gain: float, offset: float, block: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        return block.astype(float) * gain + offset


def in_volts(array: Array, gain: float, offset: float) -> Array:
    return converted(array, partial(_scaled, gain, offset))


def check_scale(path: Path, gain: float, offset: float = 0.0) -> None:
    if not (1e-30 < abs(gain) < 1e30 and abs(offset) < 1e30):
        raise damaged(path, f"its gain is {gain:g} and its offset {offset:g}")


def _pairs(array: Array, rows_each: int) -> Iterator[np.ndarray]:
    return (b[: len(b) // 2 * 2].reshape(-1, 2) for b in array.blocks(2 * rows_each) if len(b) > 1)


def paired(container: Container) -> None:
    """Its one real array has I and Q in turn, and its rate counts both."""
    (array,) = container.arrays
    rows, spare = divmod(array.rows, 2)
    if spare and not container.cut_off:
        container.cut_off = "ends between an I and its Q"
    container.arrays = [Array(array.name, rows, 1, True, partial(_pairs, array))]
    container.sample_rates = {name: rate / 2 for name, rate in container.sample_rates.items()}
    container.shifts = {row // 2: -(-shift // 2) for row, shift in container.shifts.items()}


def segment_shifts(
    lengths: Sequence[int], starts_s: Sequence[float], interval_s: float | None
) -> dict[int, int]:
    """Each segment has its own trigger, so there is a gap even where the times tell of none."""
    shifts, row, shift = {}, 0, 0
    for length, start_s in zip(lengths, starts_s[1:], strict=False):
        row += length
        place = (start_s - starts_s[0]) / interval_s if interval_s else 0.0
        shifts[row] = shift = max(shift + 1, round(place) - row if abs(place) < 2**60 else 0)
    return shifts


def container_of(path: Path, format_name: str, traces: list[Trace]) -> Container:
    container, size_bytes = Container(path, format_name, [], are_columns=True), size_of(path)
    for trace in traces:
        check_scale(path, trace.gain, trace.offset)
        if trace.interval_s is not None and not 1e-18 < trace.interval_s < 1e9:
            raise damaged(path, f"its samples are {trace.interval_s:g} s apart")
        if any(start < 0 or rows < 0 for start, rows in trace.extents):
            raise damaged(path, "it has a negative length")
        present = [
            (start, min(rows, (size_bytes - start) // trace.scalar.itemsize))
            for start, rows in trace.extents
            if start < size_bytes
        ]
        array = stored_array(path, present, trace.scalar, 1, False)
        lengths = [rows for _, rows in trace.extents]
        if array.rows < sum(lengths):
            container.cut_off = f"holds {array.rows} samples, and its header says {sum(lengths)}"
        array = dataclasses.replace(array, name=trace.name)
        container.arrays.append(in_volts(array, trace.gain, trace.offset))
        if trace.interval_s:
            container.sample_rates[f"{trace.name}/interval"] = float(f"{1 / trace.interval_s:.15g}")
        shifts = segment_shifts(lengths, trace.starts_s, trace.interval_s)
        if trace is traces[0]:
            container.shifts = shifts
        elif not shifts.keys() <= container.shifts.keys():
            raise damaged(path, "its channels' segments differ")
    return container
