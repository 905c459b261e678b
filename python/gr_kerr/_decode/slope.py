# SPDX-License-Identifier: GPL-3.0-or-later
"""The sign of beta3 in a capture.

A link's own field is a real one mirrored in time. That keeps the phase of beta2 and turns that of
beta3, which no conjugation undoes. A capture may hold either, so the known symbols choose.
"""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from .._coherent.acquisition import Settings
from .._coherent.attempt import Lock
from .._coherent.chain import Running
from .._coherent.data_aided import FIRST_PERIODS
from .._model.pulses import RRC
from .._receivers import adaptive, compensators
from .._receivers.entry import TRAINING_SYMBOLS, Tuning
from . import conjugation, lock_taps
from .agreement import CHANCE
from .job import FAILURES, Job
from .segments import stretches

_PIECE_PERIODS = 2**13
_ALIGNED_PIECES = 8  # of the search for a lock, unless the signal may start late
# At the band's edge. The wrong sign then delays the edge by a symbol, which any equaliser undoes.
_SMALL_RAD = 0.5


class SlopeSign(NamedTuple):
    field: str  # real or mirrored
    basis: str  # a key of _BASES

    def in_words(self) -> str:
        kind = "a real field" if self.field == "real" else "gr-kerr's own, time-mirrored field"
        return f"The dispersion slope is undone as for {kind}, {_BASES[self.basis]}."


_BASES = {
    "metadata": "since gr_kerr record made the file",
    "known symbols": "as the known symbols show",
    "unsure": "though the known symbols do not clearly tell",
    "assumed": "which is assumed without known symbols",
}


def _cubic_rad(job: Job) -> float:
    """That which the receivers undo, at half the symbol rate."""
    return job.line.dispersion.phases_rad(job.link.symbol_rate / 2)[1]


def _cut_periods(job: Job, periods: float) -> int:
    """At the start, whose symbols have lost the part of their spectrum that came earlier."""
    return min(job.edge_periods, int(periods / 4))


def _matched_fit(job: Job) -> tuple[float, int]:
    """The evidence in the matched filter's first whole symbols, and their count."""
    y, x = conjugation.first_pairs(job)
    whole = slice(cut := _cut_periods(job, len(y)), len(y) - cut)
    return conjugation.evidence(y[whole], x[whole]) if len(y) else 0, len(y[whole])


def first_lock(job: Job, most_pieces: int | None, settings: Settings) -> Lock | None:
    """The adaptive receiver's, which takes any delay, carrier, clock and state of polarisation."""
    link, sps, locks = job.signal_link, job.input_sps or job.link.sps, list[Lock]()
    settings = dataclasses.replace(settings, on_lock=locks.append)
    settings = settings.for_length(link.polarizations, int(job.capture.length / sps))
    front = adaptive.front_of(compensators.EDC._replace(line=job.line), link, Tuning())
    chain = adaptive.to_points(link, settings, sps, front)._replace(after=None)
    count = 0
    for _, _, run in stretches(job.capture.placed_pieces(int(_PIECE_PERIODS * sps))):
        running = Running(chain, may_overlap=False)
        unwanted = int(_cut_periods(job, job.capture.length / sps) * sps)
        for piece in run:
            running.push([piece[unwanted:]])
            unwanted = max(unwanted - len(piece), 0)
            if locks or (count := count + 1) == most_pieces:
                return next(iter(locks), None)
        running.finish()
        if locks:
            break
    return next(iter(locks), None)


def _by_lock(
    ways: list[Job], most_pieces: int | None, most_variance: float
) -> tuple[float, bool] | None:
    """The capture's cubic over a real field's, and whether noise could not have turned its sign."""
    try:
        found = [
            (
                first_lock(way, most_pieces, Settings(way.sent, training_symbols=TRAINING_SYMBOLS)),
                way,
            )
            for way in ways
        ]
    except FAILURES:  # the receivers that were asked for may yet succeed
        return None
    locks = [(lock, way) for lock, way in found if lock and lock.noise_variance < most_variance]
    if not locks:
        return None
    lock, way = min(locks, key=lambda pair: pair[0].noise_variance)
    measured, real = _cubic_rad(way) - lock_taps.phases_rad(lock)[1], _cubic_rad(ways[0])
    # Beyond a delay, f^3 has a mean square of 4 / 175 over the band.
    count = min(TRAINING_SYMBOLS, way.capture.length / (way.input_sps or way.link.sps) / 2)
    nats = 4 * abs(measured * real) * 4 / 175 * count / lock.noise_variance
    return measured / real, nats > CHANCE


def _has_few_known(job: Job) -> bool:
    """Whether they end long before the capture, and leave too few whole ones for a first fit."""
    assert job.sent
    known = (job.sent.length or math.inf) / job.link.polarizations
    periods = job.capture.length / (job.input_sps or job.link.sps)
    return known < min(2 * job.edge_periods + FIRST_PERIODS, periods / 2)


def _by_best_lock(
    ways: list[Job], most_pieces: int | None, most_variance: float
) -> tuple[float, bool] | None:
    """Taps that were trained on a few symbols show any cubic. A blind lock has all the others."""
    if not _has_few_known(ways[0]):
        return _by_lock(ways, most_pieces, most_variance)
    blind = [dataclasses.replace(way, sent=None) for way in ways]
    if found := _by_lock(blind, _ALIGNED_PIECES, most_variance):
        return found
    found = _by_lock(ways, most_pieces, most_variance)
    return (found[0], False) if found else None


def _chosen(job: Job) -> tuple[bool, bool]:
    """Whether it is a real field, and whether that is sure."""
    ways = [dataclasses.replace(job, is_real_field=is_real) for is_real in (True, False)]
    (real, count), (mirrored, _) = map(_matched_fit, ways)
    is_aligned = (best := max(real, mirrored)) > CHANCE
    can_lock = job.link.pulse == RRC and _cubic_rad(job)
    may_start_late = not is_aligned and any(each.is_raw for each in job.passes())
    # Taps that fit worse than the matched filter alone have not found the channel.
    most_variance = count / best - 1 if is_aligned else math.inf
    if can_lock and (
        found := _by_best_lock(ways, None if may_start_late else _ALIGNED_PIECES, most_variance)
    ):
        share, is_clear = found
        # A front end's filter has a cubic of its own, so the size must be right as well.
        is_sure = is_clear and abs(abs(share) - 1) < 0.5
        if is_sure or abs(_cubic_rad(job)) > _SMALL_RAD:
            return share > 0, is_sure
        # A delay can pass for a small cubic, but edc then does better with it too.
        return not is_aligned or real >= mirrored, False
    if not is_aligned:
        return True, False
    left = np.maximum(count - np.array([real, mirrored]), 1e-9)
    return real >= mirrored, bool(count * abs(np.log(left[0] / left[1])) > CHANCE)


def settled(job: Job) -> tuple[Job, SlopeSign | None]:
    """None where no receiver has a slope to undo."""
    if job.are_points or not job.line.has_slope:
        return job, None
    if job.metadata.link:
        is_real, basis = False, "metadata"
    elif not job.sent:
        is_real, basis = True, "assumed"
    else:
        is_real, is_sure = _chosen(job)
        basis = "known symbols" if is_sure else "unsure"
    sign = SlopeSign("real" if is_real else "mirrored", basis)
    return dataclasses.replace(job, is_real_field=bool(is_real)), sign
