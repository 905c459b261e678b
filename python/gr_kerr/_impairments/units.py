# SPDX-License-Identifier: GPL-3.0-or-later
"""A figure and its margin, as text."""

import math

_PREFIXES = dict(zip(range(-4, 5), (*"pnum", "", *"kMGT"), strict=True))
_UNITS = {"_db": "dB", "_deg": "deg", "_rad_s": "rad/s", "_hz": "Hz", "_s": "s"}


def quantity(name: str, value: float, margin: float) -> str:
    """In the unit that ends the name, with the digits that the margin bears out."""
    unit, power = next(unit for end, unit in _UNITS.items() if name.endswith(end)), 0
    if unit not in ("dB", "deg"):
        power = min(math.floor(math.log10(max(abs(value), 10 * margin, 1.1e-12)) / 3), 4)
    value, margin = value / 1e3**power, margin / 1e3**power
    digits = min(max(-math.floor(math.log10(max(margin, 1e-9) / 2)), 0), 2)
    margin = max(margin, 10**-digits)
    return f"{round(value, digits) + 0:.{digits}f} +- {margin:.{digits}f} {_PREFIXES[power]}{unit}"
