# SPDX-License-Identifier: GPL-3.0-or-later
"""A link span by span and channel by channel, whether or not it has a route."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import numpy as np

from . import optics
from .dispersion import Dispersion

if TYPE_CHECKING:
    from .link import Link

NEPERS_PER_DB = math.log(10) / 10
FIELDS = ("own_channel", "slope_ps_nm2_km", "raman_per_w_km_thz", "route")
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)
_Hz = TypeVar("_Hz", float, np.ndarray)


class Span(NamedTuple):
    km: float
    alpha_per_km: float  # nepers of power
    beta2_s2_km: float  # at the grid's centre, which is the link's wavelength
    beta3_s3_km: float
    kerr_per_w_km: float  # with the Manakov equation's 8/9
    noise_figure_db: float

    @property
    def loss_db(self) -> float:
        return self.km * self.alpha_per_km / NEPERS_PER_DB

    @property
    def effective_km(self) -> float:
        return float(effective_km(self, np.array(self.km)))


def fields_in_use(link: "Link") -> list[str]:
    """Those of `FIELDS` that the link sets."""
    return [name for name in FIELDS if getattr(link, name) != getattr(type(link), name)]


def _span(link: "Link", entry: Mapping[str, float]) -> Span:
    def stated(name: str) -> float:
        return entry.get(name, getattr(link, name))

    beta2, slope = stated("beta2_ps2_km"), stated("slope_ps_nm2_km")
    if "dispersion_ps_nm_km" in entry:
        beta2 = optics.beta2_ps2_km(entry["dispersion_ps_nm_km"], link.wavelength_nm)
    beta3 = 0.0 if slope is None else optics.beta3_ps3_km(slope, beta2, link.wavelength_nm)
    return Span(
        stated("span_km"),
        stated("loss_db_km") * NEPERS_PER_DB,
        beta2 * 1e-24,
        beta3 * 1e-36,
        stated("gamma_per_w_km") * (8 / 9 if link.polarizations == 2 else 1),
        stated("noise_figure_db"),
    )


def spans_of(link: "Link") -> tuple[Span, ...]:
    if link.route is None:
        return (_span(link, {}),) * link.spans
    return tuple(_span(link, entry) for entry in link.route)


def carrier_slots(link: "Link") -> list[Fraction]:
    """Each channel's carrier in units of the spacing: the own one, then the others, rising."""
    slots = [Fraction(2 * k - link.interferers, 2) for k in range(1 + link.interferers)]
    return [slots.pop(_own_place(link)), *slots]


def _own_place(link: "Link") -> int:
    return link.interferers // 2 if link.own_channel is None else link.own_channel


def own_offset_hz(link: "Link") -> float:
    return (_own_place(link) - link.interferers / 2) * link.spacing_hz


def offsets_hz(link: "Link") -> np.ndarray:
    """Each carrier above the grid's centre, in the order of `carrier_slots`."""
    rising = (np.arange(1 + link.interferers) - link.interferers / 2) * link.spacing_hz
    return np.append(own_offset_hz(link), np.delete(rising, _own_place(link)))


def centre_hz(link: "Link") -> float:
    return optics.LIGHT_M_S / (link.wavelength_nm * 1e-9)


def powers_w(link: "Link") -> np.ndarray:
    """At launch, in the order of `offsets_hz`."""
    return np.array([link.power_w] + [link._interferer.power_w] * link.interferers)


def effective_km(span: Span, z_km: np.ndarray) -> np.ndarray:
    alpha = span.alpha_per_km
    return -np.expm1(-alpha * z_km) / alpha if alpha else np.asarray(z_km, float)


def raman_tilt(link: "Link", span: Span, z_km: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(a, b): Raman scattering has multiplied the power f Hz above the centre by exp(a + b f)."""
    powers = powers_w(link)
    per_hz = -1e-12 * link.raman_per_w_km_thz * powers.sum() * effective_km(span, z_km)
    if not link.raman_per_w_km_thz:
        return np.zeros_like(per_hz), per_hz
    shares = np.multiply.outer(per_hz, offsets_hz(link)) + np.log(powers / powers.sum())
    return -np.logaddexp.reduce(shares, axis=-1), per_hz


def power_profiles(link: "Link", span: Span, z_km: np.ndarray) -> np.ndarray:
    """Channel by z, each over its launch power."""
    z_km = np.asarray(z_km, float)
    level, per_hz = raman_tilt(link, span, z_km)
    return np.exp(level - span.alpha_per_km * z_km + np.multiply.outer(offsets_hz(link), per_hz))


def own_noise_w_hz(link: "Link", span: Span) -> float:
    """What the span's amplifier adds to each polarisation, as it restores the own channel."""
    level, per_hz = raman_tilt(link, span, np.array(span.km))
    gain = math.exp(span.alpha_per_km * span.km - level - per_hz * own_offset_hz(link))
    photon_j = optics.PLANCK_J_S * (centre_hz(link) + own_offset_hz(link))
    return photon_j * 10 ** (span.noise_figure_db / 10) * gain / 2


def raman_gains(link: "Link", span: Span) -> np.ndarray:
    """Each channel's effective length over what it would be without Raman scattering."""
    if not (link.raman_per_w_km_thz and span.km):
        return np.ones(1 + link.interferers)
    z_km = span.km * (_NODES + 1) / 2
    return (
        power_profiles(link, span, z_km) @ _WEIGHTS / (np.exp(-span.alpha_per_km * z_km) @ _WEIGHTS)
    )


def local_beta2_s2_km(span: Span, offset_hz: _Hz) -> _Hz:
    return span.beta2_s2_km + 2 * math.pi * span.beta3_s3_km * offset_hz


def is_dispersive(link: "Link") -> bool:
    return any(span.beta2_s2_km or span.beta3_s3_km for span in spans_of(link))


def dispersion_of(link: "Link") -> Dispersion:
    spans = spans_of(link)
    return Dispersion(
        sum(span.beta2_s2_km * span.km for span in spans),
        sum(span.beta3_s3_km * span.km for span in spans),
    )
