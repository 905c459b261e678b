# SPDX-License-Identifier: GPL-3.0-or-later
"""The noise budget of the channel under test. Densities are in W/Hz, in each polarisation, and
referred to the launch as in `power_map`."""

import dataclasses
import math
from functools import cached_property

from . import optics
from .grid import Grid
from .line import Line
from .optics import OSNR_HZ
from .power_map import PowerMap, power_map


@dataclasses.dataclass(frozen=True)
class Budget:
    grid: Grid
    line: Line
    loaded_osnr_db: float | None
    transceiver_snr_db: float | None

    def at_power(self, power_dbm: float) -> "Budget":
        return dataclasses.replace(self, grid=self.grid.at_power(power_dbm))

    @cached_property
    def power_map(self) -> PowerMap:
        return power_map(self.grid, self.line)

    @cached_property
    def ase_w_hz(self) -> float:
        return math.fsum(self.power_map.ase_w_hz)

    @property
    def has_fixed_ase(self) -> bool:
        """Whether it is the same at every launch power."""
        return self.line.is_plain and not self.line.has_raman

    @property
    def line_osnr_db(self) -> float:
        """From the line alone; infinite back to back."""
        return -optics.decibels(self.ase_w_hz * OSNR_HZ / self.grid.power_w)

    @property
    def osnr_db(self) -> float | None:
        """At the receiver, without the transceiver's noise. None if nothing else adds any."""
        is_of_line = self.loaded_osnr_db is None and self.ase_w_hz
        return self.line_osnr_db if is_of_line else self.loaded_osnr_db

    def osnr_db_at(self, power_dbm: float) -> float | None:
        """Every row of a sweep asks, so it walks the line only if the ASE follows the power."""
        if self.loaded_osnr_db is not None or not self.ase_w_hz or not self.has_fixed_ase:
            return self.at_power(power_dbm).osnr_db
        return self.line_osnr_db + (power_dbm - self.grid.power_dbm)

    @property
    def receiver_noise_w_hz(self) -> float:
        """What noise loading and the transceiver add."""
        signal, power_w, added = self.grid.signal, self.grid.power_w, 0.0
        if self.loaded_osnr_db is not None:
            added += max(0.0, power_w / OSNR_HZ * 10 ** (-self.loaded_osnr_db / 10) - self.ase_w_hz)
        if self.transceiver_snr_db is not None:
            signal_w_hz = power_w / (signal.polarizations * signal.symbol_rate)
            added += signal_w_hz * 10 ** (-self.transceiver_snr_db / 10)
        return added

    @property
    def noise_w_hz(self) -> float:
        return self.ase_w_hz + self.receiver_noise_w_hz

    @property
    def symbol_variance(self) -> float:
        """At a demodulator's output, where the points have unit mean energy. It may be 0."""
        signal = self.grid.signal
        return self.noise_w_hz * signal.symbol_rate * signal.polarizations / self.grid.power_w

    @property
    def linear_snr_db(self) -> float:
        """Infinite if there is no noise."""
        return -optics.decibels(self.symbol_variance)
