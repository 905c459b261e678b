# SPDX-License-Identifier: GPL-3.0-or-later
"""Joins files that hold a channel each: I and Q; XI, XQ, YI and YQ; or X and Y."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from .capture import Capture
from .containers.base import Array, Container

_RATE_TOLERANCE = 1e-6


def _blocks(capture: Capture, rows: int, rows_each: int) -> Iterator[np.ndarray]:
    pieces = capture.pieces(rows_each)
    for first, piece in zip(range(0, rows, rows_each), pieces, strict=False):
        piece = np.ascontiguousarray(piece[: rows - first])
        yield piece.view(np.float32).reshape(len(piece), -1)
    if rows == capture.length:
        next(pieces, None)  # a checksum is judged at the end


def _channel(capture: Capture, rows: int) -> Array:
    return Array(capture.path.name, rows, 1, not capture.is_real, partial(_blocks, capture, rows))


def _check_alike(first: Capture, other: Capture) -> None:
    both = f"{first.path} and {other.path}"
    if first.is_real != other.is_real:
        raise ValueError(f"{both}: one is real and one complex")
    if first.container.cut_off or other.container.cut_off:
        return
    if first.length != other.length:
        raise ValueError(
            f"{both}: hold {first.length} and {other.length} samples, so they are not channels of "
            "one acquisition"
        )
    if first.gaps != other.gaps:
        raise ValueError(f"{both}: their segments differ, so they are not of one acquisition")


def joined(captures: list[Capture], polarizations: int | None) -> Capture:
    """With no `polarizations` the files tell, and two real ones are I and Q."""
    first, names = captures[0], ", ".join(str(capture.path) for capture in captures)
    for capture in captures:
        if capture.polarizations != 1:
            raise ValueError(
                f"{capture.path}: holds two polarisations, and each of several files must hold one "
                "channel; choose it with --variable"
            )
        _check_alike(first, capture)
    if len({capture.path.resolve() for capture in captures}) < len(captures):
        raise ValueError(f"{names}: a file is given twice")
    rates = [capture.sample_rate for capture in captures if capture.sample_rate]
    if rates and not math.isclose(min(rates), max(rates), rel_tol=_RATE_TOLERANCE):
        raise ValueError(
            f"{names}: their sample rates differ ({min(rates):.9g} and {max(rates):.9g})"
        )
    fitting = {(2, True): (1, 2), (4, True): (2,), (2, False): (2,)}.get(
        (len(captures), first.is_real)
    )
    if not fitting or polarizations not in (None, *fitting):
        raise ValueError(
            f"{names}: are {len(captures)} {'real' if first.is_real else 'complex'} channels, but "
            "one polarisation needs two real files (I, Q), and two need four (XI, XQ, YI, YQ) or "
            "two complex ones (X, Y)"
        )
    rows = min(capture.length for capture in captures)
    arrays = [_channel(capture, rows) for capture in captures]
    container = Container(first.path, "channels", arrays, True, shifts=first.container.shifts)
    return Capture(container, arrays, polarizations or fitting[0], rates[0] if rates else None)
