# SPDX-License-Identifier: GPL-3.0-or-later
"""--size, for the commands that save figures."""

from typing import Any

import click

from .._figure_size import checked_size
from .sections import option


def _size(_context: Any, _option: Any, text: str | None) -> Any:
    try:
        sides = None if text is None else [float(side) for side in text.lower().split("x")]
    except ValueError:
        raise click.BadParameter(f"{text!r} is not in inches, as 3.5 and 3.5x2.8 are") from None
    return checked_size(sides)


SIZE = option(
    "Output",
    "--size",
    metavar="W[xH]",
    callback=_size,
    help="The figure's width in inches, such as 3.5 for a paper's column, and its height.  "
    "[default: for a screen, and as high as it needs]",
)
