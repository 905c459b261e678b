# SPDX-License-Identifier: GPL-3.0-or-later
"""Cuts a recording into whole symbols, and finds what was sent in them."""

import warnings
from collections.abc import Iterator
from itertools import groupby, pairwise
from typing import Any

import numpy as np

from .._captures.capture import Placed
from .._design import pilots
from .._learning.known import UNKNOWN, nothing_known
from .._receivers.reception import Segment
from . import agreement, correlation
from .job import Job
from .reference import FrameMatcher

Symbols = tuple[np.ndarray, np.ndarray]  # whole periods of aligned waveform, and what was sent


def _warn_if_misscaled(job: Job, piece: np.ndarray) -> None:
    if not any(entry.recovery.needs_scale(entry.compensator) for entry in job.entries):
        return
    link = job.link
    noise_w = link.n0 * link.sample_rate * link.polarizations
    with np.errstate(all="ignore"):
        power_w = np.mean(np.abs(piece[np.isfinite(piece)], dtype=float) ** 2) * link.polarizations
    if len(piece) >= 100 * link.sps and not (
        0.6 * link.power_w < power_w < 1.6 * (link.power_w + noise_w)
    ):
        warnings.warn(
            f"{job.capture.path}: has a power of {power_w:.3g} W, and the link launches "
            f"{link.power_w:.3g} W; check --datatype and --power-dbm, or give --full-scale",
            stacklevel=2,
        )


def _stretches(pieces: Iterator[Placed]) -> Iterator[tuple[int, int, Iterator[np.ndarray]]]:
    """For each run with no gap in it: its place, the samples lost before it, and its pieces."""

    def labelled() -> Iterator[tuple[tuple[int, int], np.ndarray]]:
        label, end = (0, 0), 0
        for place, piece in pieces:
            label, end = label if place == end else (place, end), place + len(piece)
            yield label, piece

    for (place, end), run in groupby(labelled(), lambda item: item[0]):
        yield place, place - end, (piece for _, piece in run)


def _counter_shift(job: Job) -> int:
    """A recorder's counter may have begun with the sent symbols, or at any other time."""
    shift, sps = job.capture.container.counter_shift, job.link.sps
    if not shift or not job.sent:
        return 0
    place, piece = next(job.capture.placed_pieces(job.piece_samples))
    piece = piece[-(place + shift) % sps :]
    count = len(piece) // sps
    pols, waveform = job.link.polarizations, piece[: count * sps]
    sent = job.sent(-(-(place + shift) // sps) * pols, count * pols)
    if job.suits_ss_map:
        return shift if agreement.is_of(job.link, waveform, sent) else 0
    return shift if correlation.is_of(job.linear_link, waveform, sent) else 0


def _whole_symbols(
    job: Job, place: int, run: Iterator[np.ndarray], spares: list[int]
) -> Iterator[Symbols]:
    """Of one stretch. It adds to `spares` how many samples were left over."""
    sent, sps, pols = job.sent or nothing_known, job.link.sps, job.link.polarizations
    position, unwanted, spare = -(-place // sps), -place % sps, np.zeros(0, np.complex64)
    for index, piece in enumerate(run):
        if not index and not spares:
            _warn_if_misscaled(job, piece)
        piece, unwanted = piece[unwanted:], max(0, unwanted - len(piece))
        piece = np.concatenate([spare, piece]) if len(spare) else piece
        count = len(piece) // sps
        piece, spare = np.split(piece, [count * sps])
        yield piece, sent(position * pols, count * pols)
        position += count
    spares.append(len(spare))


def _with_edges_marked(job: Job, stretch: Iterator[Symbols]) -> Iterator[Segment]:
    """It holds an edge's worth back, since any piece may prove the last."""
    sps, pols, edge = job.link.sps, job.link.polarizations, job.edge_periods
    held, passed = None, 0
    for waveform, sent in stretch:
        if held and len(held[1]):
            waveform, sent = np.concatenate([held[0], waveform]), np.concatenate([held[1], sent])
        count = max(0, len(sent) // pols - edge)
        held = waveform[count * sps :], sent[count * pols :]
        scorable = sent[: count * pols].reshape(-1, pols).copy()
        scorable[(scorable == UNKNOWN).any(axis=1)] = UNKNOWN
        scorable[: max(0, edge - passed)] = UNKNOWN
        yield Segment(waveform[: count * sps], sent[: count * pols], scorable.ravel())
        passed += count
    if held and len(held[1]):
        yield Segment(*held, nothing_known(0, len(held[1])))


def aligned(job: Job, pieces: Iterator[Placed]) -> Iterator[Segment]:
    """A symbol that a gap cuts is dropped."""
    shift = _counter_shift(job)
    spares: list[int] = []
    for place, _, run in _stretches(pieces):
        yield from _with_edges_marked(job, _whole_symbols(job, place + shift, run, spares))
    if spares and spares[-1]:
        warnings.warn(
            f"{job.capture.path}: ends {spares[-1]} samples into a symbol, so it is cut off or "
            f"its sps is not {job.link.sps}",
            stacklevel=2,
        )


def _frames(job: Job, pieces: Iterator[np.ndarray], lock: dict[str, Any]) -> Iterator[np.ndarray]:
    assert job.framing
    stream = pilots.synchronizer(job.link, job.framing, job.eta_scale).open()

    def outputs() -> Iterator[np.ndarray]:
        yield from (stream.push([piece])[0] for piece in pieces)
        yield stream.finish()[0]

    written, was_locked = 0, False
    for waveform in outputs():
        reports = stream.take_reports()
        for report in reports:
            if report["locked"]:
                lock.update(report, locks=lock.get("locks", 0) + (not was_locked))
            was_locked = bool(report["locked"])
        # There is a report at the end of every payload.
        edges = sorted({0, *(int(report["item"]) - written for report in reports)})
        yield from (waveform[start:stop] for start, stop in pairwise(edges))
        written += len(waveform)


def synchronised(job: Job, pieces: Iterator[Placed], lock: dict[str, Any]) -> Iterator[Segment]:
    """It locks afresh after each gap, so that no frame spans one."""
    assert job.framing
    matcher = FrameMatcher(job.link, job.sent, job.framing.payload_symbols) if job.sent else None
    frame_samples = (job.framing.payload_symbols + job.framing.pilot_symbols) * job.link.sps
    shift, has_frames = job.capture.container.counter_shift, False
    for _, lost, run in _stretches(pieces):
        if matcher:
            matcher.skip((lost + shift) // frame_samples)
        shift = 0
        for frame in _frames(job, run, lock):
            count, has_frames = len(frame) // job.link.sps, True
            sent = matcher.sent_in(frame) if matcher else nothing_known(0, count)
            yield Segment(frame, sent, sent)
    if not has_frames:
        raise ValueError(f"{job.capture.path}: {pilots.NO_LOCK}")
