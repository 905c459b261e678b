# SPDX-License-Identifier: GPL-3.0-or-later
"""A link's `channels`: any carriers, each with its own power, symbol rate and format."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from . import entries, pulses
from .entries import Entry
from .field import NOT_GHZ, POINTS, Field, number
from .grid import Carrier
from .signal import Signal

MAX_CHANNELS = 512
SIGNAL_KEYS = ("symbol_rate", "rolloff", "constellation")  # the link's, unless a channel has them
_EXAMPLE = "{'offset_hz': 50e9}"
_KEYS = {
    "offset_hz": number(None, -1e14, 1e14, "Offset", "Hz", slip=NOT_GHZ),
    "power_offset_db": number(0.0, -60, 60, "Power Offset", "dB"),
}


def keys_of(fields: Mapping[str, Field]) -> dict[str, Field]:
    """`fields` is the table of the link's."""
    return _KEYS | {name: fields[name] for name in SIGNAL_KEYS}


def checked_channel(place: str, channel: Any, fields: Mapping[str, Field]) -> Entry:
    entries.check_mapping(place, channel, _EXAMPLE)
    return Entry(entries.checked_keys(place, channel, keys_of(fields), ["offset_hz"]))


def checked_channels(name: str, channels: Any, fields: Mapping[str, Field]) -> tuple[Entry, ...]:
    entries.check_list(name, channels, "a channel", _EXAMPLE)
    if not 1 <= len(channels) <= MAX_CHANNELS:
        raise ValueError(f"{name}: must have from 1 to {MAX_CHANNELS}, not {len(channels)}")
    checked, taken = [], dict[float, int]()
    for k, channel in enumerate(channels):
        checked.append(checked_channel(place := f"{name}: channel {k}", channel, fields))
        if (first := taken.setdefault(checked[-1]["offset_hz"], k)) != k:
            raise ValueError(f"{place}: offset_hz: is the same as channel {first}'s")
    return tuple(checked)


def _with_points(channel: Mapping[str, Any], convert: Any) -> dict[str, Any]:
    return {k: convert(value) if k == "constellation" else value for k, value in channel.items()}


def to_json(channels: Sequence[Entry] | None) -> Any:
    return channels and [_with_points(channel, POINTS.to_json) for channel in channels]


def from_json(stored: Any) -> Any:
    return stored and [_with_points(channel, POINTS.from_json) for channel in stored]


def _rising(channels: Sequence[Entry]) -> list[int]:
    return sorted(range(len(channels)), key=lambda k: channels[k]["offset_hz"])


def _own_place(fields: Mapping[str, Any]) -> int:
    channels, own = fields["channels"], fields["own_channel"]
    return _rising(channels)[(len(channels) - 1) // 2] if own is None else int(own)


def settled_fields(fields: Mapping[str, Any]) -> dict[str, Any]:
    """A link's own fields describe the channel under test, so they take its values. The channels
    that followed them are given the old ones."""
    channels = fields["channels"]
    if _own_place(fields) >= len(channels):
        raise ValueError(
            f"own_channel: must be from 0 to {len(channels) - 1}, as channels has "
            f"{len(channels)}, not {fields['own_channel']}"
        )
    for k, channel in enumerate(channels if fields["pulse"] != pulses.RRC else ()):
        if key := next((key for key in ("symbol_rate", "rolloff") if key in channel), None):
            raise ValueError(f"channels: channel {k}: {key}: needs the pulse rrc")
    own = channels[_own_place(fields)]
    changed = {key: own[key] for key in SIGNAL_KEYS if own.get(key, fields[key]) != fields[key]}
    kept = {key: fields[key] for key in changed}
    if fields["interferer_constellation"] is not None:  # which the others follow
        kept.pop("constellation", None)
    filled = tuple(Entry({**channel, **kept, **channel}) for channel in channels)
    return {**changed, "channels": filled, "interferers": len(channels) - 1}


def overridden(fields: Mapping[str, Any], changes: Mapping[str, Any]) -> Iterator[str]:
    """Warnings of the changes to a link that its plan keeps from the channel under test."""
    channels = fields["channels"]
    own = channels[_own_place({**fields, **changes, "channels": channels})]
    for name in (*filter(own.__contains__, SIGNAL_KEYS), *["spacing_hz"] * (len(channels) > 1)):
        if name in changes and not np.array_equal(changes[name], own.get(name, fields[name])):
            is_for_all = name not in own or all(name in channel for channel in channels)
            whom = "" if is_for_all else " by the channel under test"
            yield f"{name}: is ignored{whom}, as channels sets it"


def slips(channels: Sequence[Entry], fields: Mapping[str, Field]) -> Iterator[str]:
    """Only the first, as a wrong unit is likely in all."""
    keys = keys_of(fields)
    each = (entries.slips(f"channels: channel {k}", c, keys) for k, c in enumerate(channels))
    yield from [found for slips in each for found in slips][:1]


def carriers(fields: Mapping[str, Any], tested: Signal, other: Signal) -> tuple[Carrier, ...]:
    """The channel under test's first. `other` is the signal of an interferer that states none."""
    channels, own = fields["channels"], _own_place(fields)
    made = {other: other, tested: tested}  # signals that are alike share their tables

    def signal_of(channel: Entry) -> Signal:
        signal = dataclasses.replace(other, **{k: channel[k] for k in SIGNAL_KEYS if k in channel})
        if signal.constellation != other.constellation:
            is_shared = signal.constellation == tested.constellation
            signal = signal.replace(priors=tested.priors if is_shared else None)
        return made.setdefault(signal, signal)

    return tuple(
        Carrier(
            channels[k]["offset_hz"],
            channels[k].get("power_offset_db", 0.0),
            tested if k == own else signal_of(channels[k]),
            k,
        )
        for k in (own, *(k for k in _rising(channels) if k != own))
    )
