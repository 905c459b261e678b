# SPDX-License-Identifier: GPL-3.0-or-later
"""The own channel alone, as a receiver at its carrier sees it."""

import math
from typing import Any

import numpy as np

from . import optics, route
from .link import Link, quietly_replaced
from .link_fields import FIELDS

_DISPERSION = ("beta2_ps2_km", "dispersion_ps_nm_km", "slope_ps_nm2_km")
_NOISE_FIGURES_DB = FIELDS["noise_figure_db"].limits or (0, 0)


def alone(link: Link, dispersed: bool = True, **changes: Any) -> Link:
    """A link of that one channel, at its own wavelength, with each span's dispersion there.

    What Raman scattering does to its Kerr phase and its noise goes into gamma and the noise figure,
    so the result holds at this link's powers only. Unless `dispersed`, the dispersion is gone.
    """
    fields: dict[str, Any] = {"interferers": 0, "own_channel": None, "raman_per_w_km_thz": 0.0}
    if route.fields_in_use(link) and link.interferers and link.spans:
        fields |= _at_own_carrier(link)
    if not dispersed:
        fields |= {"beta2_ps2_km": 0.0, "slope_ps_nm2_km": None}
        if spans := fields.get("route", link.route):
            fields["route"] = [{n: s[n] for n in s if n not in _DISPERSION} for s in spans]
    return quietly_replaced(link, **fields | changes)


def with_opposite_beta3(link: Link) -> Link:
    """The link whose dispersion is that of this one's real field. It is for one channel alone."""

    def slope(span: route.Span) -> float | None:
        beta3, beta2 = -1e36 * span.beta3_s3_km, 1e24 * span.beta2_s2_km
        return optics.slope_ps_nm2_km(beta3, beta2, link.wavelength_nm) if beta3 else None

    spans = route.spans_of(link)
    if link.route is None:
        return quietly_replaced(link, slope_ps_nm2_km=slope(spans[0])) if spans else link
    entries = [{**e, "slope_ps_nm2_km": slope(s)} for e, s in zip(link.route, spans, strict=True)]
    return quietly_replaced(link, slope_ps_nm2_km=None, route=entries)


def differs_from_the_band(link: Link) -> bool:
    """Whether what undoes the own channel's dispersion would not undo the whole band's."""
    return bool(route.own_offset_hz(link)) and any(s.beta3_s3_km for s in route.spans_of(link))


def _at_own_carrier(link: Link) -> dict[str, Any]:
    wavelength_nm = link.wavelength_nm / (1 + route.own_offset_hz(link) / route.centre_hz(link))
    spans = route.spans_of(link)
    seen = {span: _span_seen(link, span, wavelength_nm) for span in set(spans)}
    if link.route is None:
        return {"wavelength_nm": wavelength_nm, **seen[spans[0]]}
    entries = [seen[span] for span in spans]
    return {"wavelength_nm": wavelength_nm, "slope_ps_nm2_km": None, "route": entries}


def _span_seen(link: Link, span: route.Span, wavelength_nm: float) -> dict[str, Any]:
    offset_hz = route.own_offset_hz(link)
    beta2 = 1e24 * route.local_beta2_s2_km(span, offset_hz)
    slope = optics.slope_ps_nm2_km(1e36 * span.beta3_s3_km, beta2, wavelength_nm)
    level, per_hz = route.raman_tilt(link, span, np.array(span.km))
    drained_db = -10 * math.log10(math.e) * (level + per_hz * offset_hz)
    gamma = span.kerr_per_w_km * (9 / 8 if link.polarizations == 2 else 1)
    return {
        "span_km": span.km,
        "loss_db_km": span.alpha_per_km / route.NEPERS_PER_DB,
        "beta2_ps2_km": beta2,
        "slope_ps_nm2_km": slope if span.beta3_s3_km else None,
        "gamma_per_w_km": gamma * route.raman_gains(link, span)[0],
        "noise_figure_db": np.clip(span.noise_figure_db + drained_db, *_NOISE_FIGURES_DB),
    }
