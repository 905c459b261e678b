# SPDX-License-Identifier: GPL-3.0-or-later
"""Keysight's layout of HDF5: a group a channel, with a dataset for each segment."""

import dataclasses
import re
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from .base import Array, Container
from .instruments import segment_shifts

_DATASET = re.compile(r"(Waveforms/[^/]+)/[^/]*?(?:Seg(\d+))?Data")


def _chained_blocks(segments: list[Array], rows_each: int) -> Iterator[np.ndarray]:
    held: list[np.ndarray] = []
    held_rows = 0
    for block in (block for segment in segments for block in segment.blocks(rows_each)):
        held.append(block)
        held_rows += len(block)
        if held_rows >= rows_each:
            whole, rest = np.split(np.concatenate(held), [rows_each])
            held, held_rows = [rest], len(rest)
            yield whole
    if held_rows:
        yield np.concatenate(held)


def _chained(name: str, segments: list[Array]) -> Array:
    rows, blocks = sum(segment.rows for segment in segments), partial(_chained_blocks, segments)
    return dataclasses.replace(segments[0], name=name, rows=rows, blocks=blocks)


def gather_channels(container: Container, file: Any) -> None:
    """Joins each channel's segments into one array. It leaves any other file as it is."""
    channels: dict[str, dict[int, Array]] = {}
    for array in container.arrays:
        if found := _DATASET.fullmatch(array.name):
            channels.setdefault(found[1], {})[int(found[2] or 1)] = array
    if not channels:
        return
    container.aliases, container.arrays, container.are_columns = container.arrays, [], True
    for name in sorted(channels):
        segments = [array for _, array in sorted(channels[name].items())]
        if len(segments) < (stated := int(np.max(file[name].attrs.get("NumSegments", 0)))):
            container.cut_off = f"holds {len(segments)} segments, and its header says {stated}"
        container.scales.get(name, {}).pop("level", None)  # its YOrg is the volts at code 0
        rate = container.sample_rates.get(f"{name}/XInc")
        starts_s = [float(file[a.name].attrs.get("SegmentedTimeTag", 0)) for a in segments]
        shifts = segment_shifts([a.rows for a in segments], starts_s, rate and 1 / rate)
        if container.arrays and shifts.keys() != container.shifts.keys():
            raise ValueError("its channels' segments differ")
        container.shifts = shifts
        container.arrays.append(_chained(name, segments))
