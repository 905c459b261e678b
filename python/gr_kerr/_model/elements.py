# SPDX-License-Identifier: GPL-3.0-or-later
"""The elements of a line. Each is described once: its keys, its response and its noise."""

import abc
import dataclasses
import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np

from . import narrowing, optics
from .dispersion import Dispersion
from .field import NOT_GHZ, PER_CHANNEL, Field, number
from .grid import Grid
from .narrowing import Passband
from .optics import NEPERS_PER_DB
from .power_profile import Profile

NOISELESS_DB = -100.0  # the least noise figure
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)
_Hz = TypeVar("_Hz", float, np.ndarray)
_PerChannel = float | tuple[float, ...]


class Light(NamedTuple):
    """The channels at a place in the line."""

    nepers: np.ndarray  # each one's power, against its launch power
    passbands: tuple[Passband, ...] = ()  # of the filters that they have passed

    def gaining(self, nepers: np.ndarray | float) -> "Light":
        return self._replace(nepers=self.nepers + nepers)


class Element(abc.ABC):
    """A frozen dataclass. The defaults are for one that is linear, and whose fields are its
    keys."""

    link_keys: ClassVar[tuple[str, ...]] = ()  # the fields of `Link` that a route may give it
    keys: ClassVar[dict[str, Field]] = {}  # its own
    required: ClassVar[tuple[str, ...]] = ()

    @classmethod
    def of(cls, fields: Mapping[str, Any], entry: Mapping[str, Any]) -> "Element":
        """From the link's fields, and its entry in the route."""
        stated = {name: key.default for name, key in cls.keys.items()}
        stated |= {name: fields[name] for name in cls.link_keys}
        return cls(**{name: entry.get(name, default) for name, default in stated.items()})

    @abc.abstractmethod
    def passed(self, grid: Grid, light: Light) -> Light:
        """From its input to its output. `grid` is at launch."""

    def ase_photons(self, grid: Grid, before: Light, after: Light) -> np.ndarray:
        """What it adds at each carrier, in each polarisation, a second and a hertz."""
        return np.zeros(len(grid.channels))

    @property
    def dispersion(self) -> Dispersion:
        return Dispersion()

    def at_carrier(self, grid: Grid, before: Light, after: Light) -> tuple["Element", ...]:
        """What does the same to the channel under test, if that is alone at the grid's centre."""
        return (self,)


def _flat(nepers: float, noise_figure_db: float = NOISELESS_DB) -> tuple[Element, ...]:
    """That gain or loss, with the noise of an amplifier."""
    db = float(nepers) / NEPERS_PER_DB
    is_active = db > 1e-12 or noise_figure_db > NOISELESS_DB
    amplifier = (Amplifier(noise_figure_db, max(db, 0.0)),) if is_active else ()
    return (*amplifier, Attenuator(-db)) if db < -1e-12 else amplifier


@dataclasses.dataclass(frozen=True)
class Fiber(Element):
    """Loss, dispersion, the Kerr effect, PMD, and inter-channel stimulated Raman scattering (ISRS).

    With a Raman gain of slope C, the power f above the centre is multiplied by exp(-C P L_eff f),
    and by what keeps the total P: Zirngibl, Electron. Lett. 34(8), 1998. Its methods that take a
    grid want that at the fibre's input.
    """

    link_keys = (
        "span_km",
        "loss_db_km",
        "beta2_ps2_km",
        "dispersion_ps_nm_km",
        "slope_ps_nm2_km",
        "gamma_per_w_km",
    )
    keys: ClassVar = {
        "raman_gain_db": number(0.0, 0, 300, "Raman Gain", "dB"),
        "pump_loss_db_km": number(0.25, 0, 1e3, "Pump Loss", "dB/km"),
        "gamma_slope_per_w_km_thz": number(0.0, -1e3, 1e3, "Gamma Slope", "1/W/km/THz"),
    }

    km: float = 0.0
    alpha_per_km: float = 0.0  # nepers of power
    beta2_s2_km: float = 0.0  # at the grid's centre
    beta3_s3_km: float = 0.0
    kerr_per_w_km: float = 0.0  # with the Manakov equation's 8/9
    raman_per_w_km_thz: float = 0.0
    pmd_ps_sqrt_km: float = 0.0
    gain_nepers: float = 0.0  # on-off, of a backward Raman pump
    pump_alpha_per_km: float = 0.0
    kerr_slope_per_w_km_hz: float = 0.0

    @classmethod
    def of(cls, fields: Mapping[str, Any], entry: Mapping[str, Any]) -> "Fiber":
        stated = {**{name: key.default for name, key in cls.keys.items()}, **fields, **entry}
        share = optics.kerr_share(stated["polarizations"])
        beta2, slope = stated["beta2_ps2_km"], stated["slope_ps_nm2_km"]
        if "dispersion_ps_nm_km" in stated:
            beta2 = optics.beta2_ps2_km(stated["dispersion_ps_nm_km"], stated["wavelength_nm"])
        beta3 = 0.0 if slope is None else optics.beta3_ps3_km(slope, beta2, stated["wavelength_nm"])
        return cls(
            stated["span_km"],
            stated["loss_db_km"] * NEPERS_PER_DB,
            beta2 * 1e-24,
            beta3 * 1e-36,
            stated["gamma_per_w_km"] * share,
            stated["raman_per_w_km_thz"],
            stated["pmd_ps_sqrt_km"],
            stated["raman_gain_db"] * NEPERS_PER_DB,
            stated["pump_loss_db_km"] * NEPERS_PER_DB * bool(stated["raman_gain_db"]),
            stated["gamma_slope_per_w_km_thz"] * share * 1e-12,
        )

    def passed(self, grid: Grid, light: Light) -> Light:
        level, per_hz = self.raman_tilt(grid.at_levels(light.nepers), np.array(self.km))
        tilt = level + per_hz * grid.offsets_hz
        return light.gaining(self.gain_nepers - self.loss_nepers + tilt)

    def ase_photons(self, grid: Grid, before: Light, after: Light) -> np.ndarray:
        """It arises near the end, where ISRS has no more effect."""
        photons = self.profile.ase_photons(np.array(1.0)) if self.gain_nepers else 0.0
        return np.full(len(grid.channels), photons * math.exp(self.gain_nepers - self.loss_nepers))

    @property
    def dispersion(self) -> Dispersion:
        return Dispersion(self.beta2_s2_km * self.km, self.beta3_s3_km * self.km)

    def at_carrier(self, grid: Grid, before: Light, after: Light) -> tuple[Element, ...]:
        by_isrs = after.nepers[0] - before.nepers[0] + self.loss_nepers - self.gain_nepers
        return self.alone(grid.at_levels(before.nepers)), *_flat(by_isrs)

    def alone(self, grid: Grid) -> "Fiber":
        """For the channel under test. ISRS is then a factor on the Kerr phase, which holds at this
        grid's powers only."""
        return dataclasses.replace(
            self,
            beta2_s2_km=self.local_beta2_s2_km(grid.offset_hz),
            kerr_per_w_km=float(self.local_kerr_per_w_km(grid.offset_hz))
            * float(self.raman_gains(grid)[0]),
            raman_per_w_km_thz=0.0,
            kerr_slope_per_w_km_hz=0.0,
        )

    def with_kerr_at(self, offset_hz: float) -> "Fiber":
        """A waveform has one gamma, which is that of the channel under test."""
        if not self.kerr_slope_per_w_km_hz:
            return self
        kerr = float(self.local_kerr_per_w_km(offset_hz))
        return dataclasses.replace(self, kerr_per_w_km=kerr, kerr_slope_per_w_km_hz=0.0)

    def local_kerr_per_w_km(self, offset_hz: np.ndarray | float) -> np.ndarray:
        return np.maximum(self.kerr_per_w_km + self.kerr_slope_per_w_km_hz * offset_hz, 0.0)

    @property
    def profile(self) -> Profile:
        return Profile(self.loss_nepers, self.gain_nepers, self.km * self.pump_alpha_per_km)

    @property
    def loss_nepers(self) -> float:
        return self.km * self.alpha_per_km

    @property
    def loss_db(self) -> float:
        return self.loss_nepers / NEPERS_PER_DB

    @cached_property
    def effective_km(self) -> float:
        return float(self._effective_km(np.array(self.km)))

    @property
    def kerr_rad_w(self) -> float:
        """The Kerr phase of a watt at its input, gamma L_eff."""
        return self.kerr_per_w_km * self.effective_km

    def local_beta2_s2_km(self, offset_hz: _Hz) -> _Hz:
        return self.beta2_s2_km + 2 * math.pi * self.beta3_s3_km * offset_hz

    def phases_rad_km(self, sample_rate: float) -> tuple[float, float]:
        return Dispersion(self.beta2_s2_km, self.beta3_s3_km).phases_rad(sample_rate)

    def _effective_km(self, z_km: np.ndarray) -> np.ndarray:
        if self.gain_nepers and self.km:
            return self.km * self.profile.integral(z_km / self.km)
        alpha = self.alpha_per_km
        return -np.expm1(-alpha * z_km) / alpha if alpha else np.asarray(z_km, float)

    def _nepers(self, z_km: np.ndarray) -> np.ndarray:
        if self.gain_nepers and self.km:
            return self.profile.nepers(z_km / self.km)
        return -self.alpha_per_km * z_km

    def raman_tilt(self, grid: Grid, z_km: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(a, b): by there, ISRS has multiplied the power f Hz above the centre by exp(a + b f)."""
        if not self.raman_per_w_km_thz:
            return np.zeros(z_km.shape), np.zeros(z_km.shape)
        total_w = grid.powers_w.sum()
        per_hz = -1e-12 * self.raman_per_w_km_thz * total_w * self._effective_km(z_km)
        shares = np.multiply.outer(per_hz, grid.offsets_hz) + np.log(grid.powers_w / total_w)
        return -np.logaddexp.reduce(shares, axis=-1), per_hz

    def tilt_db(self, grid: Grid, width_hz: float) -> float:
        """At its end, between two frequencies that far apart."""
        return float(-self.raman_tilt(grid, np.array(self.km))[1] * width_hz / NEPERS_PER_DB)

    def power_profiles(self, grid: Grid, z_km: np.ndarray) -> np.ndarray:
        """Channel by z, each over its power at the input."""
        level, per_hz = self.raman_tilt(grid, z_km)
        return np.exp(level + self._nepers(z_km) + np.multiply.outer(grid.offsets_hz, per_hz))

    def raman_gains(self, grid: Grid) -> np.ndarray:
        """Each channel's effective length over what it would be without ISRS."""
        if not (self.raman_per_w_km_thz and self.km):
            return np.ones(len(grid.channels))
        z_km = self.km * (_NODES + 1) / 2
        untilted = np.exp(self._nepers(z_km)) @ _WEIGHTS
        return self.power_profiles(grid, z_km) @ _WEIGHTS / untilted


@dataclasses.dataclass(frozen=True)
class Amplifier(Element):
    """An EDFA, with ASE of h nu F G / 2. With no gain and no power, it restores each channel's
    launch power. Its tilt is the highest carrier's gain less the lowest's, about their middle."""

    link_keys = ("noise_figure_db",)
    keys: ClassVar = {
        "gain_db": number(None, 0, 300, "Gain", "dB", kind=PER_CHANNEL),
        "power_dbm": number(None, -100, 60, "Power", "dBm"),
        "tilt_db": number(0.0, -40, 40, "Tilt", "dB"),
        "noise_figure_db": number(None, NOISELESS_DB, 100, "Noise Figure", "dB", kind=PER_CHANNEL),
    }

    noise_figure_db: _PerChannel
    gain_db: _PerChannel | None = None
    power_dbm: float | None = None  # the mean of the channels' watts
    tilt_db: float = 0.0

    @property
    def restores(self) -> bool:
        return self.gain_db is None and self.power_dbm is None

    @property
    def is_plain(self) -> bool:
        return self.restores and not (self.tilt_db or isinstance(self.noise_figure_db, tuple))

    def passed(self, grid: Grid, light: Light) -> Light:
        tilt = np.zeros(len(grid.channels))
        if self.tilt_db and grid.interferers:
            shares = (grid.offsets_hz - grid.offsets_hz.min()) / grid.spread_hz
            tilt = self.tilt_db * NEPERS_PER_DB * (shares - 0.5)
        if self.gain_db is not None:
            return light.gaining(grid.per_channel(self.gain_db) * NEPERS_PER_DB + tilt)
        if self.power_dbm is None:
            return light._replace(nepers=tilt)
        total = np.logaddexp.reduce(np.log(grid.powers_w) + light.nepers + tilt)
        return light.gaining(tilt + math.log(len(tilt) * optics.watts(self.power_dbm)) - total)

    def ase_photons(self, grid: Grid, before: Light, after: Light) -> np.ndarray:
        return edfa_photons(grid.per_channel(self.noise_figure_db), after.nepers - before.nepers)

    def at_carrier(self, grid: Grid, before: Light, after: Light) -> tuple[Element, ...]:
        figure_db = float(grid.per_channel(self.noise_figure_db)[0])
        return _flat(after.nepers[0] - before.nepers[0], figure_db)


def edfa_photons(noise_figure_db: Any, gain_nepers: Any) -> Any:
    """Its ASE in each polarisation, a second and a hertz."""
    return 10 ** (noise_figure_db / 10) * np.exp(gain_nepers) / 2


@dataclasses.dataclass(frozen=True)
class Attenuator(Element):
    keys: ClassVar = {"loss_db": number(None, 0, 400, "Loss", "dB", kind=PER_CHANNEL)}
    required = ("loss_db",)

    loss_db: _PerChannel

    def passed(self, grid: Grid, light: Light) -> Light:
        return light.gaining(-grid.per_channel(self.loss_db) * NEPERS_PER_DB)

    def at_carrier(self, grid: Grid, before: Light, after: Light) -> tuple[Element, ...]:
        return _flat(after.nepers[0] - before.nepers[0])


@dataclasses.dataclass(frozen=True)
class Filter(Element):
    """A wavelength-selective switch (WSS), with the same passband about every channel."""

    keys: ClassVar = {
        "bandwidth_hz": number(None, 1e-3, 1e16, "Bandwidth", "Hz", slip=NOT_GHZ),
        "edge_hz": number(10e9, 1e-3, 1e16, "Edge", "Hz", slip=NOT_GHZ),
        "offset_hz": number(0.0, -1e16, 1e16, "Offset", "Hz", slip=NOT_GHZ),
        "loss_db": number(0.0, 0, 400, "Loss", "dB"),
    }
    required = ("bandwidth_hz",)

    bandwidth_hz: float
    edge_hz: float
    offset_hz: float
    loss_db: float

    @property
    def passband(self) -> Passband:
        return self.bandwidth_hz, self.edge_hz, self.offset_hz

    def passed(self, grid: Grid, light: Light) -> Light:
        before, after = light.passbands, (*light.passbands, self.passband)
        shares = {
            signal: narrowing.transmission(signal, after) / narrowing.transmission(signal, before)
            for signal in set(grid.signals)
        }
        nepers = np.log([shares[signal] for signal in grid.signals]) - self.loss_db * NEPERS_PER_DB
        return Light(light.nepers + nepers, after)


@dataclasses.dataclass(frozen=True)
class Pdl(Element):
    """Polarisation-dependent loss (PDL), with a mean transmission of 1."""

    keys: ClassVar = {"pdl_db": number(None, 0, 30, "PDL", "dB")}
    required = ("pdl_db",)

    pdl_db: float

    @property
    def contrast(self) -> float:
        """The power along its two axes is multiplied by 1 plus and minus this."""
        return math.tanh(self.pdl_db * NEPERS_PER_DB / 2)

    def passed(self, grid: Grid, light: Light) -> Light:
        return light


@dataclasses.dataclass(frozen=True)
class Noise(Element):
    """White noise that alone would give each channel that OSNR, as a data sheet states a
    transmitter's or a ROADM's."""

    keys: ClassVar = {"osnr_db": number(None, -50, 200, "OSNR", "dB", kind=PER_CHANNEL)}
    required = ("osnr_db",)

    osnr_db: _PerChannel

    def passed(self, grid: Grid, light: Light) -> Light:
        return light

    def ase_photons(self, grid: Grid, before: Light, after: Light) -> np.ndarray:
        noise_w = grid.powers_w * np.exp(after.nepers) / 10 ** (grid.per_channel(self.osnr_db) / 10)
        return noise_w / (optics.OSNR_HZ * optics.PLANCK_J_S * grid.carriers_hz)

    def at_carrier(self, grid: Grid, before: Light, after: Light) -> tuple[Element, ...]:
        return (Noise(float(grid.per_channel(self.osnr_db)[0])),)


ELEMENTS: dict[str, type[Element]] = {
    "fiber": Fiber,
    "amplifier": Amplifier,
    "attenuator": Attenuator,
    "filter": Filter,
    "pdl": Pdl,
    "noise": Noise,
}
SPAN = (ELEMENTS["fiber"], ELEMENTS["amplifier"])  # what an entry with no `element` stands for
SPAN_FIELDS = tuple(key for kind in SPAN for key in kind.link_keys)
