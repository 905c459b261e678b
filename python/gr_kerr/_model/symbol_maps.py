# SPDX-License-Identifier: GPL-3.0-or-later
"""Sorting a link's points and priors by the symbol map of a `digital.constellation`."""

from typing import Any

from . import constellations
from .link_fields import LinkFields


def relabelled_fields(
    link: LinkFields, tested: list[int] | None, other: list[int] | None
) -> dict[str, Any]:
    """Sorted by the two symbol maps. Each prior stays with its point."""
    other_priors = link.interferer_priors
    if link.interferer_constellation is None:
        other = tested
    elif other_priors is None and other != tested:
        # Once sorted they differ, and `priors` would no longer carry over.
        same_points = link.interferer_constellation == link.constellation
        other_priors = link.priors if same_points else None
    fields = {
        "constellation": (link.constellation, tested),
        "priors": (link.priors, tested),
        "interferer_constellation": (link.interferer_constellation, other),
        "interferer_priors": (other_priors, other),
    }
    return {
        name: constellations.in_label_order(name, values, labels) if values and labels else values
        for name, (values, labels) in fields.items()
    }


def with_priors_as_given(link: LinkFields, changes: dict[str, Any]) -> dict[str, Any]:
    """Puts kept priors in the order of a new constellation that has the same points."""
    kept = {}
    for priors_name, name in (
        ("priors", "constellation"),
        ("interferer_priors", "interferer_constellation"),
    ):
        priors, old = getattr(link, priors_name), getattr(link, name) or link.constellation
        new = changes.get(name, getattr(link, name))
        new = changes.get("constellation") if new is None else new
        if priors and constellations.symbol_map(new):
            points = constellations.checked_constellation(name, new)
            if set(points) == set(old):
                kept[priors_name] = [priors[old.index(point)] for point in points]
    return kept | changes


def not_applied(name: str) -> str:
    return (
        f"{name}: its symbol map is not applied, so a Gray code in it is lost and the "
        "BER may be higher; set apply_symbol_map (Apply Symbol Map in GRC) to True, or "
        "to False to keep the order of its points"
    )
