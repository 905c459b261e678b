# SPDX-License-Identifier: GPL-3.0-or-later
"""The description of a link that all the blocks of a chain share."""

import dataclasses
import inspect
import math
import warnings
from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from .. import _checks
from . import constellations, optics, pulses, shaping, symbol_maps
from . import route as routes
from .field import documented
from .levels import Levels, find_levels
from .link_fields import FIELDS, KEYWORDS, POINT_FIELDS, LinkFields
from .link_fields import MAX_SPS as MAX_SPS
from .optics import LIGHT_M_S as LIGHT_M_S
from .optics import PLANCK_J_S as PLANCK_J_S
from .presets import PRESETS
from .signal import Signal
from .transmitters import Transmitter, read_only

MAX_SPAN_LOSS_DB = 300
_MOST_TILT_DB = 100
_LINEAR_RAMAN_HZ = 15e12
_OSNR_HZ = 2 * 12.5e9  # the reference bandwidth, in both polarisations
_OSNR_ROUNDING_DB = 1e-6
_NOISELESS_VARIANCE = 1e-6


def _watts(dbm: float) -> float:
    return 1e-3 * 10 ** (dbm / 10)


def _brief(value: Any) -> str:
    if isinstance(value, float) and abs(value) >= 1e9 and float(f"{value / 1e9:g}e9") == value:
        return f"{value / 1e9:g}e9"
    if not isinstance(value, tuple):
        return repr(value)
    if len(value) <= 4:
        return repr(list(value))
    return f"[{value[0]!r}, {value[1]!r}, ... {len(value)} in all]"


@dataclasses.dataclass(frozen=True, kw_only=True)
class Link(LinkFields):
    """A fibre link, its transmitters and its noise. `Link()` is the paper's.

    Each channel sends a(t) = sqrt(P / polarizations) sum of x[k] g(t - kT), in sqrt(W), with x
    among `points`, and g of unit mean square over T = 1 / symbol_rate. The fibre obeys

        da/dz = -(alpha / 2) a - i (beta2 / 2) d2a/dt2 + i gamma |a|^2 a

    With two polarisations, |a|^2 sums over both and gamma becomes 8/9 gamma. The EDFAs add white
    ASE of n0 = spans h nu F G / 2 to each, with G a span's loss and F the noise figure. The
    memoryless channel leaves out beta2, so that

        y = a exp(i eta (|a|^2 + 2 sum of the neighbours' |a|^2)) + noise
        eta = spans gamma (1 - exp(-alpha span_km)) / alpha

    It is immutable, and takes the keywords below. Make a changed copy with
    `link.replace(power_dbm=3)`. `dispersion_ps_nm_km` and `apply_symbol_map` change other fields,
    and are not kept.

    A `route` is a list such as `[{"span_km": 80}, {"span_km": 60, "loss_db_km": 0.3}]`. What a span
    leaves out follows the link, and `spans` becomes the route's length. A `constellation` may also
    be a `digital.constellation`.
    """

    def __post_init__(
        self, dispersion_ps_nm_km: float | None, apply_symbol_map: bool | None
    ) -> None:
        for diagnostic in self._settle(dispersion_ps_nm_km, apply_symbol_map):
            warnings.warn(diagnostic, stacklevel=3)

    def _settle(
        self, dispersion_ps_nm_km: float | None, apply_symbol_map: bool | None
    ) -> list[str]:
        """Checks the fields and puts them in their kept form. Returns what to warn of."""
        apply = KEYWORDS["apply_symbol_map"].checked("apply_symbol_map", apply_symbol_map)
        maps = {name: constellations.symbol_map(getattr(self, name)) for name in POINT_FIELDS}
        fields = vars(self)  # the class is frozen
        fields.update({name: field.checked(name, fields[name]) for name, field in FIELDS.items()})
        if dispersion_ps_nm_km is not None:
            fields["beta2_ps2_km"] = self._beta2_of(dispersion_ps_nm_km)
        if apply:
            fields.update(symbol_maps.relabelled_fields(self, *maps.values()))
        stated_spans = self.spans
        if self.route:
            fields["spans"] = len(self.route)
        self._check_together()
        unapplied = [name for name, labels in maps.items() if labels and apply is None]
        return [
            *self._diagnostics({**fields, "dispersion_ps_nm_km": dispersion_ps_nm_km}),
            *self._fibre_diagnostics(stated_spans),
            *map(symbol_maps.not_applied, unapplied),
        ]

    def _beta2_of(self, dispersion_ps_nm_km: float) -> float:
        if self.beta2_ps2_km:
            raise ValueError("dispersion_ps_nm_km: give it or beta2_ps2_km, not both")
        d = KEYWORDS["dispersion_ps_nm_km"].checked("dispersion_ps_nm_km", dispersion_ps_nm_km)
        return optics.beta2_ps2_km(d, self.wavelength_nm)

    def _check_together(self) -> None:
        if self.entropy_bits is not None and self.priors is not None:
            raise ValueError("entropy_bits: give it or priors, not both")
        for channel in (0, 1):
            transmitter(self, channel)  # which checks the priors against the points
        self._check_fibre()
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
        self._check_osnr()
        if noise_w_hz(self) * self.sample_rate / self.power_w > 1e34:
            raise ValueError("power_dbm: the noise is too far above it for single precision")

    def _check_osnr(self) -> None:
        highest_db = _amplified_osnr_db(self)
        if self.osnr_db is not None and self.osnr_db > highest_db + _OSNR_ROUNDING_DB:
            raise ValueError(
                f"osnr_db: the EDFAs' ASE allows at most {math.floor(100 * highest_db) / 100:.2f} "
                f"dB at {self.power_dbm:g} dBm, not {self.osnr_db:g}; lower it, raise power_dbm, "
                "or set spans to 0 for back to back"
            )

    def _check_fibre(self) -> None:
        if self.own_channel is not None and self.own_channel > self.interferers:
            raise ValueError(
                f"own_channel: must be from 0 to {self.interferers} on a grid of "
                f"{1 + self.interferers} channels, not {self.own_channel}"
            )
        width_hz = self.interferers * self.spacing_hz
        if routes.fields_in_use(self) and width_hz / 2 >= routes.centre_hz(self):
            raise ValueError("spacing_hz, wavelength_nm: the grid reaches below 0 Hz")
        for k, span in enumerate(routes.spans_of(self)[: len(self.route or [0])], 1):
            place = f"route: span {k}: " if self.route else ""
            if span.loss_db > MAX_SPAN_LOSS_DB * (1 + 1e-12):
                raise ValueError(
                    f"{place}span_km, loss_db_km: a span loses {span.loss_db:g} dB, and the limit "
                    f"is {MAX_SPAN_LOSS_DB}; is the length in km?"
                )
            per_hz = routes.raman_tilt(self, span, np.array(span.km))[1]
            if (tilt_db := -per_hz * width_hz / routes.NEPERS_PER_DB) > _MOST_TILT_DB:
                raise ValueError(
                    f"raman_per_w_km_thz, power_dbm: a span tilts the band by {tilt_db:.0f} dB, "
                    f"and the limit is {_MOST_TILT_DB}"
                )

    def _fibre_diagnostics(self, stated_spans: int) -> Iterator[str]:
        if stated_spans not in (1, self.spans):
            yield f"spans: {stated_spans} is ignored, as the route has {self.spans}"
        for k, span in enumerate(self.route or (), 1):
            diagnostics = (KEYWORDS[n].diagnose(f"route: span {k}: {n}", span[n]) for n in span)
            yield from filter(None, diagnostics)
        width_hz = self.interferers * self.spacing_hz + self.symbol_rate
        if self.raman_per_w_km_thz and width_hz > _LINEAR_RAMAN_HZ:
            yield (
                f"raman_per_w_km_thz: the band is {width_hz / 1e12:.3g} THz wide, and past "
                f"{_LINEAR_RAMAN_HZ / 1e12:g} THz the Raman gain is no longer linear, so the tilt "
                "is overstated"
            )

    def _diagnostics(self, given: dict[str, Any]) -> Iterator[str]:
        for name, field in KEYWORDS.items():
            if diagnostic := field.diagnose(name, given.get(name)):
                yield diagnostic
        if self.pulse != pulses.RRC and self.rolloff != Link.rolloff:
            yield "rolloff: is ignored, as the pulse is not rrc"

    @classmethod
    def preset(cls, name: str, **changes: Any) -> "Link":
        """The link of `--preset`.

        Args:
            name: "long-haul" or "c-band".
            changes: Fields to change, in `Link`'s units.
        """
        preset = PRESETS[_checks.choice("preset", name, PRESETS)]
        fields = dict(preset.link)
        if changes.get("dispersion_ps_nm_km") is not None:
            fields.pop("beta2_ps2_km", None)
        if changes.get("route") is not None:
            fields.pop("spans", None)
        return cls(**fields | changes)

    def replace(self, **changes: Any) -> "Link":
        """A copy with some fields changed. `changes` are `Link`'s keywords, in its units."""
        return dataclasses.replace(self, **self._completed(changes))

    def _completed(self, changes: dict[str, Any]) -> dict[str, Any]:
        """The changes, and those that they imply."""
        if changes.get("dispersion_ps_nm_km") is not None:
            changes.setdefault("beta2_ps2_km", 0.0)
        if changes.get("route") is not None:
            changes.setdefault("spans", 1)
        if changes.get("apply_symbol_map") is not None and not changes.keys() & {*POINT_FIELDS}:
            raise ValueError(
                "apply_symbol_map: a link keeps no symbol map, so give the constellation with it"
            )
        if changes.get("apply_symbol_map"):
            changes = symbol_maps.with_priors_as_given(self, changes)
        return changes

    def __repr__(self) -> str:
        """What differs from the defaults, with long lists cut short."""
        changed = (name for name, field in FIELDS.items() if getattr(self, name) != field.default)
        return f"Link({', '.join(f'{name}={_brief(getattr(self, name))}' for name in changed)})"

    def __getstate__(self) -> dict[str, Any]:
        """Without the cached arrays, which are large and would come back writable."""
        return _kept_fields(self)

    @property
    def power_w(self) -> float:
        """The launch power per channel, in W, summed over the polarisations."""
        return _watts(self.power_dbm)

    @property
    def sample_rate(self) -> float:
        """sps times the symbol rate, in Hz."""
        return self.sps * self.symbol_rate

    @property
    def eta(self) -> float:
        """The nonlinear phase rotation per watt over all spans, gamma L_eff summed, in rad/W.

        With two polarisations it has the Manakov equation's 8/9.
        """
        if self.route:
            return sum(span.kerr_per_w_km * span.effective_km for span in routes.spans_of(self))
        nepers = self._span_loss_db * math.log(10) / 10
        effective_km = self.span_km * (-math.expm1(-nepers) / nepers if nepers else 1)
        return self.spans * kerr_per_w_km(self) * effective_km

    @property
    def n0(self) -> float:
        """The ASE's power spectral density after all EDFAs, in W/Hz, in each polarisation."""
        if routes.fields_in_use(self):
            return self._own_n0
        photon_j = PLANCK_J_S * LIGHT_M_S / (self.wavelength_nm * 1e-9)
        return self.spans * photon_j * 10 ** ((self.noise_figure_db + self._span_loss_db) / 10) / 2

    @property
    def points(self) -> np.ndarray:
        """The constellation at unit mean energy, with no unit: complex128 of shape (M,)."""
        return self._own.points

    @property
    def probabilities(self) -> np.ndarray:
        """The probability of each of `points`: float64 of shape (M,), summing to 1."""
        return self._own.probabilities

    @property
    def bits_per_symbol(self) -> int:
        """The count of bits in a label: log2 of the number of points, rounded up."""
        return (len(self.points) - 1).bit_length()

    @cached_property
    def pulse_samples(self) -> np.ndarray:
        """The pulse g[n], with no unit: float64, centred in an odd number of whole symbols.

        sum(g^2) = sps.
        """
        return read_only(pulses.samples(self.pulse, self.sps, self.rolloff))

    @property
    def rings(self) -> np.ndarray:
        """The radii of `points`, rising, with no unit: float64 of shape (rings,)."""
        return np.sqrt(self._own.rings.values)

    @property
    def levels(self) -> np.ndarray:
        """The paper's set S, rising, in W: float64 of shape (levels,).

        A level is a value of |x|^2 + 2 sum |x_k|^2, the power that sets a symbol's SPM and XPM.
        """
        return read_only(self._levels.watts)

    @property
    def level_probabilities(self) -> np.ndarray:
        """The probability of each level, given the ring: float64 of shape (rings, levels)."""
        return read_only(self._levels.given_ring)

    @cached_property
    def _signal(self) -> Signal:
        names = ("constellation", "pulse", "rolloff", "symbol_rate", "sps", "polarizations")
        return Signal(priors=self._priors, **{name: getattr(self, name) for name in names})

    @property
    def _span_loss_db(self) -> float:
        return self.span_km * self.loss_db_km

    @cached_property
    def _own_n0(self) -> float:
        counts = Counter(routes.spans_of(self))
        return sum(count * routes.own_noise_w_hz(self, span) for span, count in counts.items())

    @cached_property
    def _own(self) -> Transmitter:
        name = "priors" if self.entropy_bits is None else "entropy_bits"
        return Transmitter(self.power_w, self.constellation, self._priors, name)

    @property
    def _priors(self) -> tuple[float, ...] | None:
        if self.entropy_bits is None:
            return self.priors
        return shaping.maxwell_boltzmann(self.constellation, self.entropy_bits)

    @cached_property
    def _interferer(self) -> Transmitter:
        dbm, priors = self.interferer_power_dbm, self.interferer_priors
        # The own priors describe the own points, so they carry over only with them.
        if priors is None and self.interferer_constellation in (None, self.constellation):
            priors = self._priors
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


Link.__doc__ = f"{inspect.cleandoc(Link.__doc__ or '')}\n\n{documented(KEYWORDS)}"


def quietly_replaced(link: Link, **changes: Any) -> Link:
    """`link.replace` with all its checks and none of its warnings, which the link has given."""
    if unknown := changes.keys() - KEYWORDS.keys():
        raise TypeError(f"{min(unknown)}: is not a field of Link")
    fields = {**_kept_fields(link), **link._completed(changes)}
    passing = {name: fields.pop(name, None) for name in KEYWORDS if name not in FIELDS}
    # This goes round __init__, as a filter of warnings would silence other threads too.
    copy = object.__new__(type(link))
    vars(copy).update(fields)
    copy._settle(**passing)
    return copy


def _kept_fields(link: Link) -> dict[str, Any]:
    return {field.name: getattr(link, field.name) for field in dataclasses.fields(link)}


def signal_of(link: Link) -> Signal:
    """The channel under test's."""
    return link._signal


def transmitter(link: Link, channel: int = 0) -> Transmitter:
    """Channel 0 is the one under test; any other is an interferer."""
    return link._interferer if channel else link._own


def _amplified_osnr_db(link: Link) -> float:
    return 10 * math.log10(link.power_w / (link.n0 * _OSNR_HZ)) if link.n0 else math.inf


def total_osnr_db(link: Link) -> float | None:
    """At the receiver, without the transceiver's noise. None if nothing else adds any."""
    if link.osnr_db is not None:
        return link.osnr_db
    return _amplified_osnr_db(link) if link.n0 else None


def receiver_noise_w_hz(link: Link) -> float:
    """What `osnr_db` and `transceiver_snr_db` add to each polarisation."""
    added = 0.0
    if link.osnr_db is not None:
        added += max(0.0, link.power_w / _OSNR_HZ * 10 ** (-link.osnr_db / 10) - link.n0)
    if link.transceiver_snr_db is not None:
        signal_w_hz = link.power_w / (link.polarizations * link.symbol_rate)
        added += signal_w_hz * 10 ** (-link.transceiver_snr_db / 10)
    return added


def noise_w_hz(link: Link) -> float:
    """The amplifiers' and the receiver's, in each polarisation."""
    return link.n0 + receiver_noise_w_hz(link)


def symbol_noise_variance(link: Link) -> float:
    """At a demodulator's output, where the points have unit mean energy. It may be 0."""
    return noise_w_hz(link) * link.symbol_rate * link.polarizations / link.power_w


def assumed_noise_variance(link: Link) -> float:
    """The same for a detector, which divides by it."""
    return symbol_noise_variance(link) or _NOISELESS_VARIANCE


def with_a_span(link: Link) -> Link:
    """Back to back, a link whose one span does nothing, for kernels that need one. Its amplifier
    must be left out. They keep their kind, so `spans` can change to and from 0 while running."""
    if link.spans:
        return link
    idle = ("loss_db_km", "gamma_per_w_km", "beta2_ps2_km", "raman_per_w_km_thz", "pmd_ps_sqrt_km")
    return quietly_replaced(
        link, spans=1, span_km=1, slope_ps_nm2_km=None, osnr_db=None, **dict.fromkeys(idle, 0)
    )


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
    return {
        name: field.kind.to_json(getattr(link, name))
        for name, field in FIELDS.items()
        if field.always_stored or getattr(link, name) != field.default
    }


def link_from_json(stored: dict[str, Any]) -> Link:
    # Without its constellations it is damaged, and must not pass for the paper's link.
    names = [name for name in FIELDS if name in POINT_FIELDS or name in stored]
    return Link(**{**stored, **{name: FIELDS[name].kind.from_json(stored[name]) for name in names}})
