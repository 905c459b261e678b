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
    power_w: float  # summed over the polarisations

    @property
    def amplitude_sqrt_w(self) -> float:
        """The field of a unit symbol, in each polarisation."""
        return (self.power_w / self.signal.polarizations) ** 0.5


class Carrier(NamedTuple):
    """A channel of a plan."""

    offset_hz: float
    power_offset_db: float
    signal: Signal  # with the link's `sps`, which counts in the channel under test's symbols
    place: int  # in the link's list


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
    plan: tuple[Carrier, ...] = ()  # of each channel. With none they are alike, and evenly spaced
    gains: tuple[float, ...] = ()  # of each channel's power since its launch, where it is not 1

    def at_power(self, power_dbm: float) -> "Grid":
        return dataclasses.replace(self, power_dbm=power_dbm)

    def at_levels(self, nepers: np.ndarray) -> "Grid":
        """At a place in the line, where each channel is that far above its launch power."""
        gains = tuple(np.exp(nepers).tolist())
        return dataclasses.replace(self, gains=gains) if nepers.any() else self

    def alone(self, sps: int | None = None) -> "Grid":
        """The channel under test at baseband, with nothing beside it."""
        return dataclasses.replace(
            self,
            signal=self.signal if sps is None else self.signal.replace(sps=sps),
            power_dbm=self.power_dbm + (self.plan[0].power_offset_db if self.plan else 0),
            spacing_hz=self.slot_widths_hz[0],
            interferers=0,
            place=0,
            wavelength_nm=self.carrier_nm,
            plan=(),
            gains=self.gains[:1],
        )

    def transmitter(self, channel: int = 0) -> Transmitter:
        is_own_power = channel and self.interferer_power_dbm is not None
        dbm = (self.interferer_power_dbm or 0.0) if is_own_power else self.power_dbm
        signal = self.interferer_signal if channel else self.signal
        if channel < len(self.plan):
            signal, dbm = self.plan[channel].signal, dbm + self.plan[channel].power_offset_db
        gain = self.gains[channel] if channel < len(self.gains) else 1
        return Transmitter(signal, gain * optics.watts(dbm))

    @property
    def channels(self) -> range:
        return range(1 + self.interferers)

    @cached_property
    def signals(self) -> tuple[Signal, ...]:
        others = [each.signal for each in self.plan[1:]]
        return self.signal, *(others or [self.interferer_signal] * self.interferers)

    @cached_property
    def symbol_rates(self) -> np.ndarray:
        return read_only(np.array([signal.symbol_rate for signal in self.signals]))

    @property
    def power_w(self) -> float:
        return self.transmitter().power_w

    @cached_property
    def powers_w(self) -> np.ndarray:
        return read_only(np.array([self.transmitter(c).power_w for c in self.channels]))

    @cached_property
    def places(self) -> np.ndarray:
        """Each channel's index in the link's lists, as `own_channel` counts."""
        if self.plan:
            return read_only(np.array([each.place for each in self.plan]))
        return read_only(np.append(self.place, np.delete(self.channels, self.place)))

    def per_channel(self, stated: float | tuple[float, ...]) -> np.ndarray:
        """From an element's key, which is one number or a list in the order of `places`."""
        if isinstance(stated, tuple):
            return np.array(stated)[self.places]
        return np.full(len(self.channels), stated)

    @property
    def exact_offsets_hz(self) -> list[Fraction]:
        if self.plan:
            return [Fraction(each.offset_hz) for each in self.plan]
        slots = (Fraction(2 * k - self.interferers, 2) for k in self.places.tolist())
        return [slot * Fraction(self.spacing_hz) for slot in slots]

    @property
    def offset_hz(self) -> float:
        """The channel under test's carrier above the centre."""
        return float(self.offsets_hz[0])

    @cached_property
    def offsets_hz(self) -> np.ndarray:
        if self.plan:
            return read_only(np.array([each.offset_hz for each in self.plan]))
        return read_only((self.places - self.interferers / 2) * self.spacing_hz)

    @property
    def centre_hz(self) -> float:
        return optics.LIGHT_M_S / (self.wavelength_nm * 1e-9)

    @property
    def carriers_hz(self) -> np.ndarray:
        """The frequencies that give each channel's photon energy."""
        return self.centre_hz + self.is_wideband * self.offsets_hz

    @property
    def carrier_nm(self) -> float:
        """The channel under test's wavelength."""
        return self.wavelength_nm / (1 + self.is_wideband * self.offset_hz / self.centre_hz)

    @cached_property
    def rising(self) -> np.ndarray:
        """The channels by frequency."""
        return read_only(np.argsort(self.offsets_hz))

    @cached_property
    def gaps_hz(self) -> np.ndarray:
        """Two rows: where each gap between adjacent channels starts and stops, by frequency. It is
        negative if they overlap, and has no width if their pulse sets none."""
        offsets_hz = self.offsets_hz[self.rising]
        if not self.signal.occupied_hz:
            return np.array([(offsets_hz[1:] + offsets_hz[:-1]) / 2] * 2)
        halves_hz = self.widths_hz[self.rising] / 2
        return np.array([(offsets_hz + halves_hz)[:-1], (offsets_hz - halves_hz)[1:]])

    @cached_property
    def slot_widths_hz(self) -> list[float]:
        """Of the band about each carrier that reaches the middle of the nearer gap."""
        if len(self.plan) < 2:
            return [self.spacing_hz] * len(self.channels)
        bounds_hz = np.pad(self.gaps_hz.mean(axis=0), 1, constant_values=(-np.inf, np.inf))
        offsets_hz, widths_hz = self.offsets_hz[self.rising], np.zeros(len(self.channels))
        widths_hz[self.rising] = 2 * np.minimum(
            offsets_hz - bounds_hz[:-1], bounds_hz[1:] - offsets_hz
        )
        return np.maximum(widths_hz, 1e-3).tolist()

    @cached_property
    def widths_hz(self) -> np.ndarray:
        """Each channel's: its pulse's, if that sets one, and otherwise its slot's."""
        if self.signal.occupied_hz:
            return np.array([signal.occupied_hz for signal in self.signals])
        return np.array(self.slot_widths_hz)

    @property
    def channel_hz(self) -> float:
        return float(self.widths_hz[0])

    @property
    def spread_hz(self) -> float:
        """From the lowest carrier to the highest."""
        return float(np.ptp(self.offsets_hz)) if self.plan else self.interferers * self.spacing_hz

    @property
    def width_hz(self) -> float:
        """Of the least band about the centre that holds every channel."""
        if self.plan:
            return float(np.max(2 * abs(self.offsets_hz) + self.widths_hz))
        return self.spread_hz + self.channel_hz

    @property
    def band_share(self) -> float:
        """The share of the sampled band that the grid fills."""
        return min(self.width_hz / self.signal.sample_rate, 1)
