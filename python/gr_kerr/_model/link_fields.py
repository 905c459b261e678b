# SPDX-License-Identifier: GPL-3.0-or-later
"""The fields of `Link`. Its checks, its flags, its GRC block and its stored form follow from here.

After a change, run `./run python grc/make_link_block.py`, and mend the table in docs/model.md.
"""

import dataclasses
from typing import Any

from . import channel_plan, constellations, entries, pulses, route_entries, transceiver_entries
from .elements import ELEMENTS, SPAN_FIELDS
from .field import POINTS, PRIORS, PULSE, REAL, SWITCH, WHOLE, Field, Kind, Slip, entries_of, entry

MAX_SPS = 16_384
_POWERS_DBM = (-100, 60)
_AS_UNDER_TEST = "as the channel under test"
ROUTE: Kind = Kind(
    lambda name, route: route_entries.checked_route(name, route, KEYWORDS),
    entries.to_json,
)
CHANNELS: Kind = Kind(
    lambda name, channels: channel_plan.checked_channels(name, channels, KEYWORDS),
    channel_plan.to_json,
    channel_plan.from_json,
)
TRANSCEIVER_END = Kind(transceiver_entries.checked_end, entries.to_json)


# ruff: noqa: RUF009 (`entry` returns a dataclasses.field)
# fmt: off
@dataclasses.dataclass(frozen=True, kw_only=True)
class LinkFields:
    power_dbm: float = entry(
        0.0, REAL, _POWERS_DBM, label="Power", unit="dBm", always_stored=True,
        subject="Signal",
        help="Mean launch power per channel, in {unit}, summed over the polarisations.",
    )
    constellation: Any = entry(
        "16qam", POINTS, label="Constellation", always_stored=True,
        subject="Signal",
        help=f"Modulation format: {', '.join(constellations.NAMED)}, or complex points at any "
        "scale.",
    )
    priors: Any = entry(
        None, PRIORS, label="Priors", group="Advanced", always_stored=True,
        subject="Signal", unset="uniform",
        help="Relative probability of each point, for probabilistic shaping (PCS).",
    )
    pulse: Any = entry(
        "gaussian", PULSE, label="Pulse", always_stored=True,
        subject="Signal",
        help=f"Pulse shape: {', '.join(pulses.NAMED)}, or real taps at any scale.",
    )
    sps: int = entry(
        100, WHOLE, (1, MAX_SPS), label="Samples per Symbol", always_stored=True,
        subject="Signal",
        help="Samples per symbol.",
    )
    symbol_rate: float = entry(
        10e9, REAL, (1e-3, 1e13), label="Symbol Rate", unit="Bd", group="Advanced",
        slip=Slip("symbols per second, not Gbaud", below=1e4), always_stored=True,
        subject="Signal",
        help="Symbol rate, in {unit}.",
    )
    span_km: float = entry(
        150.0, REAL, (0, 1e6), label="Span", unit="km",
        slip=Slip("km, not metres", at_least=5000), always_stored=True,
        subject="Fibre and amplifiers",
        help="Span length, in {unit}.",
    )
    spans: int = entry(
        1, WHOLE, (0, route_entries.MAX_SPANS), label="Spans", always_stored=True,
        subject="Fibre and amplifiers",
        help="Number of spans, each followed by an EDFA that restores its loss; 0 is back to "
        "back.",
    )
    loss_db_km: float = entry(
        0.25, REAL, (0, 1e3), label="Loss", unit="dB/km", group="Advanced",
        slip=Slip("dB per km, not per metre", below=0.002), always_stored=True,
        subject="Fibre and amplifiers",
        help="Fibre attenuation, in {unit}.",
    )
    gamma_per_w_km: float = entry(
        1.27, REAL, (0, 1e6), label="Gamma", unit="1/W/km",
        slip=Slip("per watt per km, not per metre", below=0.02), always_stored=True,
        subject="Fibre and amplifiers",
        help="Nonlinear coefficient, in {unit}.",
    )
    noise_figure_db: float = entry(
        6.0, REAL, (-100, 100), label="Noise Figure", unit="dB", always_stored=True,
        subject="Fibre and amplifiers",
        help="EDFA noise figure, in {unit}, which sets the ASE.",
    )
    wavelength_nm: float = entry(
        1550.0, REAL, (1e-7, 1e6), label="Wavelength", unit="nm", group="Advanced",
        slip=Slip("nm, not metres or microns", below=200), always_stored=True,
        subject="Fibre and amplifiers",
        help="Centre wavelength of the WDM grid, in {unit}.",
    )
    interferers: int = entry(
        1, WHOLE, (0, 511), label="Interferers", always_stored=True,
        subject="WDM channels",
        help="Number of other WDM channels; with 0 there is only SPM.",
    )
    interferer_power_dbm: float | None = entry(
        None, REAL, _POWERS_DBM, label="Interferer Power", unit="dBm", group="Advanced",
        always_stored=True,
        subject="WDM channels", unset=_AS_UNDER_TEST,
        help="Launch power of each other channel, in {unit}.",
    )
    interferer_constellation: Any = entry(
        None, POINTS, label="Interferer Constellation", group="Advanced",
        always_stored=True,
        subject="WDM channels", unset=_AS_UNDER_TEST,
        help="Modulation format of the other channels.",
    )
    interferer_priors: Any = entry(
        None, PRIORS, label="Interferer Priors", group="Advanced",
        always_stored=True,
        subject="WDM channels",
        unset="as the channel under test, if they share its constellation; otherwise uniform",
        help="Relative probability of each of the other channels' points.",
    )
    beta2_ps2_km: float = entry(
        0.0, REAL, (-1e5, 1e5), label="Beta2", unit="ps^2/km",
        slip=Slip("ps^2/km, not s^2/m", below=1e-6), always_stored=True,
        subject="Fibre and amplifiers",
        help="Chromatic dispersion (CD) as beta2, in {unit}. The memoryless channel ignores it.",
    )
    spacing_hz: float = entry(
        40e9, REAL, (1e-3, 1e14), label="Channel Spacing", unit="Hz", group="Advanced",
        slip=Slip("Hz, not GHz", below=1e4), always_stored=True,
        subject="WDM channels",
        help="Channel spacing, in {unit}. The memoryless channel ignores it.",
    )
    polarizations: int = entry(
        1, WHOLE, (1, 2), label="Polarisations", after="pulse",
        subject="Signal",
        help="Number of polarisations: 1, or 2 for the Manakov equation.",
    )
    rolloff: float = entry(
        0.1, REAL, (0, 1), label="Roll-off", after="pulse",
        subject="Signal",
        help="Roll-off factor of the rrc pulse, a ratio from 0 to 1.",
    )
    linewidth_hz: float = entry(
        0.0, REAL, (0, 1e13), label="Linewidth", unit="Hz", group="Impairments",
        subject="Lasers and PMD",
        help="Linewidth of each transmitter laser and of the LO, in {unit}.",
    )
    frequency_offset_hz: float = entry(
        0.0, REAL, (-1e14, 1e14), label="Frequency Offset", unit="Hz", group="Impairments",
        subject="Lasers and PMD",
        help="Carrier frequency offset, in {unit}: the carrier minus the LO.",
    )
    pmd_ps_sqrt_km: float = entry(
        0.0, REAL, (0, 1e3), label="PMD", unit="ps/sqrt(km)", group="Impairments",
        slip=Slip("ps per root km, not s per root m", below=1e-9),
        subject="Lasers and PMD",
        help="PMD coefficient, in {unit}: the mean DGD over the root of the length. It needs two "
        "polarisations.",
    )
    own_channel: int | None = entry(
        None, WHOLE, (0, 511), label="Channel Under Test", group="Advanced", after="spacing_hz",
        subject="WDM channels", unset="the centre",
        help="Index of the channel under test, from 0 at the lowest frequency, or in `channels`.",
    )
    slope_ps_nm2_km: float | None = entry(
        None, REAL, (-100, 100), label="Dispersion Slope", unit="ps/nm^2/km", group="Advanced",
        after="beta2_ps2_km", slip=Slip("ps/nm^2/km, not s/m^3", at_least=20),
        subject="Fibre and amplifiers", unset="no third-order dispersion",
        help="Dispersion slope S, in {unit}.",
    )
    raman_per_w_km_thz: float = entry(
        0.0, REAL, (0, 1e3), label="Raman Slope", unit="1/W/km/THz", group="Advanced",
        after="gamma_per_w_km", slip=Slip("per watt per km per THz", below=1e-4, at_least=5),
        subject="Fibre and amplifiers",
        help="Raman gain slope, in {unit}, for the tilt by inter-channel stimulated Raman "
        "scattering (ISRS); 0.028 on standard fibre.",
    )
    route: Any = entry(
        None, ROUTE, label="Route", group="Advanced", after="spans",
        subject="Fibre and amplifiers", unset="identical spans",
        help=f"Spans that differ, each with any of {', '.join(SPAN_FIELDS)}; or elements: "
        f"{', '.join(ELEMENTS)}.",
    )
    osnr_db: float | None = entry(
        None, REAL, (-50, 100), label="OSNR", unit="dB", after="noise_figure_db",
        subject="Noise loading", unset="set by the EDFAs' ASE",
        help="OSNR, in {unit} over 12.5 GHz (0.1 nm), reached by noise loading at the receiver.",
    )
    transceiver_snr_db: float | None = entry(
        None, REAL, (-50, 100), label="Transceiver SNR", unit="dB", group="Impairments",
        subject="Noise loading", unset="no such noise",
        help="Transceiver SNR, in {unit}: white noise in proportion to the signal, which the OSNR"
        " does not count.",
    )
    entropy_bits: float | None = entry(
        None, REAL, (0, 8), label="PCS Entropy", unit="bits", group="Advanced", after="priors",
        subject="Signal", unset="uniform",
        help="Entropy of Maxwell-Boltzmann shaping (PCS), in {unit} per symbol, in place of "
        "`priors`.",
    )
    channels: Any = entry(
        None, CHANNELS, label="Channel Plan", group="Advanced", after="own_channel",
        subject="WDM channels", unset="an even grid",
        help="A channel plan, in place of `interferers` and `spacing_hz`. Each channel has "
        "offset_hz from the centre, and any of power_offset_db, symbol_rate, rolloff and "
        "constellation.",
    )
    transmitter: Any = entry(
        None, TRANSCEIVER_END, label="Transmitter", group="Impairments",
        subject="Transceiver", unset="ideal",
        help="Elements of the channel under test's transmitter: "
        f"{', '.join(transceiver_entries.KEYS)}, or FILE.py:function.",
    )
    front_end: Any = entry(
        None, TRANSCEIVER_END, label="Front End", group="Impairments",
        subject="Transceiver", unset="ideal",
        help="Elements of its receiver's front end, of the same kinds.",
    )

    # These change the fields above, and are not kept.
    dispersion_ps_nm_km: dataclasses.InitVar[float | None] = entry(
        None, REAL, (-1e4, 1e4), label="Dispersion", unit="ps/nm/km", group="Advanced",
        after="beta2_ps2_km",
        slip=Slip("ps/nm/km, not s/m^2", below=3e-4),  # compensating fibre has -2.5e-4 s/m^2
        subject="Fibre and amplifiers",
        help="CD as the parameter D, in {unit}, in place of `beta2_ps2_km`.",
    )
    apply_symbol_map: dataclasses.InitVar[bool | None] = entry(
        None, SWITCH, label="Apply Symbol Map", group="Advanced",
        subject="Signal", unset="as False, but it warns if there is a map",
        help="True sorts the points of a GNU Radio constellation object, and their priors, by its"
        " symbol map. False keeps their order.",
    )
# fmt: on


KEYWORDS: dict[str, Field] = entries_of(LinkFields)  # all that `Link` takes
FIELDS = {slot.name: KEYWORDS[slot.name] for slot in dataclasses.fields(LinkFields)}  # and keeps
POINT_FIELDS = tuple(name for name, field in FIELDS.items() if field.kind is POINTS)
