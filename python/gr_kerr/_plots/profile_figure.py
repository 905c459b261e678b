# SPDX-License-Identifier: GPL-3.0-or-later
"""A measured power profile, over the link's own."""

import numpy as np

from .._sensing.comparison import Stated
from .._sensing.result import PowerProfile, interval_dbm
from .figure import Figure
from .style import LOSS_COLOUR, TRACE_COLOUR


def draw(profile: PowerProfile) -> Figure:
    figure = Figure(figsize=(7, 3.6), layout="constrained")
    axes, stated, km = figure.add_subplot(), Stated(profile.link), profile.km
    in_fibre = np.searchsorted(stated.km, stated.km[-1]) + 1
    low, high, (bottom, top) = interval_dbm(profile.power_dbm, profile.margin_db, profile.link_dbm)
    axes.plot(
        stated.km[:in_fibre],
        stated.power_dbm[:in_fibre],
        "--",
        c="grey",
        lw=1,
        label="As the link states",
    )
    shown = np.where(np.isfinite(profile.margin_db), profile.power_dbm, np.nan)
    axes.plot(km, shown, ".-", color=TRACE_COLOUR, lw=1.2, label="From the receiver")
    axes.fill_between(km, low, high, color=TRACE_COLOUR, alpha=0.2, lw=0, label="95 % interval")
    for place, db in profile.losses:
        axes.axvline(place, color=LOSS_COLOUR, lw=1, linestyle=":")
        is_late = place > 0.85 * stated.km[-1]
        axes.annotate(
            f"{db:.1f} dB\n{place:.0f} km",
            (place, top),
            (-3 if is_late else 3, -3),
            textcoords="offset points",
            ha="right" if is_late else "left",
            va="top",
            color=LOSS_COLOUR,
        )
    axes.set(
        xlabel="Distance (km)", ylabel="Power (dBm)", xlim=(0, stated.km[-1]), ylim=(bottom, top)
    )
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
    axes.grid(alpha=0.3)
    return figure
