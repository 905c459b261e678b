# SPDX-License-Identifier: GPL-3.0-or-later
"""The elements of a link's `transmitter` and `front_end`, as it keeps them."""

from typing import Any

from .. import _checks
from . import entries
from .entries import KIND, Entry
from .field import NOT_GHZ, WHOLE, Field, Slip, number

ENDS = ("transmitter", "front_end")
MAX_ENTRIES = 32
_EXAMPLE = "{'element': 'converter', 'bits': 6}"
KEYS: dict[str, dict[str, Field]] = {
    "converter": {
        "bits": number(None, 1, 24, "Bits", "", kind=WHOLE),
        "clip_db": number(10.0, -20, 60, "Clipping", "dB"),
    },
    "lowpass": {
        "bandwidth_hz": number(None, 1e-3, 1e16, "Bandwidth", "Hz", slip=NOT_GHZ),
        "order": number(4, 1, 12, "Order", "", kind=WHOLE),
    },
    "iq_imbalance": {
        "gain_db": number(0.0, -20, 20, "Gain", "dB"),
        "phase_rad": number(0.0, -1.5, 1.5, "Phase", "rad"),
        "skew_s": number(0.0, -1e3, 1e3, "Skew", "s", slip=Slip("s, not ps", at_least=1e-2)),
    },
    "iq_modulator": {"drive_rad": number(None, 1e-6, 10, "Drive", "rad")},
}


def keys_of(kind: str) -> dict[str, Field]:
    return KEYS.get(kind, {})


def checked_entry(place: str, entry: Any) -> Entry:
    entries.check_mapping(place, entry, _EXAMPLE)
    kind = _checks.choice(f"{place}: {KIND}", entry.get(KIND), KEYS)
    required = [name for name, key in KEYS[kind].items() if key.default is None]
    return Entry(entries.checked_element(place, {**entry, KIND: kind}, KEYS[kind], required))


def checked_end(name: str, given: Any) -> tuple[Entry, ...] | None:
    """An empty list is an ideal end, as None is."""
    entries.check_list(name, given, "an element", _EXAMPLE)
    if len(given) > MAX_ENTRIES:
        raise ValueError(f"{name}: has {len(given)} elements, and the limit is {MAX_ENTRIES}")
    checked = (checked_entry(f"{name}: element {k}", entry) for k, entry in enumerate(given, 1))
    return tuple(checked) or None
