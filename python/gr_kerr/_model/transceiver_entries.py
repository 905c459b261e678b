# SPDX-License-Identifier: GPL-3.0-or-later
"""The elements of a link's `transmitter` and `front_end`, as it keeps them."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from .. import _checks
from .._files.user_digest import digest_of
from .._files.user_function import CALLABLE, IN_FILE, Code, stem_of
from . import entries
from .entries import KIND, NAME, Entry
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
    "iq_modulator": {"drive_rad": number(None, 1e-3, 10, "Drive", "rad")},
}


class FunctionName(str):
    """The kind of an element that is a user's function. It is stored and shown as text, and takes
    its code along through copies of the entry. See `user_elements`."""

    code: Code | None

    def __new__(cls, name: str, code: Code | None = None) -> "FunctionName":
        made = super().__new__(cls, name)
        made.code = code
        return made

    def __eq__(self, other: object) -> bool:
        theirs = getattr(other, "code", None)
        return str(self) == str(other) and (not (self.code and theirs) or self.code == theirs)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(str(self))

    def __reduce__(self) -> Any:
        return FunctionName, (str(self), self.code)

    def __deepcopy__(self, _: Any) -> "FunctionName":
        return self


def place_of(end: str, number: int) -> str:
    return f"{end}: element {number}"


def _checked_kind(name: str, kind: Any) -> str:
    if isinstance(kind, FunctionName):
        return kind
    if callable(kind):
        stem = f"{stem_of(kind)}()"
        return FunctionName(stem, Code(stem, digest_of(kind), function=kind))
    if isinstance(kind, str) and (IN_FILE.fullmatch(kind) or CALLABLE.fullmatch(kind)):
        return FunctionName(kind)
    try:
        return _checks.choice(name, kind, KEYS)
    except ValueError as cause:
        raise ValueError(f"{cause}, or FILE.py:function") from None


def keys_of(kind: str) -> dict[str, Field]:
    return KEYS.get(kind, {})


def _keys_given(entry: Mapping[str, Any]) -> list[str]:
    return [key for key, value in entry.items() if key not in (KIND, NAME) and value is not None]


def checked_entry(place: str, entry: Any) -> Entry:
    entries.check_mapping(place, entry, _EXAMPLE)
    kind = _checked_kind(f"{place}: {KIND}", entry.get(KIND))
    if not (keys := keys_of(kind)) and (others := _keys_given(entry)):
        raise ValueError(f"{place}: {kind} is a function, and takes no keys such as {others[0]!r}")
    required = [name for name, key in keys.items() if key.default is None]
    given = {**entry, KIND: kind} if keys else {KIND: kind, NAME: entry.get(NAME)}
    return Entry(entries.checked_element(place, given, keys, required))


def checked_end(name: str, given: Any) -> tuple[Entry, ...] | None:
    """An empty list is an ideal end, as None is."""
    entries.check_list(name, given, "an element", _EXAMPLE)
    if len(given) > MAX_ENTRIES:
        raise ValueError(f"{name}: has {len(given)} elements, and the limit is {MAX_ENTRIES}")
    checked = (checked_entry(place_of(name, k), entry) for k, entry in enumerate(given, 1))
    return tuple(checked) or None


def slips(end: str, elements: Sequence[Entry] | None) -> Iterator[str]:
    for count, entry in enumerate(elements or (), 1):
        yield from entries.slips(place_of(end, count), entry, keys_of(entry[KIND]))


def is_linear(elements: Sequence[Entry] | None) -> bool:
    return all(entry[KIND] in ("lowpass", "iq_imbalance") for entry in elements or ())
