# SPDX-License-Identifier: GPL-3.0-or-later
"""Numbers as an instrument shows them."""

import math
from typing import Any

import numpy as np

NOTHING = "\N{EN DASH}"
_PREFIXES = dict(enumerate(["f", "p", "n", "\N{MICRO SIGN}", "m", "", "k", "M", "G", "T"], -5))


def dbm(watts: Any) -> Any:
    with np.errstate(divide="ignore"):
        return 10 * np.log10(watts) + 30


def prefixed(size: float, unit: str) -> tuple[float, str]:
    """The multiple of `unit` in which `size` is from 1 to 1000, and its name."""
    thousands = math.floor(math.log10(abs(size)) / 3) if size else 0
    thousands = min(max(thousands, min(_PREFIXES)), max(_PREFIXES))
    return 1e3**thousands, _PREFIXES[thousands] + unit


def quantity_text(value: float, unit: str) -> str:
    """As 12.3 ps, -3.01 dBm, or 6.25 with no unit."""
    if unit == "dBm" and value == -math.inf:
        return "dark"
    if not math.isfinite(value):
        return "\N{INFINITY}" if value > 0 else NOTHING
    if unit == "dBm":
        return f"{round(value, 2) + 0.0:.2f} dBm"
    if not unit:
        return f"{round(value, 2) + 0.0:.{2 if value < 10 else 1 if value < 100 else 0}f}"
    value = float(f"{value:.3g}")  # first, or 999.9 would not reach the next prefix
    multiple, name = prefixed(value, unit)
    return f"{f'{value / multiple:#.3g}'.rstrip('.')} {name}"
