# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_kerr profile`, as a function: a capture through the coherent receiver, to a power profile."""

import dataclasses
import math
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from .._coherent.acquisition import Settings
from .._files.storage import PathLike
from .._model.line import Line
from .._model.link import Link, line_at_carrier, signal_of
from .._progress import progress_bar
from .._receivers.reception import Decisions, LockStatus, Segment
from .._sensing.gathering import Gatherer
from .._sensing.layout import Layout
from .._sensing.result import PowerProfile
from .._sensing.trace import TooLittle, profile_of
from . import lock_taps, slope
from .function import request_of
from .job import Job
from .preparation import job_for
from .request import Request
from .run import explained

_CSV, _FIGURE = "profile.csv", "profile.png"
# At the band's edge, pi / 2 moves the far end by the finest step. The taps are good to 0.02 rad,
# and a twentieth of a step moves no power by 0.02 dB.
_STEP_RAD = math.pi / 2
_LEAST_RAD = _STEP_RAD / 20
_MOST_DGD_SYMBOLS = 0.35  # PMD lowers the trace by about its square, and here by 0.04 dB
# The equaliser's taps fit a part of a short pattern's Kerr term: 0.35 dB of it in 1,024 periods.
_LEAST_PATTERN_PERIODS = 8192
# `decode`'s, for receivers other than the coherent one, or for scoring.
UNUSED = (
    "fec",
    "model",
    "save_model",
    "eta_scale",
    "sync",
    "payload_symbols",
    "pilot_symbols",
)


def power_profile(
    source: Any,
    link: Link | None = None,
    *,
    sent: Any = None,
    step_km: float | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    progress: bool = False,
    **flags: Any,
) -> PowerProfile:
    """Reads the power along the fibre from a capture, by the Kerr effect's trace in it.

    The result has the arrays `km`, `power_dbm` and `margin_db`, half a 95 % interval; `losses`, a
    list of (km, dB) that the link does not state; and `plot()`. It refuses a line whose dispersion
    is too low, or is managed.

    Args:
        source: The capture, as `decode` takes it, at any scale. It goes through the coherent
            receiver; with sps=1 it holds points that were recovered without back-propagation.
        link: Gives the signal, and each fibre's length, dispersion and gamma. Its powers and
            amplifiers are only compared with. With None it comes from the file's metadata or the
            keywords.
        sent: The sent symbols, as `decode` takes them. Only `seed`, or a recording of `gr_kerr
            record`, can stand in for them.
        step_km: The trace's step, in km, which is rounded to divide the line. None is a round
            number, a little above the finest that the bandwidth allows.
        out: A folder for profile.csv and profile.png. With None, no files are written.
        overwrite: Replaces those files.
        progress: Shows a progress bar.
        flags: Any field of `Link`, in its units, and `decode`'s keywords for the capture, the
            known symbols and the coherent receiver.
    """
    job = profile_job(request_of("power_profile", source, link, sent=sent, **flags))
    return run(job, step_km, None if out is None else Path(out), overwrite, progress)


def profile_job(request: Request) -> Job:
    for name in UNUSED:
        if getattr(request, name) != getattr(Request, name):
            raise ValueError(f"{name}: does not apply to a power profile")
    if request.receivers not in (None, "coherent", ["coherent"], ("coherent",)):
        raise ValueError("receivers: a power profile is read behind coherent, and no other")
    request.receivers = "coherent"
    # --auto would make up a fibre for the dispersion that it finds.
    knows_fibre = request.stated("route") or request.stated("span_km")
    job = job_for(request)
    if request.auto and not (knows_fibre or job.metadata.link):
        raise ValueError(
            "--auto: cannot find the fibre's length or gamma; give --spans, --span-km, "
            "--dispersion-ps-nm-km and --gamma-per-w-km, or --link"
        )
    has_whole_link = request.preset or job.metadata.link or (request.link and not request.link_keys)
    gamma, route = "gamma_per_w_km", job.link.route or ()
    if not (has_whole_link or request.names(gamma) or any(gamma in each for each in route)):
        note = (
            f"{gamma}: is not stated, so the profile's scale rests on the default, "
            f"{job.link.gamma_per_w_km:g}; its margins leave that out"
        )
        job = dataclasses.replace(job, auto_notes=(*job.auto_notes, note))
    return job


def _gather(gatherer: Gatherer, link: Link, stream: Iterable[Decisions]) -> None:
    points = np.append(link.points, np.nan).astype(np.complex64)  # UNKNOWN is the last
    for part in stream:
        sent = part.all_sent() if part.all_sent else part.sent
        if part.status in (LockStatus.UNDECIDED, LockStatus.UNHEARD) or part.points is None:
            gatherer.interrupt()
        else:
            gatherer.push(points[sent], part.points, part.place)


def _measured_line(job: Job) -> tuple[Line, list[str]]:
    """With the dispersion that the receiver finds, and what to say of it. The equaliser hides an
    error of 1 %, which would move the far end by 1 % of the whole line."""
    share, dgd, said = 1.0, 0.0, []
    settings = Settings(job.sent, job.taps or Settings.taps, job.training_symbols)
    if not job.are_points and (lock := slope.first_lock(job, None, settings)):
        stated_rad = job.line.dispersion.phases_rad(job.link.symbol_rate / 2)[0]
        # Where the roll-off folds, the taps need not follow the fibre.
        left_rad = lock_taps.phases_rad(lock, max(0.9 - job.link.rolloff, 0.6))[0]
        if stated_rad and abs(left_rad) > _LEAST_RAD:
            share = 1 - left_rad / stated_rad
        if stated_rad and abs(left_rad) > _STEP_RAD:
            said.append(
                f"has {share * job.line.dispersion_ps_nm:,.0f} ps/nm of dispersion, and the link "
                f"{job.line.dispersion_ps_nm:,.0f}. The profile keeps the link's length, so if "
                f"that is what is wrong, its distances are off by {abs(share - 1):.1%}"
            )
        dgd = lock_taps.dgd_symbols(lock)
    # The PMD within a line counts, even where its ends happen to show little.
    km = sum(fiber.km for fiber in line_at_carrier(job.link).fibers)
    dgd = max(dgd, 1e-12 * job.link.pmd_ps_sqrt_km * math.sqrt(km) * job.link.symbol_rate)
    if dgd > _MOST_DGD_SYMBOLS:
        said.append(
            f"has a DGD of {dgd:.2f} symbols. Unless that is the receiver's own skew, the profile "
            "may be low by more than its margins"
        )
    line = line_at_carrier(job.link).with_dispersion_times(share, -1 if job.is_real_field else 1)
    return line, said


def run(
    job: Job, step_km: float | None, folder: Path | None, overwrite: bool, progress: bool
) -> PowerProfile:
    signal, name = signal_of(job.signal_link), job.capture.path
    Layout(signal, line_at_carrier(job.link), step_km)  # its refusals come before any work
    if not job.sent:
        raise ValueError("--sent: a power profile needs the sent symbols; give them, or --seed")
    period = job.sent.period or 0
    job.check()
    for file in (_CSV, _FIGURE):
        if folder and (folder / file).exists() and not overwrite:
            raise ValueError(f"{folder / file}: exists; choose another --out, or add --overwrite")
    job, _ = slope.settled(job)
    line, of_line = _measured_line(job)
    gatherer, (entry,) = Gatherer(Layout(signal, line, step_km)), job.entries
    reception = entry.open(job.setup_for(entry))
    total = job.capture.length
    with progress_bar(total=total, unit="S", unit_scale=True, disable=not progress) as bar:
        for place, piece in job.capture.placed_pieces(job.piece_samples):
            _gather(gatherer, job.signal_link, reception.push(Segment(piece, place=place)))
            bar.update(len(piece))
        _gather(gatherer, job.signal_link, reception.finish())
        gatherer.finish()
    try:
        said = [*job.auto_notes, *reception.diagnostics()]
    except ValueError as no_lock:
        note = explained(job, False)
        raise ValueError(f"{no_lock}" + f". Note that {note}" * bool(note)) from None
    try:
        profile = profile_of(gatherer, job.link)
    except TooLittle as lack:
        raise ValueError(". And ".join([f"{name}: {lack}", *said])) from None
    said += [f"{name}: {each}" for each in of_line + profile.warnings]
    if 0 < period < _LEAST_PATTERN_PERIODS * signal.polarizations:
        said.append(
            f"sent: repeats every {period:,} symbols, and with under "
            f"{_LEAST_PATTERN_PERIODS * signal.polarizations:,} the profile may be low by more "
            "than its margins; send a longer pattern"
        )
    profile = dataclasses.replace(profile, warnings=said)
    if folder:
        folder.mkdir(parents=True, exist_ok=True)
        profile._write_csv(folder / _CSV)
        profile.plot(folder / _FIGURE)
    for each in said:
        warnings.warn(each, stacklevel=3)
    return profile
