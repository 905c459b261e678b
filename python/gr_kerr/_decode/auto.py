# SPDX-License-Identifier: GPL-3.0-or-later
"""--auto, which estimates whatever of the link is not stated."""

import dataclasses
import math
from functools import partial
from typing import Any, NamedTuple

from .._captures.capture import Capture
from .._coherent import identification
from .._coherent.stages import MOST_OFFSET
from .._estimation import coarse, dispersion, excerpt, modulation_format
from .._estimation.chance import NoSignal
from .._estimation.coarse import LEAST_SAMPLES, CoarseEstimate, ShortPattern
from .._estimation.interleaving import is_interleaved
from .._model.dispersion import Dispersion
from .._model.elements import Fiber
from .._model.link import Link, already_warned, line_of, signal_of
from .._model.link_fields import KEYWORDS
from .._model.pulses import RRC
from .._model.route_entries import kinds_of
from .._receivers import user_code
from . import reference, sent_alphabet
from .request import Request

# The ranges that it searches in turn: in ps/nm, and in symbols where no rate is known (at 68 GBd).
_RANGES = ((42_000, 1500), (157_500, 5600))
_LEAST_SPREAD = 0.5  # that is worth undoing
NO_FIBRE_PS_NM = 1e6  # beyond this it is a filter's delay, as at a radio's symbol rate
_STANDARD_PS_NM_KM = 17.0


class Found(NamedTuple):
    flags: str | None  # with which to decode the same without --auto
    notes: tuple[str, ...]


def spread_per_ps_nm(symbol_rate: float, wavelength_nm: float) -> float:
    return Dispersion.of_ps_nm(1, wavelength_nm).spread(symbol_rate)


def _fibre_fields(ps_nm: float, per_km: float = _STANDARD_PS_NM_KM) -> dict[str, float]:
    """Of a link with that much, in equal spans of up to 100 km."""
    km = abs(ps_nm) / per_km
    spans = min(max(math.ceil(km / 100), 1), 1000)
    per_km = math.copysign(per_km, ps_nm)
    return {"spans": spans, "span_km": rounded(km / spans, 6), "dispersion_ps_nm_km": per_km}


def estimated(
    capture: Capture, symbol_rate: float | None, wavelength_nm: float, stated_ps_nm: float
) -> tuple[int, CoarseEstimate]:
    """The period at which it looked, and what it saw. Raises NoSignal."""

    def most_lag(ps_nm: float, spread: float, rate: float) -> float:
        baud = rate * capture.sample_rate if capture.sample_rate else symbol_rate
        return (ps_nm * spread_per_ps_nm(baud, wavelength_nm) if baud else spread) / rate

    near, far = _RANGES
    ranges = [(max(near[0], 1.1 * abs(stated_ps_nm)), near[1])] + [far] * (
        abs(stated_ps_nm) < far[0]
    )
    reaches = [partial(most_lag, *each) for each in ranges]
    start, seen = coarse.of_capture(capture.pieces, capture.length, reaches)
    return int(start * seen.rate), seen


def channels_in_words(capture: Capture, seen: CoarseEstimate, sample_rate: float) -> str:
    sign = -1 if capture.conjugate else 1
    carriers_hz = sorted(
        (capture.carrier_hz or 0) + sign * at * sample_rate for at in seen.channels
    )
    return (
        f"holds {len(carriers_hz)} like bands, such as subcarriers, at about "
        f"{', '.join(f'{at:.4g}' for at in carriers_hz)} Hz, and --carrier-hz chooses one"
    )


def holds_two(capture: Capture) -> bool:
    """Whether a raw file that was opened as one polarisation has two."""
    if capture.is_real or capture.polarizations == 2 or capture.length < LEAST_SAMPLES:
        return False
    return is_interleaved(excerpt.strongest(capture.pieces, capture.length)[1][0])


def _stated(request: Request, name: str) -> Any:
    """A Link cannot say which of its fields were given, so there a default is unstated."""
    value, field = request.stated(name), KEYWORDS[name]
    if value is None:
        return None
    value = field.checked(name, value)
    return None if not request.names(name) and value == field.default else value


def rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


def _rates(
    request: Request, capture: Capture, seen: CoarseEstimate, notes: list[str]
) -> dict[str, Any]:
    sps = request.fields.get("sps") or 1 / seen.rate
    symbol_rate, found = _stated(request, "symbol_rate"), {}
    if not symbol_rate and capture.sample_rate:
        found["symbol_rate"] = rounded(capture.sample_rate / sps, 7)
    elif not symbol_rate:
        symbol_rate = found["symbol_rate"] = Link.symbol_rate
        notes.append(
            f"{capture.path}: states no sample rate. It has {sps:.7g} samples per symbol; the "
            "symbol rate is nominal, and so are all figures in Hz and km. Give --sample-rate for "
            "true ones"
        )
    if not capture.sample_rate:
        found["sample_rate"] = rounded(symbol_rate * sps, 7)
    return found


def _alphabet(
    request: Request, polarizations: int, place: int, seen: CoarseEstimate, notes: list[str]
) -> dict[str, Any]:
    constellation = _stated(request, "constellation")
    found: dict[str, Any] = {}
    if request.sent is None or sent_alphabet.are_bits(
        request.sent, request.sent_variable, polarizations
    ):
        try:
            return {} if constellation else {"constellation": identification.constellation(seen)}
        except NoSignal:
            # Bits are BPSK's symbols too, with which it decodes where it is too noisy blind.
            link = Link(constellation="bpsk", polarizations=polarizations)
            if request.sent is None or reference.prbs_name(request.sent):
                raise
            bits = sent_alphabet.read(link, request.sent, request.sent_variable)
            if dispersion.signed_spread(seen, signal_of(link), bits, place) is None:
                raise
            return {"constellation": "bpsk"}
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


def _spread(request: Request, link: Link, place: int, seen: CoarseEstimate) -> float:
    """An inverted spectrum turns its sign. Unless the sent symbols tell, it is standard fibre's."""
    is_plain = abs(seen.spread) < _LEAST_SPREAD and seen.spread_error < _LEAST_SPREAD
    if (
        request.sent is None
        or is_plain
        or sent_alphabet.are_bits(request.sent, request.sent_variable, link.polarizations)
    ):
        return abs(seen.spread)
    sent = sent_alphabet.read(link, request.sent, request.sent_variable)
    spread = dispersion.signed_spread(seen, signal_of(link), sent, place) or abs(seen.spread)
    return abs(spread) if request.conjugate else spread


def _fibre(request: Request, link: Link, place: int, seen: CoarseEstimate) -> dict[str, Any]:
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
    takes_either = all(
        name.removesuffix("+xpm").endswith("coherent")
        for name in user_code.listed(request.receivers)
    )
    if (slope := _stated(request, "slope_ps_nm2_km")) and takes_either:
        # beta3 depends on the fibre's true D, so an inverted spectrum must not turn that.
        spread = math.copysign(spread, slope)
    least = max(_LEAST_SPREAD, min(3 * seen.spread_error, 1.5))
    ps_nm = spread / spread_per_ps_nm(link.symbol_rate, link.wavelength_nm)
    if abs(spread) <= least or abs(ps_nm) > NO_FIBRE_PS_NM:
        return {"span_km": 0.0} if has_kind else {}
    if span_km is not None:
        if not span_km:
            return {}
        return {"dispersion_ps_nm_km": rounded(ps_nm / (span_km * (spans or 1)), 6)}
    found = _fibre_fields(ps_nm)
    if has_kind:
        per_km = line_of(link).dispersion_ps_nm / (link.spans * link.span_km)
        found = _fibre_fields(abs(ps_nm), abs(per_km))
        del found["dispersion_ps_nm_km"]
    if spans:
        found["span_km"] = rounded(found["span_km"] * found.pop("spans") / spans, 6)
    return found


def _text(value: Any) -> str:
    if isinstance(value, tuple):
        return ",".join(map(_text, value))
    if isinstance(value, complex):
        return f"{value.real:g}{value.imag:+g}j"
    return value if isinstance(value, str) else f"{value:.10g}".replace("e+", "e")


def _flags(found: dict[str, Any]) -> str:
    return " ".join(f"--{name.replace('_', '-')} {_text(value)}" for name, value in found.items())


def _link_so_far(request: Request, found: dict[str, Any], *more: str) -> Link:
    names = ("symbol_rate", "wavelength_nm", "beta2_ps2_km", "constellation", *more)
    fields = {name: _stated(request, name) for name in names}
    if (per_km := _stated(request, "dispersion_ps_nm_km")) is not None:
        fields |= {"beta2_ps2_km": None, "dispersion_ps_nm_km": per_km}
    if fields.get("route"):  # other elements have no dispersion, and may need the other channels
        fibers = [entry for entry in fields["route"] if Fiber in kinds_of(entry)]
        route = [{key: each[key] for key in Fiber.link_keys if key in each} for each in fibers]
        fields |= {"route": route} if route else {"route": None, "spans": 0}
    fields |= {name: found[name] for name in (*names, "polarizations") if name in found}
    with already_warned():
        return Link(**{n: v for n, v in fields.items() if v is not None})


def fill_in(request: Request, capture: Capture, is_described: bool) -> Found:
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
    line = line_of(
        _link_so_far(
            request, {}, *(["route"] if _stated(request, "route") else ["spans"]), "span_km"
        )
    )
    try:
        place, seen = estimated(
            stored, _stated(request, "symbol_rate"), wavelength_nm, line.dispersion_ps_nm
        )
    except ShortPattern as reason:
        raise ValueError(
            f"{capture.path}: --auto cannot measure it: {reason}; state --symbol-rate, --pulse, "
            "--rolloff and the rest of the link in place of --auto, or send PRBS15 or longer"
        ) from None
    except NoSignal as reason:
        raise ValueError(f"{capture.path}: --auto finds no signal: {reason}") from None
    found = {"polarizations": capture.polarizations, **_rates(request, capture, seen, notes)}
    sample_rate = capture.sample_rate or found["sample_rate"]
    is_far = capture.is_real or abs(seen.carrier) > 0.9 * MOST_OFFSET * seen.rate
    if is_far and capture.carrier_hz is None and not _stated(request, "frequency_offset_hz"):
        found["carrier_hz"] = rounded(seen.carrier * sample_rate, 5)
    if seen.channels and capture.carrier_hz is None:
        notes.append(
            f"{capture.path}: {channels_in_words(stored, seen, sample_rate)}; only that at "
            f"{seen.carrier * sample_rate:.4g} Hz is decoded"
        )
    found["pulse"] = RRC
    if _stated(request, "rolloff") is None:
        found["rolloff"] = rounded(min(seen.rolloff, 0.9 * (1 / seen.rate - 1)), 2)
    try:
        found |= _alphabet(request, capture.polarizations, place, seen, notes)
    except NoSignal as reason:
        pattern = f", and its data repeat every {seen.pattern:,} symbols" if seen.pattern else ""
        wanted = "--constellation" + " or --sent" * (request.sent is None)
        raise ValueError(
            f"{capture.path}: --auto finds {_flags(found)}, but no named constellation fits "
            f"({reason}){pattern}; give {wanted}"
        ) from None
    found |= _fibre(request, _link_so_far(request, found), place, seen)

    capture.sample_rate, capture.carrier_hz = (
        sample_rate,
        found.get("carrier_hz", capture.carrier_hz),
    )
    request.fields = {**request.fields, **{n: v for n, v in found.items() if n in KEYWORDS}}
    return Found(_flags(chosen | found), tuple(notes))
