# SPDX-License-Identifier: GPL-3.0-or-later
"""Tables for the terminal."""

from collections.abc import Container, Sequence


def aligned(
    rows: Sequence[Sequence[str]],
    gap: str = "  ",
    least_widths: Sequence[int] | None = None,
    to_the_left: Container[str] = (),
) -> list[str]:
    """The first row holds the headings, by which `to_the_left` names its columns."""
    columns = []
    for least, *cells in zip(least_widths or [0] * len(rows[0]), *rows, strict=True):
        width = max(least, *map(len, cells))
        pad = str.ljust if cells[0] in to_the_left else str.rjust
        columns.append([pad(cell, width) for cell in cells])
    return [*map(gap.join, zip(*columns, strict=True))]
