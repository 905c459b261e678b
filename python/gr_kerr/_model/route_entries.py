# SPDX-License-Identifier: GPL-3.0-or-later
"""A route as a link keeps it: its spans and elements, each with the keys that were given."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from .. import _checks
from . import entries
from .elements import ELEMENTS, SPAN, SPAN_FIELDS, Element, Fiber
from .entries import KIND, Entry
from .field import Field

MAX_SPANS, MAX_ENTRIES = 1000, 10_000
SpanEntry = Entry  # the name in a released link's pickle
_EXAMPLE = "{'span_km': 80}"
ALTERNATIVES = (("dispersion_ps_nm_km", "beta2_ps2_km"), ("gain_db", "power_dbm"))


def kinds_of(entry: Entry) -> tuple[type[Element], ...]:
    return (ELEMENTS[entry[KIND]],) if KIND in entry else SPAN


def keys_of(kind: str | None, fields: Mapping[str, Field]) -> dict[str, Field]:
    """Of an entry of that kind, or with None of a span. `fields` is the table of the link's."""
    if kind is None:
        return {name: fields[name] for name in SPAN_FIELDS}
    return {name: fields[name] for name in ELEMENTS[kind].link_keys} | ELEMENTS[kind].keys


def place_of(number: int, entry: Any) -> str:
    """For messages. `number` counts from 1."""
    is_element = isinstance(entry, Mapping) and entry.get(KIND) is not None
    return f"{'element' if is_element else 'span'} {number}"


def checked_entry(place: str, entry: Any, fields: Mapping[str, Field]) -> Entry:
    """A key that is left out follows the link, if that has it."""
    entries.check_mapping(place, entry, _EXAMPLE)
    if (kind := entry.get(KIND)) is not None:
        kind = _checks.choice(f"{place}: {KIND}", kind, ELEMENTS)
    for key in () if kind else (key for key in entry if key not in SPAN_FIELDS):
        if owners := [name for name, each in ELEMENTS.items() if key in each.keys]:
            raise ValueError(
                f"{place}: {key!r} is not one of a span's keys; it needs the element "
                + " or ".join(owners)
            )
    required = ELEMENTS[kind].required if kind else ()
    given = entries.checked_element(place, {**entry, KIND: kind}, keys_of(kind, fields), required)
    for first, second in ALTERNATIVES:
        if first in given and second in given:
            raise ValueError(f"{place}: {first}: give it or {second}, not both")
    return Entry(given)


def count_spans(route: Sequence[Entry]) -> int:
    return sum(Fiber in kinds_of(entry) for entry in route)


def is_overridden(route: Sequence[Entry], name: str) -> bool:
    """Whether that is a field of the link which no entry of the route follows."""
    same = next((pair for pair in ALTERNATIVES if name in pair), (name,))
    users = [each for each in route if any(name in kind.link_keys for kind in kinds_of(each))]
    return name in SPAN_FIELDS and all(any(key in each for key in same) for each in users)


def checked_route(name: str, route: Any, fields: Mapping[str, Field]) -> tuple[Entry, ...]:
    entries.check_list(name, route, "a span or element", _EXAMPLE)
    if len(route) > MAX_ENTRIES:
        raise ValueError(f"{name}: has {len(route)} entries, and the limit is {MAX_ENTRIES}")
    checked = tuple(
        checked_entry(f"{name}: {place_of(k, entry)}", entry, fields)
        for k, entry in enumerate(route, 1)
    )
    if not checked or count_spans(checked) > MAX_SPANS:
        raise ValueError(
            f"{name}: must have from 1 to {MAX_SPANS} spans, not {count_spans(checked)}"
        )
    return checked


def slips(route: Sequence[Entry], fields: Mapping[str, Field]) -> Iterator[str]:
    for k, entry in enumerate(route, 1):
        keys = keys_of(entry.get(KIND), fields)
        yield from entries.slips(place := f"route: {place_of(k, entry)}", entry, keys)
        if "pump_loss_db_km" in entry and "raman_gain_db" not in entry:
            yield f"{place}: pump_loss_db_km: has no effect without raman_gain_db"
