# SPDX-License-Identifier: GPL-3.0-or-later
"""From GNPy's trace of a path to a link."""

import statistics
from typing import Any

import numpy as np

from .._model import optics
from .._model.elements import Fiber
from .._model.entries import KIND
from .._model.link import Link, already_warned
from .._model.pulses import RRC
from .process import Trace
from .route_builder import RouteBuilder, rounded


def fibers_of(trace: Trace) -> list[dict[str, Any]]:
    return [each for each in trace["elements"] if each["kind"] == "fiber"]


def link_of(trace: Trace, has_pmd_and_pdl: bool = False) -> Link:
    fields = {"polarizations": 2, "pulse": RRC, "sps": 2, **_grid_fields(trace)}
    if km := sum(fiber["km"] for fiber in fibers_of(trace)):
        # A link has one slope. What that leaves of each fibre's tilt goes into the loss behind it.
        slopes = [fiber["raman_per_w_km_thz"] for fiber in fibers_of(trace)]
        fields["raman_per_w_km_thz"] = rounded(statistics.fmean(slopes), 3)
        fields["pmd_ps_sqrt_km"] = rounded(has_pmd_and_pdl * trace["dgd_ps"] / km**0.5, 4)
    with already_warned():
        bare = Link(**fields, spans=0, own_channel=0)
    builder = RouteBuilder(bare, np.array(trace["launch_dbm"]), has_pmd_and_pdl)
    builder.noise(trace["source"], trace["tx_osnr_db"])
    for element in trace["elements"]:
        builder.add(element)
    if not builder.route:
        return Link(**fields, spans=0)
    shared = _take_shared(builder.route, fields["wavelength_nm"])
    return Link(**fields, **shared, route=builder.route)


def _grid_fields(trace: Trace) -> dict[str, Any]:
    carriers_hz = np.array(trace["carrier_hz"])
    centre_hz = (carriers_hz[0] + carriers_hz[-1]) / 2
    each = {
        "power_dbm": np.round(trace["launch_dbm"], 3).tolist(),
        "symbol_rate": trace["symbol_rate"],
        "rolloff": [Link.rolloff if value is None else value for value in trace["rolloff"]],
    }
    usual = {key: statistics.mode(values) for key, values in each.items()}
    fields = {**usual, "wavelength_nm": round(1e9 * optics.LIGHT_M_S / centre_hz, 4)}
    channels = []
    for k, offset_hz in enumerate(np.round(carriers_hz - centre_hz).tolist()):
        own = {key: values[k] for key, values in each.items() if values[k] != usual[key]}
        if "power_dbm" in own:
            own["power_offset_db"] = round(own.pop("power_dbm") - usual["power_dbm"], 3)
        channels.append({"offset_hz": offset_hz, **own})
    gaps_hz = {*np.diff(carriers_hz).round().tolist()}
    if len(gaps_hz) > 1 or max(map(len, channels)) > 1:
        return fields | {"channels": channels}
    return fields | {"interferers": len(channels) - 1, "spacing_hz": max(gaps_hz, default=50e9)}


def _take_shared(route: list[dict[str, Any]], wavelength_nm: float) -> dict[str, Any]:
    """What all fibres have alike goes to the link, where a flag or --vary can change it."""
    fibers = [entry for entry in route if entry[KIND] == "fiber"]
    shared = {}
    for key in Fiber.link_keys:
        values = {fiber.get(key) for fiber in fibers}
        if len(values) == 1 and None not in values:
            shared[key] = values.pop()
            for fiber in fibers:
                del fiber[key]
    if (d := shared.pop("dispersion_ps_nm_km", None)) is not None:  # a link keeps beta2
        shared["beta2_ps2_km"] = rounded(optics.beta2_ps2_km(d, wavelength_nm), 5)
    return shared
