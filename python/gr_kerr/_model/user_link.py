# SPDX-License-Identifier: GPL-3.0-or-later
"""The `Link` that a user's function is given: its channel alone, with the CD of its samples.

That is the one place where a `Line` must be put back into `Link`'s keywords.
"""

import dataclasses
from typing import Any

import numpy as np

from . import optics
from .elements import ELEMENTS, Element, Fiber
from .entries import KIND
from .line import Line
from .link import (
    Link,
    already_warned,
    fields_for_one_channel,
    grid_of,
    line_of,
    power_map_of,
)
from .link_fields import FIELDS
from .optics import NEPERS_PER_DB
from .pulses import RRC

_NOISE_FIGURES_DB = FIELDS["noise_figure_db"].limits or (0, 0)


def _fiber_keys(link: Link, fiber: Fiber, wavelength_nm: float) -> dict[str, Any]:
    beta2, beta3 = 1e24 * fiber.beta2_s2_km, 1e36 * fiber.beta3_s3_km
    return {
        "span_km": fiber.km,
        "loss_db_km": fiber.alpha_per_km / NEPERS_PER_DB,
        "beta2_ps2_km": beta2,
        "slope_ps_nm2_km": optics.slope_ps_nm2_km(beta3, beta2, wavelength_nm) if beta3 else None,
        "gamma_per_w_km": fiber.kerr_per_w_km / optics.kerr_share(link.polarizations),
    }


def _span(link: Link, fiber: Fiber, wavelength_nm: float, ase_w_hz: float) -> dict[str, Any]:
    """A lone channel has no Raman tilt, so it gets the noise figure that gives the same ASE."""
    photons = ase_w_hz * grid_of(link).carrier_nm * 1e-9 / (optics.PLANCK_J_S * optics.LIGHT_M_S)
    figure_db = np.clip(optics.decibels(2 * photons) - fiber.loss_db, *_NOISE_FIGURES_DB)
    return {**_fiber_keys(link, fiber, wavelength_nm), "noise_figure_db": figure_db}


def _element(link: Link, element: Element, wavelength_nm: float) -> dict[str, Any]:
    (kind,) = (name for name, each in ELEMENTS.items() if isinstance(element, each))
    if not isinstance(element, Fiber):
        return {KIND: kind, **dataclasses.asdict(element)}  # type: ignore[call-overload]
    return {
        KIND: kind,
        **_fiber_keys(link, element, wavelength_nm),
        "raman_gain_db": element.gain_nepers / NEPERS_PER_DB,
        "pump_loss_db_km": element.pump_alpha_per_km / NEPERS_PER_DB,
    }


def link_for_user(link: Link, line: Line) -> Link:
    fields = {**fields_for_one_channel(link), "raman_per_w_km_thz": 0.0}
    fields |= {"transmitter": None, "front_end": None}  # or its own blocks would apply them again
    fields |= {"sps": 2 if link.pulse == RRC else link.sps, "wavelength_nm": line.wavelength_nm}
    if line.fibers and not line.is_dispersive:
        fields |= {"beta2_ps2_km": 0.0, "slope_ps_nm2_km": None}
    if not line_of(link).is_plain:
        route = [_element(link, element, line.wavelength_nm) for element in line.elements]
        fields |= {"slope_ps_nm2_km": None, "route": route or None}
        fields |= {} if route else {"spans": 0}
    elif line != line_of(link):
        spans = zip(line.fibers, power_map_of(link).ase_w_hz[1::2], strict=True)
        entries = [_span(link, fiber, line.wavelength_nm, ase_w_hz) for fiber, ase_w_hz in spans]
        fields |= {"slope_ps_nm2_km": None, "route": entries} if link.route else entries[0]
    with already_warned():
        return link.replace(**fields)
