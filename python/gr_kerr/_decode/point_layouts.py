# SPDX-License-Identifier: GPL-3.0-or-later
"""Layouts that only recovered points have: X and Y in turn, and real ones."""

import dataclasses
import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np

from .._captures.capture import Capture
from .._captures.containers.base import Array


def _paired_blocks(capture: Capture, rows_each: int) -> Iterator[np.ndarray]:
    for piece in capture.pieces(2 * rows_each):
        if periods := len(piece) // 2:
            yield np.ascontiguousarray(piece[: 2 * periods]).view(np.float32).reshape(periods, -1)


def in_turn(capture: Capture) -> Capture:
    """Two polarisations from one column, as the demodulators give them."""
    rows, shifts = capture.length // 2, capture.container.shifts
    if not rows or any(row % 2 or shift % 2 for row, shift in shifts.items()):
        raise ValueError(
            f"{capture.path}: its one column is taken as X and Y in turn, but it has a segment "
            "or a gap of an odd length"
        )
    if capture.length % 2:
        warnings.warn(
            f"{capture.path}: its one column is taken as X and Y in turn, so the last of its "
            f"{capture.length} points has no partner, and is left out",
            stacklevel=2,
        )
    stored = dataclasses.replace(capture, full_scale=1.0, conjugate=False, carrier_hz=None)
    blocks = partial(_paired_blocks, stored)
    halved = {row // 2: shift // 2 for row, shift in shifts.items()}
    return dataclasses.replace(
        capture,
        container=dataclasses.replace(capture.container, shifts=halved),
        arrays=[Array(capture.arrays[0].name, rows, 2, not stored.is_real, blocks)],
        polarizations=2,
    )
