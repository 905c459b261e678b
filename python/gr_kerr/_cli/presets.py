# SPDX-License-Identifier: GPL-3.0-or-later
"""The presets as flags. Each value stands for a flag that was not given."""

from typing import Any

from .._model import presets

PRESETS: dict[str, dict[str, Any]] = {
    name: {**preset.link, "channel": preset.channel} for name, preset in presets.PRESETS.items()
}
SWEEPS = {name: preset.sweep for name, preset in presets.PRESETS.items()}
# Their usual symbols fill only 4 long code words.
FEC_SWEEPS = {name: {**sweep, "symbols": 4 * sweep["symbols"]} for name, sweep in SWEEPS.items()}
# What a released preset ran, where that has since changed.
EARLIER_RECEIVERS = {"c-band": ("edc", "dbp:4", "dbp:4+coherent")}
SUMMARIES = " ".join(f"{name} is {preset.summary}." for name, preset in presets.PRESETS.items())
# A flag that is given also displaces the others that would set the same thing.
ALTERNATIVES = {
    "power": ("power_dbm",),
    "beta2_ps2_km": ("dispersion_ps_nm_km", "fiber"),
    "spans": ("route",),
    "interferers": ("channels",),
}
