# SPDX-License-Identifier: GPL-3.0-or-later
"""A figure's size, which is checked before the work that the figure shows."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from . import _checks


class Size(NamedTuple):
    """In inches. With no height, a figure takes what it needs."""

    width: float
    height: float | None = None


def checked_size(size: Any) -> Size | None:
    if size is None:
        return None
    sides = [*size] if isinstance(size, Iterable) and not isinstance(size, str) else [size]
    if not 1 <= len(sides) <= 2:
        raise ValueError(f"size: must be a width in inches, or a width and a height, not {size!r}")
    width, height = (*sides, None)[:2]
    return Size(
        _checks.real("size: the width in inches", width, 2.5, 30),
        None if height is None else _checks.real("size: the height in inches", height, 1, 30),
    )
