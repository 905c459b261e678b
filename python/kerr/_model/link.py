# SPDX-License-Identifier: GPL-3.0-or-later
"""The description of a link that all the blocks of a chain share."""

import dataclasses
import math
import warnings
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from .. import _checks
from . import constellations, pulses, symbol_maps
from .levels import Levels, find_levels
from .transmitters import Transmitter, read_only

PLANCK_J_S = 6.62607015e-34
LIGHT_M_S = 299_792_458.0
MAX_SPS = 16_384
MAX_SPAN_LOSS_DB = 300

# Stored only where they differ from their defaults, so the paper's link is stored as it ever was.
_OPTIONAL_FIELDS = (
    "polarizations",
    "rolloff",
    "linewidth_hz",
    "frequency_offset_hz",
    "pmd_ps_sqrt_km",
)
_COMPLEX_FIELDS = ("constellation", "interferer_constellation")
_INTEGERS = {
    "sps": (1, MAX_SPS),
    "spans": (1, 1000),
    "interferers": (0, 128),
    "polarizations": (1, 2),
}
_REALS = {
    "power_dbm": (-100, 60),
    "symbol_rate": (1e-3, 1e13),
    "span_km": (0, 1e6),
    "loss_db_km": (0, 1e3),
    "gamma_per_w_km": (0, 1e6),
    "noise_figure_db": (-100, 100),
    "wavelength_nm": (1e-7, 1e6),
    "beta2_ps2_km": (-1e5, 1e5),
    "spacing_hz": (1e-3, 1e14),
    "rolloff": (0, 1),
    "linewidth_hz": (0, 1e13),
    "frequency_offset_hz": (-1e14, 1e14),
    "pmd_ps_sqrt_km": (0, 1e3),
}
# Below these sizes, a value other than 0 was probably meant in another unit.
_SLIPS = {
    "gamma_per_w_km": (0.02, "per watt per km, not per metre"),
    "loss_db_km": (0.002, "dB per km, not per metre"),
    "symbol_rate": (1e4, "symbols per second, not Gbaud"),
    "spacing_hz": (1e4, "Hz, not GHz"),
    "wavelength_nm": (200, "nm, not metres or microns"),
    "beta2_ps2_km": (1e-6, "ps^2/km, not s^2/m"),
    "pmd_ps_sqrt_km": (1e-9, "ps per root km, not s per root m"),
}


def _watts(dbm: float) -> float:
    return 1e-3 * 10 ** (dbm / 10)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Link:
    """A fibre link, its transmitters and its noise. `Link()` is the paper's.

    Each channel sends a(t) = sqrt(P / polarizations) sum of x[k] g(t - kT), in sqrt(W), with x
    among `points`, and g of unit mean square over T = 1 / symbol_rate. The fibre obeys

        da/dz = -(alpha / 2) a - i (beta2 / 2) d2a/dt2 + i gamma |a|^2 a

    With two polarisations, |a|^2 sums over both and gamma becomes 8/9 gamma. The amplifiers add
    white noise of n0 = spans h nu F G / 2 to each, with G a span's loss and F the noise figure.
    The memoryless channel leaves out beta2, so that

        y = a exp(i eta (|a|^2 + 2 sum of the neighbours' |a|^2)) + noise
        eta = spans gamma (1 - exp(-alpha span_km)) / alpha

    Make a changed copy with `link.replace(power_dbm=3)`. An interferer field left at None
    follows the own channel. `dispersion_ps_nm_km` is another way to give `beta2_ps2_km`.

    `apply_symbol_map=True` sorts the points of a `digital.constellation`, and their priors, by its
    symbol map. False keeps their order, and so does None, which warns if there is a map.
    """

    power_dbm: float = 0.0
    constellation: Any = "16qam"
    priors: Any = None
    pulse: Any = "gaussian"
    sps: int = 100
    symbol_rate: float = 10e9
    span_km: float = 150.0
    spans: int = 1
    loss_db_km: float = 0.25
    gamma_per_w_km: float = 1.27
    noise_figure_db: float = 6.0
    wavelength_nm: float = 1550.0
    interferers: int = 1
    interferer_power_dbm: float | None = None
    interferer_constellation: Any = None
    interferer_priors: Any = None
    beta2_ps2_km: float = 0.0
    spacing_hz: float = 40e9
    polarizations: int = 1
    rolloff: float = 0.1
    linewidth_hz: float = 0.0
    frequency_offset_hz: float = 0.0
    pmd_ps_sqrt_km: float = 0.0
    dispersion_ps_nm_km: dataclasses.InitVar[float | None] = None
    apply_symbol_map: dataclasses.InitVar[bool | None] = None

    def __post_init__(
        self, dispersion_ps_nm_km: float | None, apply_symbol_map: bool | None
    ) -> None:
        if apply_symbol_map not in (None, False, True):
            raise ValueError(
                f"apply_symbol_map: must be True, False or None, not {apply_symbol_map!r}"
            )
        maps = {name: constellations.symbol_map(getattr(self, name)) for name in _COMPLEX_FIELDS}
        for name, value in self._checked_fields(dispersion_ps_nm_km):
            object.__setattr__(self, name, value)
        if apply_symbol_map:
            for name, value in symbol_maps.relabelled_fields(self, *maps.values()).items():
                object.__setattr__(self, name, value)
        if self._span_loss_db > MAX_SPAN_LOSS_DB:
            raise ValueError(
                f"span_km, loss_db_km: a span loses {self._span_loss_db:g} dB, and the limit is "
                f"{MAX_SPAN_LOSS_DB}; is the length in km?"
            )
        for channel in (0, 1):
            transmitter(self, channel)  # which checks the priors against the points
        if self.pulse == pulses.RRC and self.sps < 2:
            raise ValueError("sps: must be at least 2 to hold an rrc pulse, not 1")
        if (taps := (2 * pulse_reach(self) + 1) * self.sps) > 2 * pulses.MAX_TAPS:
            raise ValueError(f"sps, rolloff: the pulse would have {taps} taps; lower sps")
        if self.pmd_ps_sqrt_km and self.polarizations == 1:
            raise ValueError("pmd_ps_sqrt_km: needs polarizations=2")
        for name in ("linewidth_hz", "frequency_offset_hz"):
            if abs(getattr(self, name)) >= self.sample_rate / 2:
                raise ValueError(
                    f"{name}: must be under half the sample rate, {self.sample_rate / 2:g}, not "
                    f"{getattr(self, name):g}"
                )
        if self.n0 * self.sample_rate / self.power_w > 1e34:
            raise ValueError("power_dbm: the noise is too far above it for single precision")
        for doubt in self._doubts():
            warnings.warn(doubt, stacklevel=3)
        for name, labels in maps.items():
            if labels and apply_symbol_map is None:
                warnings.warn(
                    f"{name}: its symbol map is not applied, so a Gray code in it is lost and the "
                    "BER may be higher; set apply_symbol_map (Apply Symbol Map in GRC) to True, or "
                    "to False to keep the order of its points",
                    stacklevel=3,
                )

    def _checked_fields(self, dispersion_ps_nm_km: float | None) -> Iterator[tuple[str, Any]]:
        for name, whole_range in _INTEGERS.items():
            yield name, _checks.integer(name, getattr(self, name), *whole_range)
        for name, real_range in _REALS.items():
            yield name, _checks.real(name, getattr(self, name), *real_range)
        yield "pulse", pulses.checked_pulse(self.pulse)
        name = "constellation"
        yield name, constellations.checked_constellation(name, self.constellation)
        for name, check in (
            ("priors", constellations.checked_priors),
            ("interferer_priors", constellations.checked_priors),
            ("interferer_constellation", constellations.checked_constellation),
            ("interferer_power_dbm", lambda n, v: _checks.real(n, v, *_REALS["power_dbm"])),
        ):
            if getattr(self, name) is not None:
                yield name, check(name, getattr(self, name))
        if dispersion_ps_nm_km is not None:
            if self.beta2_ps2_km:
                raise ValueError("dispersion_ps_nm_km: give it or beta2_ps2_km, not both")
            d = _checks.real("dispersion_ps_nm_km", dispersion_ps_nm_km, -1e4, 1e4)
            yield "beta2_ps2_km", 0.0 - d * self.wavelength_nm**2 / (2e-3 * math.pi * LIGHT_M_S)

    def _doubts(self) -> Iterator[str]:
        for name, (least, unit) in _SLIPS.items():
            if 0 < abs(getattr(self, name)) < least:
                yield f"{name}: {getattr(self, name):g} looks like a unit slip; the unit is {unit}"
        if self.span_km >= 5000:
            yield f"span_km: {self.span_km:g} looks like a unit slip; the unit is km, not metres"
        if self.pulse != pulses.RRC and self.rolloff != Link.rolloff:
            yield "rolloff: is ignored, as the pulse is not rrc"

    def replace(self, **changes: Any) -> "Link":
        """A copy with some fields changed."""
        if changes.get("dispersion_ps_nm_km") is not None:
            changes.setdefault("beta2_ps2_km", 0.0)
        if changes.get("apply_symbol_map") is not None and not changes.keys() & {*_COMPLEX_FIELDS}:
            raise ValueError(
                "apply_symbol_map: a link keeps no symbol map, so give the constellation with it"
            )
        if changes.get("apply_symbol_map"):
            changes = symbol_maps.with_priors_as_given(self, changes)
        return dataclasses.replace(self, **changes)

    @property
    def power_w(self) -> float:
        return _watts(self.power_dbm)

    @property
    def sample_rate(self) -> float:
        return self.sps * self.symbol_rate

    @property
    def eta(self) -> float:
        """Nonlinear phase per unit of power, over all spans, in 1/W. With two polarisations
        it has the Manakov equation's 8/9."""
        nepers = self._span_loss_db * math.log(10) / 10
        effective_km = self.span_km * (-math.expm1(-nepers) / nepers if nepers else 1)
        return self.spans * kerr_per_w_km(self) * effective_km

    @property
    def n0(self) -> float:
        """Noise spectral density after all amplifiers, in W/Hz, in each polarisation."""
        photon_j = PLANCK_J_S * LIGHT_M_S / (self.wavelength_nm * 1e-9)
        return self.spans * photon_j * 10 ** ((self.noise_figure_db + self._span_loss_db) / 10) / 2

    @property
    def points(self) -> np.ndarray:
        """The constellation, at unit mean energy."""
        return self._own.points

    @property
    def probabilities(self) -> np.ndarray:
        """The priors, summing to 1."""
        return self._own.probabilities

    @property
    def bits_per_symbol(self) -> int:
        return (len(self.points) - 1).bit_length()

    @cached_property
    def pulse_samples(self) -> np.ndarray:
        """g[n]: an odd number of whole symbols, centred, with sum(g^2) = sps."""
        return read_only(pulses.samples(self.pulse, self.sps, self.rolloff))

    @property
    def rings(self) -> np.ndarray:
        """The radii of `points`, rising."""
        return np.sqrt(self._own.rings.values)

    @property
    def levels(self) -> np.ndarray:
        """The set S, rising, in W."""
        return read_only(self._levels.watts)

    @property
    def level_probabilities(self) -> np.ndarray:
        """P(level | ring): a row for each of `rings`, a column for each of `levels`."""
        return read_only(self._levels.given_ring)

    @property
    def _span_loss_db(self) -> float:
        return self.span_km * self.loss_db_km

    @cached_property
    def _own(self) -> Transmitter:
        return Transmitter(self.power_w, self.constellation, self.priors, "priors")

    @cached_property
    def _interferer(self) -> Transmitter:
        dbm, priors = self.interferer_power_dbm, self.interferer_priors
        # The own priors describe the own points, so they carry over only with them.
        if priors is None and self.interferer_constellation in (None, self.constellation):
            priors = self.priors
        return Transmitter(
            self.power_w if dbm is None else _watts(dbm),
            self.interferer_constellation or self.constellation,
            priors,
            "interferer_priors",
        )

    @cached_property
    def _levels(self) -> Levels:
        own, other = self._own, self._interferer
        return find_levels(own.rings, own.power_w, other.rings, other.power_w, self.interferers)


def transmitter(link: Link, channel: int = 0) -> Transmitter:
    """Channel 0 is the own one; any other is an interferer."""
    return link._interferer if channel else link._own


def symbol_noise_variance(link: Link) -> float:
    """At a demodulator's output, where the points have unit mean energy."""
    return link.n0 * link.symbol_rate * link.polarizations / link.power_w


def kerr_per_w_km(link: Link) -> float:
    """With two polarisations, the fibre's random birefringence averages gamma down to 8/9."""
    return link.gamma_per_w_km * (8 / 9 if link.polarizations == 2 else 1)


def pulse_reach(link: Link) -> int:
    """The symbols that a pulse spreads over, on each side of its own."""
    return pulses.reach(link.pulse, link.sps, link.rolloff)


def beyond_the_paper(link: Link) -> str:
    """What the link has that the paper's model has not; empty if nothing."""
    traits = {"two polarisations": link.polarizations > 1, "a long pulse": pulse_reach(link)}
    return " and ".join(name for name, has in traits.items() if has)


def drifts(link: Link) -> list[str]:
    """The fields that turn the phase or the polarisation away from what was launched."""
    return [
        n for n in ("linewidth_hz", "frequency_offset_hz", "pmd_ps_sqrt_km") if getattr(link, n)
    ]


def checked_link(link: Any) -> Link:
    if not isinstance(link, Link):
        raise ValueError(f"link: must be a kerr.Link, not {link!r}")
    return link


def link_to_json(link: Link) -> dict[str, Any]:
    fields = {
        field.name: getattr(link, field.name)
        for field in dataclasses.fields(link)
        if field.name not in _OPTIONAL_FIELDS or getattr(link, field.name) != field.default
    }
    for name, value in fields.items():
        if isinstance(value, tuple):
            is_complex = name in _COMPLEX_FIELDS
            fields[name] = [[z.real, z.imag] for z in value] if is_complex else list(value)
    return fields


def link_from_json(fields: dict[str, Any]) -> Link:
    points = {
        name: [complex(*pair) for pair in fields[name]]
        for name in _COMPLEX_FIELDS
        if isinstance(fields[name], list)
    }
    return Link(**{**fields, **points})
