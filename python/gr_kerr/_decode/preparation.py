# SPDX-License-Identifier: GPL-3.0-or-later
"""From what the user has said, to a job. The command and the function both come through here."""

import dataclasses
import math
import warnings
from pathlib import Path
from typing import Any

from .. import _checks
from .._captures import layout, mixing
from .._captures.capture import Capture, capture_in, from_array
from .._coherent.stages import checked_input_sps
from .._design.pilots import framing_from
from .._design.transmit import sent_by_seed
from .._learning.model import TrainedModel
from .._model.constellations import alphabet, checked_constellation, lie_on_a_line
from .._model.link import MAX_SPS, Link, already_warned, at_sps, checked_link, drifts, signal_of
from .._model.link_fields import FIELDS
from .._model.presets import PRESETS
from .._model.pulses import RRC
from .._model.sent import Sent
from .._receivers import table, user_code
from .._receivers.entry import Feed
from .._recordings.source import Metadata, metadata_of, open_channels, open_recording, paths_in
from .._scoring.fec import checked_fec
from . import auto, bit_layouts, conjugation, point_layouts, reference, sent_bits
from .job import Job
from .request import Request

_RATE_TOLERANCE = 1e-4
_LEAST_PLAIN_RATE = 1e3  # a lower sample rate may be in GHz itself


def _open(request: Request, may_be_real: bool = False) -> Capture:
    source, polarizations = request.source, request.fields.get("polarizations")
    if polarizations is not None:
        _checks.integer("polarizations", polarizations, 1, 2)
    elif request.link:
        polarizations = request.stated("polarizations")
    usual = request.stated("polarizations") or (None if request.auto else 1)
    may_be_real |= request.carrier_hz is not None or bool(request.auto and usual)
    kind, variable = request.datatype, request.variable
    if len(paths := paths_in(source)) > 1:
        stated = request.stated("polarizations")
        capture = open_channels(paths, kind, variable, stated, request.partial)
    elif paths:
        capture = open_recording(paths[0], kind, variable, polarizations, usual, may_be_real)
        if not usual and capture.container.format == "raw" and auto.holds_two(capture):
            capture = open_recording(paths[0], kind, variable, 2)
    elif isinstance(source, Capture):
        wanted = request.stated("polarizations") or source.polarizations
        if wanted != source.polarizations:
            raise ValueError(
                f"polarizations: is {wanted}, but {source.path} has {source.polarizations}"
            )
        capture = dataclasses.replace(source)
    else:
        capture = capture_in(from_array("source", source), variable, usual, may_be_real)
    if not request.partial:
        capture.check_whole()
    if request.sample_rate is not None:
        capture.sample_rate = _checks.real("--sample-rate", request.sample_rate, 1e-9, 1e18)
    if request.full_scale is not None:
        capture.full_scale = _checks.real("--full-scale", request.full_scale, 1e-30, 1e30)
    if request.carrier_hz is not None:
        capture.carrier_hz = request.carrier_hz
    return capture


def _has_real_points(request: Request) -> bool:
    stated = request.stated("constellation")
    if stated is None:
        return False
    return lie_on_a_line(alphabet(checked_constellation("constellation", stated), None, "")[0])


def _open_as_points(request: Request) -> Capture | None:
    """In a layout that no waveform has, if the capture is of points and has one of those."""
    if request.auto or request.carrier_hz is not None:
        return None
    is_real, has_two = _has_real_points(request), request.stated("polarizations") == 2
    single = dataclasses.replace(request, fields={**request.fields, "polarizations": 1})
    for asked in [request] * is_real + [single] * has_two:
        try:
            capture = _open(asked, is_real)
        except ValueError:
            continue
        if not _holds_points(request, capture, metadata_of(capture.container)):
            return None
        is_iq = layout.are_named_parts(capture.arrays)
        if is_iq and capture.is_real:
            continue
        is_real_pair = not (capture.is_real or capture.arrays[0].is_complex or is_iq)
        if asked is single and is_real and is_real_pair:
            return dataclasses.replace(capture, polarizations=2)  # X and Y, once read as I and Q
        if asked is single:
            capture = point_layouts.in_turn(capture)
            rate, symbol_rate = capture.sample_rate, request.stated("symbol_rate")
            if rate and symbol_rate and round(rate / float(symbol_rate)) == 2:  # counts X and Y
                capture.sample_rate = rate / 2
        return capture
    return None


def _refuse_real_points(request: Request) -> None:
    """The usual advice for a real column is a carrier, which points cannot have."""
    if request.auto or request.carrier_hz is not None or _has_real_points(request):
        return
    try:
        capture = _open(request, True)
    except ValueError:
        return
    if capture.is_real and _holds_points(request, capture, metadata_of(capture.container)):
        raise ValueError(
            f"{capture.path}: gives a real column for each polarisation, but the constellation is "
            "complex; give I and Q, or a real --constellation such as 4pam"
        ) from None


def _stated_link(request: Request, capture: Capture, metadata: Metadata) -> Link:
    if request.preset and metadata.link:
        warnings.warn(f"--preset: is ignored, as {capture.path} describes its link", stacklevel=2)
    fields, quiet = dict(request.fields), {}
    if fields and _rate_vouches(capture, request.stated("symbol_rate")):
        fields["symbol_rate"], quiet["symbol_rate"] = (
            Link.symbol_rate,
            request.stated("symbol_rate"),
        )
    if base := request.link or metadata.link:
        link = base.replace(**fields) if fields else base
    elif request.preset:
        link = Link.preset(request.preset, **fields)
    elif fields:
        link = Link(**{"polarizations": capture.polarizations, **fields})
    else:
        raise ValueError(
            f"{capture.path}: its metadata does not describe the link; give the link's flags, "
            "such as --sps and --power-dbm"
        )
    if link.polarizations != capture.polarizations:
        quiet["polarizations"] = capture.polarizations
    with already_warned():
        return link.replace(**quiet) if quiet else link


def _rate_vouches(capture: Capture, symbol_rate: Any) -> bool:
    """Whether a symbol rate that looks like a slip of the unit agrees with the sample rate."""
    rate, field = capture.sample_rate or 0, FIELDS["symbol_rate"]
    if symbol_rate is None or not field.diagnose("", field.checked("symbol_rate", symbol_rate)):
        return False
    return rate >= _LEAST_PLAIN_RATE and 1 <= rate / float(symbol_rate) <= MAX_SPS


def _holds_points(request: Request, capture: Capture, metadata: Metadata) -> bool:
    """Whether it has one sample a symbol, and no receiver of waveforms is asked for."""
    if request.receivers is None:
        if metadata.link or request.sync or request.model or request.save_model:
            return False
    elif [str(name).strip().lower() for name in request.receivers] != ["coherent"]:
        return False
    if "sps" in request.fields or metadata.link:
        return bool(request.fields.get("sps", metadata.link and metadata.link.sps) == 1)
    if capture.sample_rate and (symbol_rate := request.stated("symbol_rate")):
        symbol_rate = FIELDS["symbol_rate"].checked("symbol_rate", symbol_rate)
        return math.isclose(capture.sample_rate, symbol_rate, rel_tol=_RATE_TOLERANCE)
    return bool(request.stated("sps") == 1)


def _check_points(request: Request, capture: Capture, link: Link) -> None:
    if (
        request.sync
        or request.model
        or request.save_model
        or (capture.is_stored_real and capture.carrier_hz is not None)
    ):
        raise ValueError(
            f"{capture.path}: at one sample per symbol it is only aligned and scored, so --sync, "
            "--model and a real signal on a carrier do not apply"
        )
    rate = request.stated("symbol_rate") and not request.any_sample_rate and capture.sample_rate
    if rate and not math.isclose(rate, link.symbol_rate, rel_tol=_RATE_TOLERANCE):
        raise ValueError(
            f"{capture.path}: its sample rate is {rate:g}, which is not 1 sps at "
            f"{link.symbol_rate:g} baud; correct --sps or --symbol-rate"
        )


def _settle_carrier(request: Request, capture: Capture, link: Link, sps: float) -> None:
    if capture.carrier_hz is None:
        return
    if capture.sample_rate is None and request.stated("symbol_rate"):
        capture.sample_rate = sps * link.symbol_rate
    room = mixing.room(capture.carrier_cycles()) * sps
    half_width = (1 + link.rolloff) / 2 if link.pulse == RRC else 1
    if capture.is_stored_real and room < half_width:
        warnings.warn(
            f"--carrier-hz: the signal reaches {half_width:.3g} of the symbol rate either side, "
            f"but meets its mirror image at {room:.3g}, so its edges are cut off",
            stacklevel=2,
        )


def _at_its_rate(
    request: Request, capture: Capture, metadata: Metadata, link: Link, is_raw: bool
) -> tuple[Link, float | None]:
    """The link at the capture's rate; and its samples a symbol, if they are no whole number.

    The sps of a preset or of a `Link` is a simulation's, so it yields to the capture's rate.
    """
    if metadata.link and request.link and "sps" not in request.fields:
        link = at_sps(link, metadata.link.sps)
    rate = capture.sample_rate
    if "sps" not in request.fields and not metadata.link and link.pulse == RRC:
        if is_raw and not (rate or request.link):
            raise ValueError(f"{capture.path}: states no sample rate; give --sample-rate or --sps")
        if is_raw and not request.stated("symbol_rate"):
            raise ValueError("--symbol-rate: is needed, to resample the file's rate to it")
        if rate and request.stated("symbol_rate"):
            sps = checked_input_sps(link, rate / link.symbol_rate, "--sample-rate, --symbol-rate")
            if math.isclose(sps, round(sps), rel_tol=1e-9) and 2 <= round(sps) <= MAX_SPS:
                return at_sps(link, round(sps)), None
            if not request.any_sample_rate or is_raw:
                return at_sps(link, 2), sps
            link = at_sps(link, max(2, round(sps))) if request.preset else link
    rate = rate or (metadata.link or link).sample_rate
    if not (
        request.any_sample_rate or math.isclose(rate, link.sample_rate, rel_tol=_RATE_TOLERANCE)
    ):
        raise ValueError(
            f"{capture.path}: its sample rate is {rate:g}, but the link's is {link.sample_rate:g} "
            f"({link.sps} sps at {link.symbol_rate:g} baud); correct --sps or --symbol-rate, or "
            "add --any-sample-rate if a testbed ran the link at another speed"
        )
    return link, None


def _given(request: Request, link: Link) -> Sent | None:
    if request.sent is None or reference.prbs_name(request.sent):
        return None
    variable = request.sent_variable
    return reference.from_user(link, request.sent, request.period, variable, link.polarizations)


def _sent(request: Request, metadata: Metadata, link: Link) -> Sent | None:
    """If no file or array gives them."""
    if name := reference.prbs_name(request.sent):
        return bit_layouts.by_name(link, name, request.period)
    if request.sent_variable is not None:
        raise ValueError("--sent-variable: needs --sent")
    if request.seed is not None:
        return sent_by_seed(link, request.seed, None, request.period)
    if metadata.link and metadata.seed is not None:
        return sent_by_seed(metadata.link, metadata.seed, metadata.symbols, 0)
    return None


def _receivers(request: Request, metadata: Metadata, link: Link) -> tuple[str, ...]:
    names = request.receivers
    if names is None and metadata.is_dispersed and not (drifts(link) and link.pulse == RRC):
        names = "edc"
    if request.model and request.save_model:
        raise ValueError("--save-model: nothing is trained when --model is given")
    receivers = table.checked_receivers(names, link, metadata.was_dispersed is False)
    if request.model or request.save_model:
        return table.checked_receivers((*receivers, "trained"), link)
    return receivers


def _implies_baud(sample_rate: float | None, link: Link, input_sps: float | None) -> bool:
    implied = (sample_rate or 0) / (input_sps or link.sps)
    return math.isclose(implied, link.symbol_rate, rel_tol=_RATE_TOLERANCE)


def job_for(request: Request, prefers_adaptive: bool = False) -> Job:
    """`prefers_adaptive` makes coherent the default for a Nyquist link's foreign capture."""
    if request.link is not None:
        checked_link(request.link)
        if request.preset:
            raise ValueError("link, preset: give one of them; Link.preset makes a link")
    if request.preset:
        request.preset = _checks.choice("preset", request.preset, PRESETS)
    request.receivers, codes = user_code.gathered(request.receivers)
    for code in codes:  # before --auto's work
        code.check()
    fec = checked_fec(request.fec, "--fec")
    try:
        capture = _open(request)
    except ValueError:
        if (points := _open_as_points(request)) is None:
            _refuse_real_points(request)
            raise
        capture = points
    metadata, found = metadata_of(capture.container), auto.Found(None, ())
    # Before --auto makes nominal ones up.
    stated_baud, stated_rate = metadata.link or request.stated("symbol_rate"), capture.sample_rate
    if request.auto:
        found = auto.fill_in(request, capture, metadata.link is not None)
    are_points = _holds_points(request, capture, metadata)
    if not (are_points and _has_real_points(request)):
        capture.check_complex()
    if are_points:
        # No link has an rrc pulse at 1 sps.
        request.fields = {**request.fields, "sps": 2 if request.stated("pulse") == RRC else 1}
    link = _stated_link(request, capture, metadata)
    if prefers_adaptive and request.receivers is None and link.pulse == RRC and not metadata.link:
        request.receivers = "coherent"
    receivers: tuple[str, ...]
    input_sps: float | None
    if are_points:
        _check_points(request, capture, link)
        receivers, input_sps = ("coherent",), 1.0
    else:
        receivers = _receivers(request, metadata, link)
        is_raw = any(table.named(name).recovery.feed == Feed.RAW for name in receivers)
        link, input_sps = _at_its_rate(request, capture, metadata, link, is_raw)
    _settle_carrier(request, capture, link, input_sps or link.sps)
    sizes = request.payload_symbols, request.pilot_symbols
    framing = framing_from(*sizes, request.sync, metadata.framing)
    if framing and metadata.link and not metadata.framing:
        raise ValueError(f"--sync: {capture.path} has no pilots; record it with --pilots")
    model, given = request.model, _given(request, link)
    may_be_bits = len(link.points) > 2 and signal_of(link).takes_bits
    bits = given if given and may_be_bits and reference.are_bits(given) else None
    job = Job(
        capture,
        metadata,
        link,
        receivers,
        bit_layouts.as_labelled(link, bits) if bits else given or _sent(request, metadata, link),
        framing,
        request.eta_scale,
        model if model is None or isinstance(model, TrainedModel) else TrainedModel.load(model),
        request.training_symbols,
        None if request.save_model is None else Path(request.save_model),
        input_sps,
        request.taps,
        are_points=are_points,
        auto_flags=found.flags,
        auto_notes=found.notes,
        user_code=codes,
        fec=fec,
        is_rate_known=bool(stated_baud) or _implies_baud(stated_rate, link, input_sps),
    )
    if (request.conjugate or capture.conjugate) and not are_points:  # whose conjugation is found
        job = conjugation.conjugated(job)
    if name := reference.prbs_name(request.sent):
        return sent_bits.with_prbs(job, name, request.period)
    return sent_bits.with_bits(job, bits) if bits else job
