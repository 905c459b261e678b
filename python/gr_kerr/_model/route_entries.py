# SPDX-License-Identifier: GPL-3.0-or-later
"""A route as a link keeps it: for each span, the fields in which it differs from the link."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from .elements import SPAN_FIELDS

MAX_SPANS = 1000


class SpanEntry(Mapping[str, float]):
    """A mapping that cannot change, as a link is hashed."""

    def __init__(self, values: Mapping[str, float]) -> None:
        self._values = dict(values)

    def __getitem__(self, name: str) -> float:
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __hash__(self) -> int:
        return hash(frozenset(self._values.items()))

    def __repr__(self) -> str:
        return repr(self._values)


def checked_span(place: str, span: Any, fields: Mapping[str, Any]) -> SpanEntry:
    """`fields` is the table of the link's. A value of None follows the link."""
    if not isinstance(span, Mapping):
        raise ValueError(f"{place}: must be a mapping such as {{'span_km': 80}}, not {span!r}")
    if unknown := [name for name in span if name not in SPAN_FIELDS]:
        raise ValueError(f"{place}: {unknown[0]!r} is not one of {', '.join(SPAN_FIELDS)}")
    given = [name for name in SPAN_FIELDS if span.get(name) is not None]
    if {"beta2_ps2_km", "dispersion_ps_nm_km"} <= {*given}:
        raise ValueError(f"{place}: dispersion_ps_nm_km: give it or beta2_ps2_km, not both")
    return SpanEntry({name: fields[name].checked(f"{place}: {name}", span[name]) for name in given})


def checked_route(name: str, route: Any, fields: Mapping[str, Any]) -> tuple[SpanEntry, ...]:
    if isinstance(route, str | bytes) or not isinstance(route, Sequence):
        raise ValueError(
            f"{name}: must be a list with one mapping a span, such as [{{'span_km': 80}}], not "
            f"{route!r}"
        )
    if not 1 <= len(route) <= MAX_SPANS:
        raise ValueError(f"{name}: must have from 1 to {MAX_SPANS} spans, not {len(route)}")
    return tuple(checked_span(f"{name}: span {k}", span, fields) for k, span in enumerate(route, 1))
