# SPDX-License-Identifier: GPL-3.0-or-later
"""--auto, which estimates whatever of the link is not stated; and what explains a poor result."""

import dataclasses
import math
from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._captures.capture import Capture
from .._coherent import identification
from .._coherent.stages import MOST_OFFSET
from .._estimation import dispersion, excerpt, modulation_format
from .._estimation.chance import NoSignal
from .._estimation.coarse import LEAST_SAMPLES, CoarseEstimate, coarse_estimate
from .._estimation.interleaving import is_interleaved
from .._model.dispersion import Dispersion
from .._model.link import Link, already_warned, line_of, signal_of
from .._model.link_fields import KEYWORDS
from .._model.pulses import RRC
from .._model.signal import Signal
from .._receivers import user_code
from . import sent_alphabet
from .job import Job

if TYPE_CHECKING:
    from .request import Request

_MOST_SPREAD = 1500  # symbols, where no rate is known: 40,000 ps/nm at 68 GBd
_LEAST_SPREAD = 0.5  # that is worth undoing
_EQUALISED_SPREAD = 3  # that the equaliser undoes unasked
_NO_FIBRE_PS_NM = 1e6  # beyond this it is a filter's delay, as at a radio's symbol rate
_STANDARD_PS_NM_KM = 17.0
_GLANCE_PERIODS = 8192
_CLOCK_ERROR = 3e-4  # twice what the receiver takes with a weak clock tone


class Found(NamedTuple):
    flags: str | None  # with which to decode the same without --auto
    notes: tuple[str, ...]


def _spread_per_ps_nm(symbol_rate: float, wavelength_nm: float) -> float:
    return Dispersion.of_ps_nm(1, wavelength_nm).spread(symbol_rate)


def _most_spread(symbol_rate: float, wavelength_nm: float) -> float:
    return dispersion.streamed_range(wavelength_nm).spread(symbol_rate)


def _fibre_fields(ps_nm: float, per_km: float = _STANDARD_PS_NM_KM) -> dict[str, float]:
    """Of a link with that much, in equal spans of up to 100 km."""
    km = abs(ps_nm) / per_km
    spans = min(max(math.ceil(km / 100), 1), 1000)
    per_km = math.copysign(per_km, ps_nm)
    return {"spans": spans, "span_km": _rounded(km / spans, 6), "dispersion_ps_nm_km": per_km}


def _estimated(
    capture: Capture, symbol_rate: float | None, wavelength_nm: float
) -> tuple[int, CoarseEstimate]:
    """The period at which it looked, and what it saw."""

    def most_lag(rate: float) -> float:
        baud = rate * capture.sample_rate if capture.sample_rate else symbol_rate
        return (_most_spread(baud, wavelength_nm) if baud else _MOST_SPREAD) / rate

    start, samples = excerpt.strongest(capture.pieces, capture.length)
    seen = coarse_estimate(samples, most_lag)
    return int(start * seen.rate), seen


def holds_two(capture: Capture) -> bool:
    """Whether a raw file that was opened as one polarisation has two."""
    if capture.is_real or capture.polarizations == 2 or capture.length < LEAST_SAMPLES:
        return False
    return is_interleaved(excerpt.strongest(capture.pieces, capture.length)[1][0])


def _stated(request: "Request", name: str) -> Any:
    """A Link cannot say which of its fields were given, so there a default is unstated."""
    value, field = request.stated(name), KEYWORDS[name]
    if value is None:
        return None
    value = field.checked(name, value)
    return None if name not in request.fields and value == field.default else value


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


def _rates(
    request: "Request", capture: Capture, seen: CoarseEstimate, notes: list[str]
) -> dict[str, Any]:
    sps = request.fields.get("sps") or 1 / seen.rate
    symbol_rate, found = _stated(request, "symbol_rate"), {}
    if not symbol_rate and capture.sample_rate:
        found["symbol_rate"] = _rounded(capture.sample_rate / sps, 7)
    elif not symbol_rate:
        symbol_rate = found["symbol_rate"] = Link.symbol_rate
        notes.append(
            f"{capture.path}: states no sample rate. It has {sps:.7g} samples per symbol; the "
            "symbol rate is nominal, and so are all figures in Hz and km. Give --sample-rate for "
            "true ones"
        )
    if not capture.sample_rate:
        found["sample_rate"] = _rounded(symbol_rate * sps, 7)
    return found


def _alphabet(
    request: "Request", polarizations: int, seen: CoarseEstimate, notes: list[str]
) -> dict[str, Any]:
    constellation = _stated(request, "constellation")
    found: dict[str, Any] = {}
    if request.sent is None:
        if constellation is None:
            found["constellation"] = identification.constellation(seen)
        return found
    sent = request.sent, request.sent_variable
    if constellation is None:
        constellation = found["constellation"] = sent_alphabet.constellation(
            *sent, polarizations, modulation_format.is_real(seen.waveform)
        )
        if not isinstance(constellation, str):
            notes.append(
                "--sent: its points are no named constellation's. They are labelled in the order "
                "shown, so the BER and the GMI hold only if that is the transmitter's"
            )
    link = Link(constellation=constellation, polarizations=polarizations)
    is_open = _stated(request, "priors") is None and _stated(request, "entropy_bits") is None
    if is_open and (priors := sent_alphabet.priors(link, *sent)):
        found["priors"] = priors
    return found


def _spread(request: "Request", link: Link, place: int, seen: CoarseEstimate) -> float:
    """An inverted spectrum turns its sign. Unless the sent symbols tell, it is standard fibre's."""
    is_plain = abs(seen.spread) < _LEAST_SPREAD and seen.spread_error < _LEAST_SPREAD
    if request.sent is None or is_plain:
        return abs(seen.spread)
    sent = sent_alphabet.read(link, request.sent, request.sent_variable)
    spread = dispersion.signed_spread(seen, signal_of(link), sent, place) or abs(seen.spread)
    return abs(spread) if request.conjugate else spread


def _fibre(request: "Request", link: Link, place: int, seen: CoarseEstimate) -> dict[str, Any]:
    """Of the dispersion a km and the length, whichever is not stated."""
    has_kind = any(_stated(request, n) is not None for n in ("beta2_ps2_km", "dispersion_ps_nm_km"))
    spans, span_km = _stated(request, "spans"), _stated(request, "span_km")
    if spans == 0:
        return {}
    if has_kind and (span_km is not None or not link.beta2_ps2_km):
        return {}
    if _stated(request, "route"):
        return {}
    if None not in (_stated(request, "slope_ps_nm2_km"), _stated(request, "own_channel")):
        raise ValueError(
            "--auto: finds the dispersion of the channel under test, which --slope-ps-nm2-km and "
            "--own-channel would then move; leave them out, or state the fibre and its length"
        )
    spread = _spread(request, link, place, seen)
    takes_either = all(name.endswith("coherent") for name in user_code.listed(request.receivers))
    if (slope := _stated(request, "slope_ps_nm2_km")) and takes_either:
        # beta3 depends on the fibre's true D, so an inverted spectrum must not turn that.
        spread = math.copysign(spread, slope)
    least = max(_LEAST_SPREAD, min(3 * seen.spread_error, 1.5))
    ps_nm = spread / _spread_per_ps_nm(link.symbol_rate, link.wavelength_nm)
    if abs(spread) <= least or abs(ps_nm) > _NO_FIBRE_PS_NM:
        return {"span_km": 0.0} if has_kind else {}
    if span_km is not None:
        if not span_km:
            return {}
        return {"dispersion_ps_nm_km": _rounded(ps_nm / (span_km * (spans or 1)), 6)}
    found = _fibre_fields(ps_nm)
    if has_kind:
        per_km = line_of(link).dispersion_ps_nm / (link.spans * link.span_km)
        found = _fibre_fields(abs(ps_nm), abs(per_km))
        del found["dispersion_ps_nm_km"]
    if spans:
        found["span_km"] = _rounded(found["span_km"] * found.pop("spans") / spans, 6)
    return found


def _text(value: Any) -> str:
    if isinstance(value, tuple):
        return ",".join(map(_text, value))
    if isinstance(value, complex):
        return f"{value.real:g}{value.imag:+g}j"
    return value if isinstance(value, str) else f"{value:.10g}".replace("e+", "e")


def _flags(found: dict[str, Any]) -> str:
    return " ".join(f"--{name.replace('_', '-')} {_text(value)}" for name, value in found.items())


def _link_so_far(request: "Request", found: dict[str, Any]) -> Link:
    names = ("symbol_rate", "wavelength_nm", "beta2_ps2_km", "constellation")
    fields = {name: _stated(request, name) for name in names}
    if (per_km := _stated(request, "dispersion_ps_nm_km")) is not None:
        fields |= {"beta2_ps2_km": None, "dispersion_ps_nm_km": per_km}
    fields |= {name: found[name] for name in (*names, "polarizations") if name in found}
    with already_warned():
        return Link(**{n: v for n, v in fields.items() if v is not None})


def fill_in(request: "Request", capture: Capture, is_described: bool) -> Found:
    """Changes both, as the flags that it returns would. Metadata may leave nothing to find."""
    chosen = {"receivers": "coherent"} if request.receivers is None else {}
    request.receivers = chosen.get("receivers", request.receivers)
    if is_described:
        return Found(_flags(chosen), ())
    if _stated(request, "pulse") not in (None, RRC):
        raise ValueError("--auto: is for Nyquist links, with pulse rrc")
    if capture.carrier_hz is not None and not capture.sample_rate:
        raise ValueError(f"--carrier-hz: {capture.path} states no sample rate; give --sample-rate")
    notes: list[str] = []
    wavelength_nm = _stated(request, "wavelength_nm") or Link.wavelength_nm
    stored = dataclasses.replace(capture, conjugate=False)
    try:
        place, seen = _estimated(stored, _stated(request, "symbol_rate"), wavelength_nm)
    except NoSignal as reason:
        raise ValueError(f"{capture.path}: --auto finds no signal: {reason}") from None
    found = {"polarizations": capture.polarizations, **_rates(request, capture, seen, notes)}
    sample_rate = capture.sample_rate or found["sample_rate"]
    is_far = capture.is_real or abs(seen.carrier) > 0.9 * MOST_OFFSET * seen.rate
    if is_far and capture.carrier_hz is None and not _stated(request, "frequency_offset_hz"):
        found["carrier_hz"] = _rounded(seen.carrier * sample_rate, 5)
    found["pulse"] = RRC
    if _stated(request, "rolloff") is None:
        found["rolloff"] = _rounded(min(seen.rolloff, 0.9 * (1 / seen.rate - 1)), 2)
    try:
        found |= _alphabet(request, capture.polarizations, seen, notes)
    except NoSignal as reason:
        raise ValueError(
            f"{capture.path}: --auto finds {_flags(found)}, but no constellation: {reason}; give "
            "--constellation or --sent"
        ) from None
    found |= _fibre(request, _link_so_far(request, found), place, seen)

    capture.sample_rate, capture.carrier_hz = (
        sample_rate,
        found.get("carrier_hz", capture.carrier_hz),
    )
    request.fields = {**request.fields, **{n: v for n, v in found.items() if n in KEYWORDS}}
    return Found(_flags(chosen | found), tuple(notes))


def _is_wider(rolloff: float, other: float) -> bool:
    return rolloff > 1.5 * other + 0.1


def seems_wider(job: Job) -> bool:
    """A quick look at the start, as too narrow a matched filter costs SNR with no other sign."""
    link, sps = job.signal_link, job.input_sps or job.link.sps
    unit = _spread_per_ps_nm(link.symbol_rate, job.line.wavelength_nm)
    most_lag = (abs(job.line.dispersion_ps_nm) * unit + _EQUALISED_SPREAD) * sps
    samples = next(job.capture.pieces(min(int(_GLANCE_PERIODS * sps), excerpt.MOST_SAMPLES)))
    try:
        seen = coarse_estimate(samples.reshape(len(samples), -1).T, lambda _: most_lag)
    except NoSignal:
        return False
    return _is_wider(seen.rolloff, link.rolloff)


def _differences(job: Job, seen: CoarseEstimate, has_locked: bool) -> Iterator[str]:
    link, sps = job.signal_link, job.input_sps or job.link.sps
    symbol_rate = seen.rate * sps * link.symbol_rate
    if abs(seen.rate * sps - 1) > _CLOCK_ERROR and not has_locked:
        yield (
            f"its symbol rate is about {symbol_rate:.6g}, not {link.symbol_rate:.6g}, if its "
            f"sample rate is {sps * link.symbol_rate:.6g}"
        )
    offset_hz = seen.carrier / seen.rate * symbol_rate
    if (
        min(abs(offset_hz - told) for told in (0, link.frequency_offset_hz))
        > MOST_OFFSET * symbol_rate
    ):
        carrier_hz = (job.capture.carrier_hz or 0) + offset_hz * (
            -1 if job.capture.conjugate else 1
        )
        yield f"its carrier is at about {carrier_hz:.4g} Hz, which --carrier-hz would take out"
    unit = _spread_per_ps_nm(symbol_rate, job.line.wavelength_nm)
    ps_nm, stated = abs(seen.spread) / unit, abs(job.line.dispersion_ps_nm)
    is_off = abs(ps_nm - stated) * unit > _EQUALISED_SPREAD + 4.5 * seen.spread_error
    is_searched = stated * unit <= _most_spread(symbol_rate, job.line.wavelength_nm)
    if is_off and is_searched and ps_nm < _NO_FIBRE_PS_NM:
        about = (
            f"about {_rounded(ps_nm, 2 if not stated else 4) * (abs(seen.spread) > 1):,.0f} ps/nm"
        )
        yield f"the capture has {about}" + (
            f", where the link states {stated:,.0f}" if stated else " that the link does not state"
        )
    if _is_wider(seen.rolloff, link.rolloff) or _is_wider(link.rolloff, seen.rolloff):
        rolloff = round(seen.rolloff, 1 + (seen.rolloff < 0.3))
        yield f"its roll-off is about {rolloff:g}, not {link.rolloff:g}"
    stated_name = job.link.constellation
    with suppress(NoSignal):
        name = identification.constellation(seen, stated_name)
        theirs, ours = Signal(constellation=name, rolloff=1).points, link.points
        if len(theirs) != len(ours) or not np.allclose(
            np.sort(abs(theirs)), np.sort(abs(ours)), atol=0.01
        ):
            yield f"its constellation looks like {name}, not " + (
                stated_name if isinstance(stated_name, str) else "the link's"
            )


def explanations(job: Job, has_locked: bool = False) -> list[str]:
    """Where the capture of an adaptive pass differs from its link. Nothing, if it does not."""
    sample_rate = (job.input_sps or job.link.sps) * job.link.symbol_rate
    capture = job.capture
    if capture.carrier_hz is None:  # a testbed may have run the link at another speed
        capture = dataclasses.replace(capture, sample_rate=sample_rate)
    try:
        return list(
            _differences(job, _estimated(capture, None, job.link.wavelength_nm)[1], has_locked)
        )
    except NoSignal:
        return []
