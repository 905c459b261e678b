# SPDX-License-Identifier: GPL-3.0-or-later
"""The elements of a line. Each is described once: its keys, its response and its noise."""

import abc
import dataclasses
import math
from collections.abc import Mapping
from typing import Any, ClassVar, TypeVar

import numpy as np

from . import optics
from .dispersion import Dispersion
from .grid import Grid

NEPERS_PER_DB = math.log(10) / 10  # of power
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)
_Hz = TypeVar("_Hz", float, np.ndarray)


class Element(abc.ABC):
    """A frozen dataclass. The defaults are for one that is linear, and the same at all carriers."""

    keys: ClassVar[tuple[str, ...]]  # the fields of `Link` that a route may give it

    @classmethod
    @abc.abstractmethod
    def of(cls, stated: Mapping[str, Any]) -> "Element":
        """From the link's fields, with those of the route's entry in their place."""

    @abc.abstractmethod
    def passed(self, grid: Grid, level_nepers: float) -> tuple[float, float]:
        """From the level of the channel under test at the input, against its launch power, to that
        at the output, and the ASE that is added in each polarisation, in photons."""

    @property
    def dispersion(self) -> Dispersion:
        return Dispersion()

    def at_carrier(self, grid: Grid) -> "Element":
        """What the channel under test meets, as an element at the centre of its own band."""
        return self


@dataclasses.dataclass(frozen=True)
class Fiber(Element):
    """Loss, dispersion, the Kerr effect, PMD, and inter-channel stimulated Raman scattering (ISRS).

    With a Raman gain of slope C, the power f above the centre is multiplied by exp(-C P L_eff f),
    and by what keeps the total P: Zirngibl, Electron. Lett. 34(8), 1998.
    """

    keys = (
        "span_km",
        "loss_db_km",
        "beta2_ps2_km",
        "dispersion_ps_nm_km",
        "slope_ps_nm2_km",
        "gamma_per_w_km",
    )

    km: float = 0.0
    alpha_per_km: float = 0.0  # nepers of power
    beta2_s2_km: float = 0.0  # at the grid's centre
    beta3_s3_km: float = 0.0
    kerr_per_w_km: float = 0.0  # with the Manakov equation's 8/9
    raman_per_w_km_thz: float = 0.0
    pmd_ps_sqrt_km: float = 0.0

    @classmethod
    def of(cls, stated: Mapping[str, Any]) -> "Fiber":
        beta2, slope = stated["beta2_ps2_km"], stated["slope_ps_nm2_km"]
        if "dispersion_ps_nm_km" in stated:
            beta2 = optics.beta2_ps2_km(stated["dispersion_ps_nm_km"], stated["wavelength_nm"])
        beta3 = 0.0 if slope is None else optics.beta3_ps3_km(slope, beta2, stated["wavelength_nm"])
        return cls(
            stated["span_km"],
            stated["loss_db_km"] * NEPERS_PER_DB,
            beta2 * 1e-24,
            beta3 * 1e-36,
            stated["gamma_per_w_km"] * optics.kerr_share(stated["polarizations"]),
            stated["raman_per_w_km_thz"],
            stated["pmd_ps_sqrt_km"],
        )

    def passed(self, grid: Grid, level_nepers: float) -> tuple[float, float]:
        level, per_hz = self.raman_tilt(grid, np.array(self.km))
        return level_nepers - self.loss_nepers + float(level + per_hz * grid.offset_hz), 0.0

    @property
    def dispersion(self) -> Dispersion:
        return Dispersion(self.beta2_s2_km * self.km, self.beta3_s3_km * self.km)

    def at_carrier(self, grid: Grid) -> "Fiber":
        """ISRS is then a factor on the Kerr phase, which holds at this grid's powers only."""
        return dataclasses.replace(
            self,
            beta2_s2_km=self.local_beta2_s2_km(grid.offset_hz),
            kerr_per_w_km=self.kerr_per_w_km * float(self.raman_gains(grid)[0]),
            raman_per_w_km_thz=0.0,
        )

    @property
    def loss_nepers(self) -> float:
        return self.km * self.alpha_per_km

    @property
    def loss_db(self) -> float:
        return self.loss_nepers / NEPERS_PER_DB

    @property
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
        alpha = self.alpha_per_km
        return -np.expm1(-alpha * z_km) / alpha if alpha else np.asarray(z_km, float)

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
        """Channel by z, each over its launch power."""
        level, per_hz = self.raman_tilt(grid, z_km)
        return np.exp(level - self.alpha_per_km * z_km + np.multiply.outer(grid.offsets_hz, per_hz))

    def raman_gains(self, grid: Grid) -> np.ndarray:
        """Each channel's effective length over what it would be without ISRS."""
        if not (self.raman_per_w_km_thz and self.km):
            return np.ones(len(grid.channels))
        z_km = self.km * (_NODES + 1) / 2
        untilted = np.exp(-self.alpha_per_km * z_km) @ _WEIGHTS
        return self.power_profiles(grid, z_km) @ _WEIGHTS / untilted


@dataclasses.dataclass(frozen=True)
class Amplifier(Element):
    """An EDFA that restores each channel's launch power, and adds ASE of h nu F G / 2."""

    keys = ("noise_figure_db",)

    noise_figure_db: float

    @classmethod
    def of(cls, stated: Mapping[str, Any]) -> "Amplifier":
        return cls(stated["noise_figure_db"])

    def passed(self, grid: Grid, level_nepers: float) -> tuple[float, float]:
        return 0.0, self.ase_photons(-level_nepers)

    def ase_photons(self, gain_nepers: float) -> float:
        """In each polarisation, a second and a hertz."""
        return 10 ** (self.noise_figure_db / 10) * math.exp(gain_nepers) / 2


ELEMENTS: dict[str, type[Element]] = {"fiber": Fiber, "amplifier": Amplifier}
SPAN = (ELEMENTS["fiber"], ELEMENTS["amplifier"])  # what an entry of a route stands for
SPAN_FIELDS = tuple(key for kind in SPAN for key in kind.keys)
