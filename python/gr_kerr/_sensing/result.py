# SPDX-License-Identifier: GPL-3.0-or-later
"""A power profile, and its file."""

import dataclasses
from typing import Any

import numpy as np

from .._files.storage import PathLike, replacing
from .._model.link import Link

_FORMAT_VERSION = 1  # of profile.csv


@dataclasses.dataclass(frozen=True, eq=False)
class PowerProfile:
    """The channel's power along the fibre, as its receiver has read it.

    Attributes:
        km: The middle of each step, from the transmitter.
        power_dbm: The mean power over each step, in both polarisations together.
        margin_db: Its 95 % interval lies within this many dB. It is infinite where the interval
            reaches down to no power at all, and `power_dbm` then means little.
        losses: (km, dB) of each lumped loss that the link does not state.
        link_dbm: The link's own power over each step, for comparison.
        step_km: The length of a step.
        least_step_km: The finest step that the signal's bandwidth allows.
        symbols: How many were used, over all polarisations.
        link: The link that it is compared with.
        warnings: What was said of it.
    """

    km: np.ndarray
    power_dbm: np.ndarray
    margin_db: np.ndarray
    losses: list[tuple[float, float]]
    link_dbm: np.ndarray
    step_km: float
    least_step_km: float
    symbols: int
    link: Link
    warnings: list[str]

    def __repr__(self) -> str:
        return f"<PowerProfile: {self._in_words()}>"

    def _in_words(self) -> str:
        losses = ", ".join(f"{db:.1f} dB at {km:.1f} km" for km, db in self.losses)
        return (
            f"{len(self.km)} steps of {self.step_km:.3g} km, from {self.symbols:,} symbols. "
            f"Losses that the link does not state: {losses or 'none found'}"
        )

    def plot(self, path: PathLike | None = None) -> Any:
        """Draws it over the link's own power, and returns the Matplotlib figure.

        Args:
            path: A .png, .pdf or .svg file to save it in.
        """
        from .._plots import profile_figure, style  # Matplotlib is slow to import

        figure = profile_figure.draw(self)
        if path is not None:
            style.save_figure(figure, path)
        return figure

    def _write_csv(self, path: PathLike) -> None:
        columns = {name: getattr(self, name) for name in ("km", "power_dbm", "margin_db")}
        lost_db = np.zeros(len(self.km))
        for km, db in self.losses:
            lost_db[min(int(km / self.step_km), len(self.km) - 1)] += db
        columns |= {"link_dbm": self.link_dbm, "loss_db": lost_db}
        columns["format_version"] = np.full(len(self.km), _FORMAT_VERSION)
        table = np.column_stack([*columns.values()])
        with replacing(path) as file:
            np.savetxt(file, table, "%.6g", ",", header=",".join(columns), comments="")


def interval_dbm(
    power_dbm: np.ndarray, margin_db: np.ndarray, link_dbm: np.ndarray
) -> tuple[np.ndarray, np.ndarray, tuple[float, float]]:
    """For a figure: the ends of each step's interval, and of an axis. The interval is even in
    watts. Where the margin is infinite, it fills the axis."""
    is_seen = np.isfinite(margin_db)
    shown = np.append(power_dbm[is_seen], link_dbm)
    top = float(shown.max()) + 3
    bottom = max(float(shown.min()) - 2, top - 33)
    high = power_dbm + 10 * np.log10(2 - 10 ** (-margin_db / 10))
    return np.maximum(power_dbm - margin_db, bottom), np.where(is_seen, high, top), (bottom, top)
