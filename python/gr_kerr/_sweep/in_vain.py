# SPDX-License-Identifier: GPL-3.0-or-later
"""Varied fields that do not reach the simulated link, and would give a flat curve."""

from collections.abc import Iterator, Sequence

from .._model.elements import SPAN_FIELDS
from .._model.link import Link, line_of
from .._scoring.varied import Vary
from .._simulation.channel import NEIGHBOUR_FIELDS
from .settings import Settings

_DISPERSION = {"beta2_ps2_km", "dispersion_ps_nm_km"}  # a span's entry overrides both with either
_OF_FIBRE = {*SPAN_FIELDS, "raman_per_w_km_thz", "pmd_ps_sqrt_km"} - {"span_km", "noise_figure_db"}
_OF_SPANS = {*_OF_FIBRE, "span_km", "noise_figure_db", "wavelength_nm"}


def diagnostics(cases: Sequence[Settings], vary: Vary) -> Iterator[str]:
    for name in (name for name, values in vary.items() if len(values) > 1):
        causes = [_cause_for_sps(cases)] if name == "sps" else [_cause(name, c) for c in cases]
        link = cases[0].link
        if all(causes):
            yield f"vary: {name} has no effect, as {causes[0]}"
        elif 2 * (count := _overriding(link, name)) > link.spans:
            yield (
                f"vary: {name} changes only {link.spans - count} of the {link.spans} spans, as the "
                "route sets it in the others"
            )


def _overriding(link: Link, name: str) -> int:
    """How many of the route's spans set that field themselves."""
    names = _DISPERSION if name in _DISPERSION else {name}
    return sum(not names.isdisjoint(entry) for entry in link.route or ())


def _cause_for_sps(cases: Sequence[Settings]) -> str | None:
    rates = {case.channel_model.as_sent(case.link).sps for case in cases}
    return f"each link is simulated at {rates.pop()} sps" if len(rates) == 1 else None


def _cause(name: str, case: Settings) -> str | None:
    link = case.link
    if link.route and name == "spans":
        return f"the route has {link.spans}"
    if link.route and _overriding(link, name) == link.spans:
        return "the route sets it in every span; leave it out of the route"
    if name in _OF_SPANS and not link.spans:
        return "there are no spans"
    if name in _OF_FIBRE and not any(span.km for span in line_of(link).fibers):
        return "the spans have no length"
    if name == "noise_figure_db" and link.osnr_db is not None:
        return "osnr_db sets the noise at the receiver, whatever share of it is the EDFAs'"
    if name in ("interferer_power_dbm", "raman_per_w_km_thz") and not link.interferers:
        return "there are no interferers"
    return case.channel_model.why_unused(name, link) if name in NEIGHBOUR_FIELDS else None
