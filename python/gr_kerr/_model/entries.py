# SPDX-License-Identifier: GPL-3.0-or-later
"""The entries of a link's lists: its route, its channels, and the two ends of its transceiver."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from .field import Field

KIND, NAME = "element", "name"


class Entry(Mapping[str, Any]):
    """A mapping that cannot change, as a link is hashed."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        self._values = dict(values)

    def __getitem__(self, name: str) -> Any:
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __eq__(self, other: object) -> bool:
        return self._values == (other._values if isinstance(other, Entry) else other)

    def __hash__(self) -> int:
        return hash(frozenset(self._values.items()))

    def __repr__(self) -> str:
        return repr(self._values)


def check_list(name: str, entries: Any, noun: str, example: str) -> None:
    if isinstance(entries, str | bytes) or not isinstance(entries, Sequence):
        raise ValueError(
            f"{name}: must be a list with one mapping {noun}, such as [{example}], not {entries!r}"
        )


def check_mapping(place: str, entry: Any, example: str) -> None:
    if not isinstance(entry, Mapping):
        raise ValueError(f"{place}: must be a mapping such as {example}, not {entry!r}")


def checked_keys(
    place: str, entry: Mapping[str, Any], keys: Mapping[str, Field], required: Collection[str] = ()
) -> dict[str, Any]:
    """In the order of `keys`. A value of None is as if it were left out."""
    given = {key: value for key, value in entry.items() if value is not None or key not in keys}
    if unknown := [key for key in given if key not in keys]:
        raise ValueError(f"{place}: {unknown[0]!r} is not one of {', '.join(keys)}")
    if missing := [key for key in required if key not in given]:
        raise ValueError(f"{place}: {missing[0]}: must be given")
    return {key: keys[key].checked(f"{place}: {key}", given[key]) for key in keys if key in given}


def checked_element(
    place: str, entry: Mapping[str, Any], keys: Mapping[str, Field], required: Collection[str] = ()
) -> dict[str, Any]:
    """The same, after its kind and its name, for an entry that may have those."""
    labels = {key: entry[key] for key in (KIND, NAME) if entry.get(key) is not None}
    if not isinstance(name := labels.get(NAME, "-"), str) or not name.strip():
        raise ValueError(f"{place}: name: must be text, not {name!r}")
    rest = {key: value for key, value in entry.items() if key not in (KIND, NAME)}
    return labels | checked_keys(place, rest, keys, required)


def slips(place: str, entry: Entry, keys: Mapping[str, Field]) -> Iterator[str]:
    """Warnings of values that look to be in the wrong unit."""
    for key in filter(keys.__contains__, entry):
        values = entry[key] if isinstance(entry[key], tuple) else (entry[key],)
        if keys[key].slip and (found := keys[key].diagnose(f"{place}: {key}", values[0])):
            yield found


def to_json(entries: Sequence[Entry] | None) -> list[dict[str, Any]] | None:
    return None if entries is None else [dict(entry) for entry in entries]
