# SPDX-License-Identifier: GPL-3.0-or-later
"""The WDM grid: each channel's carrier, power and `Signal`."""

import dataclasses
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from . import optics
from .signal import Signal, read_only


class Transmitter(NamedTuple):
    signal: Signal
    power_w: float  # at launch, summed over the polarisations

    @property
    def amplitude_sqrt_w(self) -> float:
        """The field of a unit symbol, in each polarisation."""
        return (self.power_w / self.signal.polarizations) ** 0.5


@dataclasses.dataclass(frozen=True, kw_only=True)
class Grid:
    """Channel 0 is the one under test. From 1 they are the interferers, by rising frequency."""

    signal: Signal
    power_dbm: float
    interferers: int
    interferer_signal: Signal
    interferer_power_dbm: float | None  # None follows `power_dbm`
    spacing_hz: float
    place: int  # of the channel under test, from 0 at the lowest frequency
    wavelength_nm: float  # of the centre
    # Whether the carriers' optical frequencies matter. If not, all have the centre's photon energy.
    is_wideband: bool

    def at_power(self, power_dbm: float) -> "Grid":
        return dataclasses.replace(self, power_dbm=power_dbm)

    def alone(self, sps: int | None = None) -> "Grid":
        """The channel under test at baseband, with nothing beside it."""
        signal = self.signal if sps is None else self.signal.replace(sps=sps)
        return dataclasses.replace(
            self, signal=signal, interferers=0, place=0, wavelength_nm=self.carrier_nm
        )

    def transmitter(self, channel: int = 0) -> Transmitter:
        if channel and self.interferer_power_dbm is not None:
            return Transmitter(self.interferer_signal, optics.watts(self.interferer_power_dbm))
        return Transmitter(self.interferer_signal if channel else self.signal, self.power_w)

    @property
    def channels(self) -> range:
        return range(1 + self.interferers)

    @property
    def power_w(self) -> float:
        return optics.watts(self.power_dbm)

    @cached_property
    def powers_w(self) -> np.ndarray:
        interferers_w = [self.transmitter(1).power_w] * self.interferers
        return read_only(np.array([self.power_w, *interferers_w]))

    @property
    def slots(self) -> list[Fraction]:
        """Each carrier above the centre, in units of the spacing."""
        slots = [Fraction(2 * k - self.interferers, 2) for k in self.channels]
        return [slots.pop(self.place), *slots]

    @property
    def offset_hz(self) -> float:
        """The channel under test's carrier above the centre."""
        return (self.place - self.interferers / 2) * self.spacing_hz

    @cached_property
    def offsets_hz(self) -> np.ndarray:
        rising = (np.array(self.channels) - self.interferers / 2) * self.spacing_hz
        return read_only(np.append(self.offset_hz, np.delete(rising, self.place)))

    @property
    def centre_hz(self) -> float:
        return optics.LIGHT_M_S / (self.wavelength_nm * 1e-9)

    @property
    def carrier_nm(self) -> float:
        """The channel under test's wavelength."""
        return self.wavelength_nm / (1 + self.is_wideband * self.offset_hz / self.centre_hz)

    @property
    def channel_hz(self) -> float:
        """A channel's width: its pulse's, if that sets one, and otherwise the spacing."""
        return self.signal.occupied_hz or self.spacing_hz

    @property
    def width_hz(self) -> float:
        """From the lowest channel's lower edge to the highest's upper one."""
        return self.interferers * self.spacing_hz + self.channel_hz

    @property
    def band_share(self) -> float:
        """The share of the sampled band that the grid fills."""
        return min(self.width_hz / self.signal.sample_rate, 1)
