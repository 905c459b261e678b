# SPDX-License-Identifier: GPL-3.0-or-later
"""NAME.KEY: a key of the elements that have that name, which a sweep may vary."""

from collections.abc import Iterator, Mapping
from typing import Any

from . import route_entries, transceiver_entries
from .entries import KIND, NAME, Entry
from .field import Field
from .link import Link
from .link_fields import KEYWORDS

_LISTS = ("route", *transceiver_entries.ENDS)


def _named(link: Link) -> Iterator[tuple[str, Entry]]:
    for field in _LISTS:
        yield from ((field, entry) for entry in getattr(link, field) or () if NAME in entry)


def _keys(field: str, entry: Entry) -> dict[str, Field]:
    if field == "route":
        return route_entries.keys_of(entry.get(KIND), KEYWORDS)
    return transceiver_entries.keys_of(entry[KIND])


def is_of_element(name: Any) -> bool:
    return isinstance(name, str) and "." in name


def key_named(link: Link, dotted: str) -> Field:
    """A keyword of the link, or a key that every element of that name has."""
    if not is_of_element(dotted):
        return KEYWORDS[dotted]
    name, _, key = dotted.rpartition(".")
    tables = [_keys(field, entry) for field, entry in _named(link) if entry[NAME] == name]
    if not tables:
        names = ", ".join(dict.fromkeys(entry[NAME] for _, entry in _named(link)))
        raise ValueError(
            f"{dotted}: no element has the name {name!r}; "
            + (f"the names are {names}" if names else "give one a name")
        )
    for keys in tables:
        if key not in keys:
            raise ValueError(f"{dotted}: {key!r} is not one of {', '.join(keys) or 'its keys'}")
    return tables[0][key]


def with_values(link: Link, values: Mapping[str, Any]) -> Link:
    """`link.replace`, which also takes NAME.KEY."""
    changes = {name: value for name, value in values.items() if not is_of_element(name)}
    for dotted in filter(is_of_element, values):
        key_named(link, dotted)
        name, _, key = dotted.rpartition(".")
        for field in {field for field, entry in _named(link) if entry[NAME] == name}:
            changes[field] = [
                _with(entry, key, values[dotted]) if entry.get(NAME) == name else entry
                for entry in changes.get(field, getattr(link, field))
            ]
    return link.replace(**changes) if changes else link


def _with(entry: Mapping[str, Any], key: str, value: Any) -> dict[str, Any]:
    """The key displaces any other that would set the same thing."""
    rivals = [other for pair in route_entries.ALTERNATIVES if key in pair for other in pair]
    return {**entry, **dict.fromkeys(filter(entry.__contains__, rivals)), key: value}
