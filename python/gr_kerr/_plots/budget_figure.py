# SPDX-License-Identifier: GPL-3.0-or-later
"""The power and the OSNR along a line, and each channel's noise by its source."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._model.band_budget import BandBudget, inverse_db
from .._model.line_budget import Stage
from .figure import Figure

_LOOKS = {
    "ASE": ("#0077BB", "s"),
    "SPM": ("#009988", "^"),
    "XPM": ("#EE7733", "v"),
    "Receiver": ("#AA4499", "d"),
    "GSNR": ("black", "o"),
}
_SHOWN_DB = 40  # a source this far below the whole noise would only squeeze the others


def draw(stages: Sequence[Stage], band: BandBudget, tested: int) -> Figure:
    """The margins are fixed, as a layout engine would draw it all twice."""
    figure = Figure(figsize=(7, 6.6))
    power = figure.add_axes((0.12, 0.75, 0.85, 0.2))
    osnr = figure.add_axes((0.12, 0.53, 0.85, 0.2), sharex=power)
    channels = figure.add_axes((0.12, 0.075, 0.85, 0.33))
    has_length = bool(stages[-1].km[-1])
    places = [stage.km if has_length else stage.km + stage.number for stage in stages]
    dbm = np.concatenate([stage.power_dbm for stage in stages])
    power.plot(np.concatenate(places), dbm, "k-" if has_length else "k.-", linewidth=1)
    title = f"Channel {tested}, at {band.carriers_hz[tested] / 1e12:.3f} THz"
    power.set_title(title, fontsize="medium", y=1)
    power.set_ylabel("Power (dBm)")
    power.tick_params(labelbottom=False)
    ends, osnrs_db = [each[-1] for each in places], [stage.osnr_db for stage in stages]
    shown_db = np.where(np.array(osnrs_db) < osnrs_db[-1] + _SHOWN_DB, osnrs_db, np.nan)
    osnr.plot(ends, shown_db, ".-", color=_LOOKS["ASE"][0], drawstyle="steps-post", linewidth=1)
    osnr.set(xlabel="Distance (km)" if has_length else "Element", ylabel="OSNR (dB)")
    _draw_channels(channels, band, tested)
    for axes in figure.axes:
        axes.grid(alpha=0.3)
    return figure


def _draw_channels(axes: Any, band: BandBudget, tested: int) -> None:
    curves = {source: inverse_db(noise) for source, noise in band.noises.items()}
    for source, snr_db in (curves | {"GSNR": band.gsnr_db}).items():
        if np.any(snr_db < band.gsnr_db + _SHOWN_DB):
            colour, marker = _LOOKS[source]
            label = source if source == "GSNR" else f"{source} alone"
            size = 3 if len(snr_db) > 20 else 5
            axes.plot(band.carriers_hz / 1e12, snr_db, marker, color=colour, ms=size, label=label)
    if axes.lines:
        axes.legend(
            loc="lower center",
            bbox_to_anchor=(0.5, 0.98),
            ncols=5,
            frameon=False,
            handletextpad=0,
            columnspacing=1,
        )
    axes.axvline(band.carriers_hz[tested] / 1e12, color="grey", linewidth=0.8, linestyle=":")
    axes.ticklabel_format(useOffset=False)
    axes.locator_params(nbins=6)
    axes.set(xlabel="Frequency (THz)", ylabel="SNR (dB)")
