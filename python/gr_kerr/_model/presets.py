# SPDX-License-Identifier: GPL-3.0-or-later
"""Whole links by name, each with the channel and the sweep that suit it."""

from typing import Any, NamedTuple


class Preset(NamedTuple):
    summary: str
    link: dict[str, Any]  # with the dispersion as beta2_ps2_km, which a D that is given displaces
    channel: str
    sweep: dict[str, Any]  # by the names of the command's flags


_LONG_HAUL = {
    "polarizations": 2,
    "pulse": "rrc",
    "sps": 16,
    "symbol_rate": 32e9,
    "interferers": 4,
    "spacing_hz": 50e9,
    "spans": 10,
    "span_km": 80,
    "loss_db_km": 0.2,
    "beta2_ps2_km": -21.7,
    "gamma_per_w_km": 1.3,
    "noise_figure_db": 5,
}

PRESETS = {
    "long-haul": Preset(
        summary="five channels of 32 GBd dual-polarisation 16-QAM over 10 x 80 km",
        link=_LONG_HAUL,
        channel="split-step",
        sweep={
            "power": [*range(-4, 5)],
            "receivers": "edc,dbp:2,dbp:16",
            "symbols": 65_536,
            "errors": 0,
        },
    ),
    "c-band": Preset(
        summary="long-haul with 96 channels, dispersion slope and Raman tilt",
        link={
            **_LONG_HAUL,
            "sps": 2,
            "interferers": 95,
            "slope_ps_nm2_km": 0.058,
            "raman_per_w_km_thz": 0.028,
        },
        channel="coupled",
        sweep={
            "power": [*range(-4, 3)],
            "receivers": "edc,dbp:4,dbp:4+coherent,dbp:4+xpm",
            "symbols": 65_536,
            "errors": 0,
        },
    ),
}
