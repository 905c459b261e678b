# SPDX-License-Identifier: GPL-3.0-or-later
"""The description of a link that all the blocks of a chain share."""

import dataclasses
import inspect
import math
import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cached_property
from typing import Any

import numpy as np

from .. import _checks
from . import (
    channel_plan,
    constellations,
    line_checks,
    optics,
    pulses,
    route_entries,
    shaping,
    symbol_maps,
    transceiver_entries,
)
from .budget import Budget
from .field import documented
from .grid import Grid, Transmitter
from .jones_levels import Alphabet, JonesLevels, find_jones_levels
from .levels import Levels, find_levels
from .line import Line
from .link_fields import FIELDS, KEYWORDS, POINT_FIELDS, LinkFields
from .link_fields import MAX_SPS as MAX_SPS
from .power_map import PowerMap
from .presets import PRESETS
from .signal import Signal, read_only

# They turn the phase or the polarisation away from what was launched.
DRIFT_FIELDS = ("linewidth_hz", "frequency_offset_hz", "pmd_ps_sqrt_km")
_LINEAR_RAMAN_HZ = 15e12
_OSNR_ROUNDING_DB = 1e-6
_NOISELESS_VARIANCE = 1e-6
_WIDEBAND_FIELDS = ("own_channel", "slope_ps_nm2_km", "raman_per_w_km_thz", "route", "channels")
_HAS_WARNED = ContextVar("has_warned", default=False)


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
    leaves out follows the link, and `spans` becomes the number of fibres. An entry such as
    `{"element": "attenuator", "loss_db": 3}` is one element. `channels` is a list such as
    `[{"offset_hz": 0}, {"offset_hz": 75e9, "symbol_rate": 64e9}]`, and the link's own fields then
    take the values of the channel under test. docs/real-lines.md has all the keys. A
    `constellation` may also be a `digital.constellation`.
    """

    def __post_init__(
        self, dispersion_ps_nm_km: float | None, apply_symbol_map: bool | None
    ) -> None:
        """Checks the fields, and puts them in their kept form."""
        apply = KEYWORDS["apply_symbol_map"].checked("apply_symbol_map", apply_symbol_map)
        maps = {name: constellations.symbol_map(getattr(self, name)) for name in POINT_FIELDS}
        fields = vars(self)  # the class is frozen
        fields.update({name: field.checked(name, fields[name]) for name, field in FIELDS.items()})
        if dispersion_ps_nm_km is not None:
            fields["beta2_ps2_km"] = self._beta2_of(dispersion_ps_nm_km)
        if apply:
            fields.update(symbol_maps.relabelled_fields(self, *maps.values()))
        stated = self.spans, self.interferers
        if self.route:
            fields["spans"] = route_entries.count_spans(self.route)
        if self.channels:
            fields.update(channel_plan.settled_fields(fields))
        self._check_together()
        unapplied = [name for name, labels in maps.items() if labels and apply is None]
        diagnostics = [
            *self._diagnostics({**fields, "dispersion_ps_nm_km": dispersion_ps_nm_km}),
            *self._fibre_diagnostics(*stated),
            *map(symbol_maps.not_applied, unapplied),
        ]
        for diagnostic in () if _HAS_WARNED.get() else diagnostics:
            warnings.warn(diagnostic, stacklevel=3)

    def _beta2_of(self, dispersion_ps_nm_km: float) -> float:
        if self.beta2_ps2_km:
            raise ValueError(
                "dispersion_ps_nm_km: give it or beta2_ps2_km, not both; set that to 0"
            )
        d = KEYWORDS["dispersion_ps_nm_km"].checked("dispersion_ps_nm_km", dispersion_ps_nm_km)
        return optics.beta2_ps2_km(d, self.wavelength_nm)

    def _check_together(self) -> None:
        if self.entropy_bits is not None and self.priors is not None:
            raise ValueError("entropy_bits: give it or priors, not both")
        priors_name = "priors" if self.entropy_bits is None else "entropy_bits"
        priors_name += ", for the channel under test in channels" * bool(self.channels)
        constellations.alphabet(self.constellation, self._signal.priors, priors_name)
        other = self._grid.interferer_signal
        constellations.alphabet(other.constellation, other.priors, "interferer_priors")
        self._check_fibre()
        if self.pulse == pulses.RRC and self.sps < 2:
            raise ValueError("sps: must be at least 2 to hold an rrc pulse, not 1")
        if (taps := (2 * self._signal.pulse_reach + 1) * self.sps) > 2 * pulses.MAX_TAPS:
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
        if self._budget.noise_w_hz * self.sample_rate / self.power_w > 1e34:
            raise ValueError("power_dbm: the noise is too far above it for single precision")

    def _check_osnr(self) -> None:
        highest_db = self._budget.line_osnr_db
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
        if self._grid.carriers_hz.min() <= 0:
            name = "channels" if self.channels else "spacing_hz"
            raise ValueError(f"{name}, wavelength_nm: the grid reaches below 0 Hz")
        line_checks.check_entries(self.route or (), 1 + self.interferers, self.polarizations)
        line_checks.check_powers(self.route or (), self._budget.power_map)

    def _fibre_diagnostics(self, stated_spans: int, stated_interferers: int) -> Iterator[str]:
        if stated_spans not in (1, self.spans):
            yield f"spans: {stated_spans} is ignored, as the route has {self.spans}"
        if stated_interferers not in (1, self.interferers):
            yield (
                f"interferers: {stated_interferers} is ignored, as channels has "
                f"{1 + self.interferers}"
            )
        yield from route_entries.slips(self.route or (), KEYWORDS)
        yield from channel_plan.slips(self.channels or (), KEYWORDS)
        yield from line_checks.diagnostics(self.route or (), self._budget.power_map)
        width_hz = self._grid.spread_hz + self.symbol_rate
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
        for end in transceiver_entries.ENDS:
            yield from transceiver_entries.slips(end, given[end])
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
        if changes.get("channels") is not None:
            fields.pop("interferers", None)
        return cls(**fields | changes)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Link":
        """The link in the TOML file at `path`, as `save` writes it and `--link` takes it."""
        from .._files.link_file import LinkFile

        return LinkFile.read(path).link()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the whole link to `path` as TOML, to be read and edited: docs/real-lines.md."""
        from .._files.link_text import save_link

        save_link(self, path)

    def replace(self, **changes: Any) -> "Link":
        """A copy with some fields changed. `changes` are `Link`'s keywords, in its units."""
        if changes.get("dispersion_ps_nm_km") is not None:
            changes.setdefault("beta2_ps2_km", 0.0)
        if changes.get("route") is not None:
            changes.setdefault("spans", 1)
        if changes.get("channels") is not None:
            changes.setdefault("interferers", 1)
        if changes.get("apply_symbol_map") is not None and not changes.keys() & {*POINT_FIELDS}:
            raise ValueError(
                "apply_symbol_map: a link keeps no symbol map, so give the constellation with it"
            )
        if changes.get("apply_symbol_map"):
            changes = symbol_maps.with_priors_as_given(self, changes)
        changed = dataclasses.replace(self, **changes)
        if self.channels and "channels" not in changes and not _HAS_WARNED.get():
            for diagnostic in channel_plan.overridden(self.__getstate__(), changes):
                warnings.warn(diagnostic, stacklevel=2)
        return changed

    def __repr__(self) -> str:
        """What differs from the defaults, with long lists cut short."""
        changed = (name for name, field in FIELDS.items() if getattr(self, name) != field.default)
        return f"Link({', '.join(f'{name}={_brief(getattr(self, name))}' for name in changed)})"

    def __getstate__(self) -> dict[str, Any]:
        """Without the cached arrays, which are large and would come back writable."""
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    @property
    def power_w(self) -> float:
        """The launch power of the channel under test, in W, summed over the polarisations."""
        return self._grid.power_w

    @property
    def sample_rate(self) -> float:
        """sps times the symbol rate, in Hz."""
        return self.sps * self.symbol_rate

    @property
    def eta(self) -> float:
        """The nonlinear phase rotation per watt over all spans, gamma L_eff summed, in rad/W.

        With two polarisations it has the Manakov equation's 8/9. The watt is at launch, so each
        fibre counts by the gain up to its input.
        """
        return self._budget.power_map.kerr_rad_w

    @property
    def n0(self) -> float:
        """The ASE's power spectral density at the line's end, in W/Hz, in each polarisation."""
        return self._budget.ase_w_hz * self._budget.power_map.gain

    @property
    def points(self) -> np.ndarray:
        """The constellation at unit mean energy, with no unit: complex128 of shape (M,)."""
        return self._signal.points

    @property
    def probabilities(self) -> np.ndarray:
        """The probability of each of `points`: float64 of shape (M,), summing to 1."""
        return self._signal.probabilities

    @property
    def bits_per_symbol(self) -> int:
        """The count of bits in a label: log2 of the number of points, rounded up."""
        return self._signal.bits_per_symbol

    @property
    def pulse_samples(self) -> np.ndarray:
        """The pulse g[n], with no unit: float64, centred in an odd number of whole symbols.

        sum(g^2) = sps.
        """
        return self._signal.pulse_samples

    @property
    def rings(self) -> np.ndarray:
        """The radii of `points`, rising, with no unit: float64 of shape (rings,)."""
        return np.sqrt(self._signal.rings.values)

    @property
    def levels(self) -> np.ndarray:
        """The paper's set S, rising, in W: float64 of shape (levels,).

        A level is a value of |x|^2 + 2 sum |x_k|^2, the power that sets a symbol's SPM and XPM.
        With two polarisations and a pulse one symbol long, a period has two: the eigenvalues of
        a a^H + sum (|b_k|^2 + b_k b_k^H), where a and the b_k are the Jones vectors of the channel
        under test and of the interferers.
        """
        return read_only((self._jones_levels if self._has_jones_levels else self._levels).watts)

    @property
    def level_probabilities(self) -> np.ndarray:
        """The probability of each level, given the ring: float64 of shape (rings, levels).

        Where a period has two levels, each counts half.
        """
        if self._has_jones_levels:
            return read_only(self._jones_levels.given_ring(self._signal.rings))
        return read_only(self._levels.given_ring)

    @cached_property
    def _signal(self) -> Signal:
        names = ("constellation", "pulse", "rolloff", "symbol_rate", "sps", "polarizations")
        priors = self.priors
        if self.entropy_bits is not None:
            priors = shaping.maxwell_boltzmann(self.constellation, self.entropy_bits)
        return Signal(priors=priors, **{name: getattr(self, name) for name in names})

    @cached_property
    def _grid(self) -> Grid:
        points, priors = self.interferer_constellation or self.constellation, self.interferer_priors
        # The channel under test's priors describe its points, so they carry over only with them.
        if priors is None and points == self.constellation:
            priors = self._signal.priors
        other = self._signal.replace(constellation=points, priors=priors)
        other = self._signal if other == self._signal else other
        place = self.interferers // 2 if self.own_channel is None else self.own_channel
        plan = channel_plan.carriers(vars(self), self._signal, other) if self.channels else ()
        return Grid(
            signal=self._signal,
            power_dbm=self.power_dbm,
            interferers=self.interferers,
            interferer_signal=other,
            interferer_power_dbm=self.interferer_power_dbm,
            spacing_hz=self.spacing_hz,
            place=sum(each.offset_hz < plan[0].offset_hz for each in plan) if plan else place,
            plan=plan,
            wavelength_nm=self.wavelength_nm,
            is_wideband=any(getattr(self, n) != FIELDS[n].default for n in _WIDEBAND_FIELDS),
        )

    @cached_property
    def _line(self) -> Line:
        return Line.of(self.__getstate__())

    @cached_property
    def _budget(self) -> Budget:
        return Budget(self._grid, self._line, self.osnr_db, self.transceiver_snr_db)

    @property
    def _has_jones_levels(self) -> bool:
        return self.polarizations == 2 and not self._signal.pulse_reach

    @property
    def _interferer(self) -> Transmitter:
        if self.channels:
            raise ValueError("channels: the paper's levels are defined only for an even grid")
        return self._grid.transmitter(1)

    @cached_property
    def _levels(self) -> Levels:
        other, other_w = self._interferer
        return find_levels(self._signal.rings, self.power_w, other.rings, other_w, self.interferers)

    @cached_property
    def _jones_levels(self) -> JonesLevels:
        tested, other = (
            Alphabet(signal.points, signal.probabilities, power_w / 2)
            for signal, power_w in ((self._signal, self.power_w), self._interferer)
        )
        return find_jones_levels(tested, other, self.interferers)


Link.__doc__ = f"{inspect.cleandoc(Link.__doc__ or '')}\n\n{documented(KEYWORDS)}"


@contextmanager
def already_warned() -> Iterator[None]:
    """Links that are made within it are checked, but do not repeat the warnings of the user's own.
    Unlike a filter of warnings, it leaves other threads alone."""
    token = _HAS_WARNED.set(True)
    try:
        yield
    finally:
        _HAS_WARNED.reset(token)


def diagnostics_of(link: Link, keywords: Mapping[str, Any]) -> list[str]:
    """What `Link(**keywords)` warns of, given the link that it makes."""
    dispersion = {"dispersion_ps_nm_km": keywords.get("dispersion_ps_nm_km")}
    stated = (keywords.get(name, 1) for name in ("spans", "interferers"))
    return [*link._diagnostics(vars(link) | dispersion), *link._fibre_diagnostics(*stated)]


def at_sps(link: Link, sps: int) -> Link:
    with already_warned():
        return link if sps == link.sps else link.replace(sps=sps)


def signal_of(link: Link) -> Signal:
    """The signal of the channel under test."""
    return link._signal


def grid_of(link: Link) -> Grid:
    return link._grid


def jones_levels_of(link: Link) -> JonesLevels:
    return link._jones_levels


def line_of(link: Link) -> Line:
    return link._line


def line_at_carrier(link: Link) -> Line:
    return link._budget.power_map.at_carrier()


def power_map_of(link: Link) -> PowerMap:
    return link._budget.power_map


def received(link: Link) -> Transmitter:
    """The channel under test at the line's end, which is the scale of all that follows it."""
    return Transmitter(link._signal, link.power_w * link._budget.power_map.gain)


def received_noise_w_hz(link: Link) -> float:
    """All the white noise that comes with it, in each polarisation."""
    return link._budget.noise_w_hz * link._budget.power_map.gain


def fields_for_one_channel(link: Link) -> dict[str, Any]:
    """The changes that leave only the channel under test, at the centre of its band."""
    offset_db = link._grid.plan[0].power_offset_db if link.channels else 0
    channels = [{"offset_hz": 0, "power_offset_db": offset_db}] if offset_db else None
    return {"interferers": 0, "own_channel": None, "channels": channels}


def budget_of(link: Link) -> Budget:
    return link._budget


def symbol_noise_variance(link: Link) -> float:
    return link._budget.symbol_variance


def assumed_noise_variance(link: Link) -> float:
    """The same for a detector, which divides by it."""
    return symbol_noise_variance(link) or _NOISELESS_VARIANCE


def drifts(link: Link) -> list[str]:
    return [name for name in DRIFT_FIELDS if getattr(link, name)]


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
