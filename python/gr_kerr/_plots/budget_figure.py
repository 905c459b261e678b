# SPDX-License-Identifier: GPL-3.0-or-later
"""The power and the OSNR along a line, and each channel's noise by its source."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._figure_size import Size
from .._model.band_budget import BandBudget, inverse_db
from .._model.line_budget import Stage
from .figure import Figure
from .page import MARGIN, Page, at_least

_LOOKS = {
    "ASE": ("#0077BB", "s"),
    "SPM": ("#009988", "^"),
    "XPM": ("#EE7733", "v"),
    "Receiver": ("#AA4499", "d"),
    "GSNR": ("black", "o"),
}
_SHOWN_DB = 40  # a source this far below the whole noise would only squeeze the others


def draw(
    stages: Sequence[Stage], band: BandBudget, tested: int, size: Size | None = None
) -> Figure:
    page = Page(size.width if size else 7)
    power, osnr, channels = _panels(page, size and size.height)
    has_length = bool(stages[-1].km[-1])
    places = [stage.km if has_length else stage.km + stage.number for stage in stages]
    dbm = np.concatenate([stage.power_dbm for stage in stages])
    power.plot(np.concatenate(places), dbm, "k-" if has_length else "k.-", linewidth=1)
    title = f"Channel {tested}, at {band.carriers_hz[tested] / 1e12:.3f} THz"
    power.set_title(title, fontsize=page.points, y=1)
    power.set_ylabel("Power (dBm)")
    power.tick_params(labelbottom=False)
    ends, osnrs_db = [each[-1] for each in places], [stage.osnr_db for stage in stages]
    shown_db = np.where(np.array(osnrs_db) < osnrs_db[-1] + _SHOWN_DB, osnrs_db, np.nan)
    osnr.plot(ends, shown_db, ".-", color=_LOOKS["ASE"][0], drawstyle="steps-post", linewidth=1)
    osnr.set(xlabel="Distance (km)" if has_length else "Element", ylabel="OSNR (dB)")
    osnr.locator_params("x", integer=not has_length)
    _draw_channels(page, channels, band, tested)
    for axes in page.figure.axes:
        low, high = axes.get_ylim()
        if (spare := 1 - (high - low)) > 0:  # under 1 dB, the numbers would outgrow their margin
            axes.set_ylim(low - spare / 2, high + spare / 2)
        axes.grid(alpha=0.3)
        axes.tick_params(labelsize=page.points)
        for label in (axes.xaxis.label, axes.yaxis.label):
            label.set_fontsize(page.points)
    return page.figure


def _panels(page: Page, height: float | None) -> tuple[Any, Any, Any]:
    """From the top. The margins are fixed, as a layout engine would draw it all twice."""
    line = page.depth("0")
    left, right = MARGIN + line + 0.17 + page.length("\N{MINUS SIGN}00.00"), 1.5 * line
    title, gap, label = MARGIN + 1.5 * line, line, MARGIN + 2 * line + 0.17
    legend = (1.8 + page.is_narrow) * line
    fixed = title + gap + 2 * label + legend
    # The lowest panel has 0.45 of what is left, and the others share the rest.
    least = fixed + 0.85 / 0.275
    page.finish(at_least(height, least) if height else max(least, 0.94 * page.width))
    low, high = 0.45 * (page.height - fixed), 0.275 * (page.height - fixed)

    def panel(bottom: float, depth: float, **shared: Any) -> Any:
        return page.figure.add_axes(
            page.box(left, bottom, page.width - left - right, depth), **shared
        )

    power = panel(page.height - title - high, high)
    return power, panel(2 * label + low + legend, high, sharex=power), panel(label, low)


def _draw_channels(page: Page, axes: Any, band: BandBudget, tested: int) -> None:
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
            bbox_to_anchor=(0.45, 1),
            borderaxespad=0,
            ncols=3 if page.is_narrow else 5,
            fontsize=page.points - 1,
            frameon=False,
            handletextpad=0,
            columnspacing=1,
        )
    axes.axvline(band.carriers_hz[tested] / 1e12, color="grey", linewidth=0.8, linestyle=":")
    if len(band.carriers_hz) == 1:
        axes.set_xlim(*(band.carriers_hz + band.symbol_rates * np.array([-2, 2])) / 1e12)
    axes.ticklabel_format(useOffset=False)
    axes.locator_params("y", nbins=6)
    axes.locator_params("x", nbins=min(int(page.width), 6))
    axes.set(xlabel="Frequency (THz)", ylabel="SNR (dB)")
