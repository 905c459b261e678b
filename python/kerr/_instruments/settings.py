# SPDX-License-Identifier: GPL-3.0-or-later
"""The instruments' parameters. A name has one meaning and one check in all of them."""

import math
import numbers
from collections.abc import Callable, Mapping
from functools import partial
from types import SimpleNamespace
from typing import Any

from gr_kerr import _checks

MOST_SAMPLES = 2**20  # of a record; one transform of it takes about 50 ms
# What an input may be: the title of its axis, and its unit.
SIGNALS = {"light": ("Power", "W"), "current": ("Current", "A"), "voltage": ("Voltage", "V")}
Check = Callable[[str, Any], Any]


def _real(least: float, most: float) -> Check:
    return partial(_checks.real, least=least, most=most)


def _integer(least: int, most: int) -> Check:
    return partial(_checks.integer, least=least, most=most)


def _optional(check: Check) -> Check:
    return lambda name, value: None if value is None else check(name, value)


def _axis(name: str, value: Any) -> str:
    return {"nm": "nm", "thz": "THz", "offset": "offset"}[
        _checks.choice(name, value, ("nm", "thz", "offset"))
    ]


def _range(name: str, value: Any) -> tuple[float, float]:
    ends = _checks.vector(name, value, float)
    if len(ends) != 2 or not -300 <= ends[0] < ends[1] <= 300:
        raise ValueError(f"{name}: must be two rising numbers from -300 to 300, not {value!r}")
    return ends[0], ends[1]


def _named_numbers(name: str, value: Any) -> dict[str, float]:
    """Those that are None or NaN are left out."""
    if not isinstance(value, Mapping | None):
        raise ValueError(f"{name}: must be a dict of names and numbers, not {value!r}")
    given = {key: number for key, number in (value or {}).items() if number is not None}
    for key, number in given.items():
        if not isinstance(key, str) or not isinstance(number, numbers.Real):
            raise ValueError(f"{name}: must map names to numbers, not {key!r} to {number!r}")
    return {key: float(number) for key, number in given.items() if not math.isnan(number)}


_FREQUENCY = _real(1e-6, 1e15)
_CHECKS: dict[str, Check] = {
    "sample_rate": _FREQUENCY,
    "symbol_rate": _FREQUENCY,
    "resolution_hz": _optional(_FREQUENCY),
    "span_hz": _optional(_FREQUENCY),
    "span_s": _optional(_real(1e-15, 1e9)),
    "length_km": _real(0, 1e6),
    "wavelength_nm": _real(100, 1e5),
    "taps": _integer(2, 1024),
    "levels": _integer(2, 8),
    "polarizations": _integer(1, 2),
    "samples": _integer(64, MOST_SAMPLES),
    "symbols": _integer(512, 2**16),
    "axis": _axis,
    "domain": partial(_checks.choice, choices=("time", "frequency")),
    "signal": partial(_checks.choice, choices=SIGNALS),
    "mirrored": _checks.truth,
    "range_dbm": _range,
    "markers_hz": _named_numbers,
    "theory": _named_numbers,
    "title": lambda _, value: str(value),
}
Settings = SimpleNamespace


def checked(given: Mapping[str, Any]) -> Settings:
    settings = Settings(**{name: _CHECKS[name](name, value) for name, value in given.items()})
    if not is_light(settings) and settings.polarizations != 1:
        raise ValueError(f"polarizations: must be 1 for a {settings.signal}, which has none")
    return settings


def is_light(settings: Settings) -> bool:
    return getattr(settings, "signal", "light") == "light"


def span_samples(settings: Settings, most: int) -> int:
    """Of a display that shows `span_s`, or 256 samples without one."""
    count = 256 if settings.span_s is None else round(settings.span_s * settings.sample_rate)
    if not 8 <= count <= most:
        raise ValueError(
            f"span_s: must hold from 8 to {most} samples, and {settings.span_s:g} s holds "
            f"{count:g} at a sample_rate of {settings.sample_rate:g} Hz"
        )
    return count
