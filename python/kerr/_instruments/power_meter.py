# SPDX-License-Identifier: GPL-3.0-or-later
"""The optical power meter."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .instrument import Instrument
from .settings import Settings
from .units import dbm
from .waveform import power_w


class PowerReading(NamedTuple):
    power_dbm: float
    power_w: float


class power_meter(Instrument[PowerReading]):
    """Shows the mean power of light. In: complex64 in sqrt(W).

    A reading has `power_dbm` and `power_w`, of both polarisations together, and shows both.

    Args:
        polarizations: 1, or 2 for a vector of X and Y.
        samples: How many it averages.
        title: A heading.
        theory: Values to show beside the measured ones, by their names in a reading.
    """

    def __init__(
        self,
        *,
        polarizations: int = 1,
        samples: int = 65536,
        title: str = "",
        theory: Mapping[str, float | None] | None = None,
    ) -> None:
        super().__init__(
            "power_meter", polarizations=polarizations, samples=samples, title=title, theory=theory
        )

    def _measure(self, record: np.ndarray, settings: Settings) -> PowerReading:
        mean_w = float(power_w(record).mean())
        return PowerReading(float(dbm(mean_w)), mean_w)

    def _figures(self, settings: Settings) -> dict[str, tuple[str, str]]:
        return {"power_dbm": ("Mean power", "dBm"), "power_w": ("In watts", "W")}
