# SPDX-License-Identifier: GPL-3.0-or-later
"""Varied fields that do not reach the simulated link, and would give a flat curve."""

from collections.abc import Iterator, Sequence
from typing import Any

from .._model.channel_plan import SIGNAL_KEYS
from .._model.elements import Amplifier, Fiber
from .._model.entries import KIND, NAME
from .._model.link import Link, grid_of, line_of
from .._model.named_keys import is_of_element
from .._model.route_entries import kinds_of
from .._scoring.varied import Vary
from .._simulation.channel import NEIGHBOUR_FIELDS
from .settings import Settings

_DISPERSION = {"beta2_ps2_km", "dispersion_ps_nm_km"}  # a span's entry overrides both with either
_OF_SPANS = {*Fiber.link_keys, "raman_per_w_km_thz", "pmd_ps_sqrt_km"}
_OF_FIBRE = {*_OF_SPANS, "gamma_slope_per_w_km_thz"} - {"span_km"}
_OF_INTERFERERS = ("interferer_power_dbm", "interferer_constellation", "raman_per_w_km_thz")
_LOADED = "osnr_db sets the noise at the receiver, whatever share of it is the EDFAs'"


def diagnostics(cases: Sequence[Settings], vary: Vary) -> Iterator[str]:
    stride = len(cases)
    for name, values in vary.items():
        stride //= len(values)
        if len(values) < 2:
            continue
        link = cases[0].link
        along = [case.link for case in cases[: stride * len(values) : stride]]  # all else is fixed
        causes = [_cause_for_sps(cases)] if name == "sps" else [_cause(name, c) for c in cases]
        users, overriding = _users(link, name)
        if all(causes):
            yield f"vary: {name} has no effect, as {causes[0]}"
        elif 2 * overriding > users:
            yield (
                f"vary: {name} changes only {users - overriding} of the {users} "
                f"{_noun(link, name)}s, as the route sets it in the others"
            )
        elif link.channels and name in (*SIGNAL_KEYS, "interferer_constellation"):
            yield from _of_a_plan(name, along)


def _users(link: Link, name: str) -> tuple[int, int]:
    """How many of the route's entries take that field, and how many of those set it themselves."""
    names = _DISPERSION if name in _DISPERSION else {name}
    users = [e for e in link.route or () if any(name in kind.link_keys for kind in kinds_of(e))]
    return len(users), sum(not names.isdisjoint(entry) for entry in users)


def _noun(link: Link, name: str) -> str:
    has_elements = any(KIND in entry for entry in link.route or ())
    return "amplifier" if has_elements and name in Amplifier.link_keys else "span"


def _of_a_plan(name: str, links: Sequence[Link]) -> Iterator[str]:
    key = name.removeprefix("interferer_")
    each = zip(*(grid_of(link).signals for link in links), strict=True)
    changes = [len({getattr(signal, key) for signal in signals}) > 1 for signals in each]
    if not any(changes):
        yield f"vary: {name} has no effect, as channels sets it; leave it out of the channels"
    elif not changes[0] and name == key:
        yield (
            f"vary: {name} changes {sum(changes)} of the other channels, but not the channel under "
            "test, for which channels sets it"
        )


def _cause_for_sps(cases: Sequence[Settings]) -> str | None:
    rates = {case.channel_model.as_sent(case.link).sps for case in cases}
    return f"each link is simulated at {rates.pop()} sps" if len(rates) == 1 else None


def _cause(name: str, case: Settings) -> str | None:
    link, line = case.link, line_of(case.link)
    if is_of_element(name):
        return _cause_for_key(link, *name.rsplit(".", 1))
    if link.route and name == "spans":
        return f"the route has {link.spans}"
    if link.channels and (name == "interferers" or (name == "spacing_hz" and link.interferers)):
        return "channels gives the carriers"
    users, overriding = _users(link, name)
    if users == overriding > 0:
        return f"the route sets it in every {_noun(link, name)}; leave it out of the route"
    if name in _OF_SPANS and not link.spans:
        return "there are no spans"
    is_of_amplifiers = name == "noise_figure_db" or (name == "wavelength_nm" and not link.spans)
    if is_of_amplifiers and not line.of_kind(Amplifier):
        return "the route has no amplifier" if link.route else "there are no spans"
    if name in _OF_FIBRE and not any(span.km for span in line.fibers):
        return "the spans have no length"
    if name == "noise_figure_db" and link.osnr_db is not None:
        return _LOADED
    if name in _OF_INTERFERERS and not link.interferers:
        return "there are no interferers"
    name = "interferer_power_dbm" if name == "interferer_constellation" else name
    return case.channel_model.why_unused(name, link) if name in NEIGHBOUR_FIELDS else None


def _cause_for_key(link: Link, name: str, key: str) -> str | None:
    route: Sequence[Any] = link.route or ()
    places = [k for k, entry in enumerate(route) if entry.get(NAME) == name]
    ends = (*(link.transmitter or ()), *(link.front_end or ()))
    if not places or any(entry.get(NAME) == name for entry in ends):
        return None
    named = [route[k] for k in places]
    if key in ("noise_figure_db", "osnr_db") and link.osnr_db is not None:
        return _LOADED
    if key in _OF_FIBRE and not any(entry.get("span_km", link.span_km) for entry in named):
        return f"{name} has no length"
    if key == "pump_loss_db_km" and not any(entry.get("raman_gain_db") for entry in named):
        return f"{name} has no Raman gain"
    if key == "tilt_db" and not link.interferers:
        return "there are no interferers"
    # An amplifier's ASE is in proportion to its gain.
    later = (kind for entry in route[places[0] + 1 :] for kind in kinds_of(entry))
    if key in ("loss_db", "gain_db", "power_dbm") and {Fiber, Amplifier}.isdisjoint(later):
        return f"no fibre or amplifier follows {name}, so it scales the signal and the noise alike"
    return None
