# SPDX-License-Identifier: GPL-3.0-or-later
"""Fields and their values as a paper would write them: "32 GBd"."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

from .._model.constellations import NAMED
from .._model.field import POINTS, Field
from .._model.link import Link
from .._model.named_keys import key_named
from .._scoring.varied import SEED

_PREFIXES = dict(zip(range(-15, 18, 3), [*"fpn\N{MICRO SIGN}m", "", *"kMGTP"], strict=True))
_PREFIXED_UNITS = ("Hz", "Bd", "s")
_COUNTED = {
    "spans": "span",
    "interferers": "interferer",
    "polarizations": "polarisation",
    "sps": "sample",
    "bits": "bit",
}
_SELF_EVIDENT = ("symbol_rate", "constellation", "power_dbm")  # from the value and its unit
_LABELS = {
    "span_km": "span length",
    "beta2_ps2_km": "β₂",
    "gamma_per_w_km": "\N{GREEK SMALL LETTER GAMMA}",
}
_UNSET = {
    "osnr_db": "no noise loading",
    "transceiver_snr_db": "no transceiver noise",
    "entropy_bits": "no PCS",
    "own_channel": "centre channel",
    "slope_ps_nm2_km": "no dispersion slope",
    "priors": "no given priors",
}


def number(value: float, digits: int = 6) -> str:
    return f"{value:.{digits}g}".replace("-", "\N{MINUS SIGN}")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def scaled_unit(unit: str, values: Iterable[float]) -> tuple[str, float]:
    """The unit in which to write those values, and its size."""
    power, most = 0, max(map(abs, values))
    if unit in _PREFIXED_UNITS and most:
        power = min(max(3 * math.floor(math.log10(most) / 3 + 1e-9), -15), 15)
    typeset = unit.replace("^2", "²").replace("sqrt(km)", "√km")
    return _PREFIXES[power] + typeset, 10.0**power


def quantity(value: float, unit: str, digits: int = 6) -> str:
    unit, size = scaled_unit(unit, [value])
    return f"{number(value / size, digits)} {unit.removeprefix('1')}".strip()


def format_name(constellation: Any) -> str:
    """Of a name, a file or points."""
    if not isinstance(constellation, str):
        return f"{len(constellation)} points"
    return constellation.upper() if constellation in NAMED else constellation


def _label(key: str, field: Field) -> str:
    """As within a sentence."""
    return _LABELS.get(key) or re.sub(r"\b(?!Raman)[A-Z](?=[a-z])", _lowered, field.label)


def _lowered(found: re.Match[str]) -> str:
    return found[0].lower()


def phrase(key: str, field: Field, value: Any, element: str = "") -> str:
    """For a field of the link, or with `element` for a key of that."""
    if value is None:
        unset = "" if element else _UNSET.get(key)
        text = unset or f"{_label(key, field)} {field.unset or 'unset'}"
    elif key in _COUNTED:
        text = counted(value, _COUNTED[key]) + " per symbol" * (key == "sps")
    elif key == "own_channel":
        text = f"channel {value}"
    else:
        is_plain = key in _SELF_EVIDENT and not element
        text = f"{_label(key, field)} " * (not is_plain) + _value(key, field, value)
    return f"{element} {text.removeprefix('span ')}" if element else text


def _value(key: str, field: Field, value: Any) -> str:
    if field.kind is POINTS:
        return format_name(value)
    if isinstance(value, tuple):
        low, high = (quantity(end, field.unit, 3) for end in (min(value), max(value)))
        return f"{low} to {high}" if field.limits else f"of {len(value)} values"
    # beta2 is mostly worked out from D, and so has no round value.
    digits = 4 if key == "beta2_ps2_km" else 7
    return value if isinstance(value, str) else quantity(value, field.unit, digits)


def phrases(link: Link, values: Mapping[str, Any]) -> str:
    """Of varied fields, by the names of --vary."""
    return ", ".join(
        f"seed {value}"
        if name == SEED
        else phrase(name.rpartition(".")[2], key_named(link, name), value, name.rpartition(".")[0])
        for name, value in values.items()
    )


def axis_label(link: Link, name: str, unit: str) -> str:
    if name == SEED:
        return "Seed"
    element, _, key = name.rpartition(".")
    label = _label(key, key_named(link, name))
    if element:
        label = f"{element} {label.removeprefix('span ')}"
    elif label[0].isascii():
        label = label[0].upper() + label[1:]
    return f"{label} ({unit})" if unit else label


def launch_powers(powers_dbm: list[float]) -> str:
    """Of a curve that is not against them."""
    low, high = number(powers_dbm[0]), number(powers_dbm[-1])
    return f"at {low} dBm" if low == high else f"each at its best power from {low} to {high} dBm"
