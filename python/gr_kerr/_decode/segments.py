# SPDX-License-Identifier: GPL-3.0-or-later
"""Cuts a recording into whole symbols, and finds what was sent in them."""

import warnings
from collections.abc import Callable, Iterator
from itertools import chain, groupby
from typing import Any

import numpy as np

from .._captures.capture import Placed
from .._coherent import stages
from .._design import pilots
from .._model.link import received, received_noise_w_hz
from .._model.sent import UNKNOWN, nothing_known
from .._receivers.reception import Decisions, LockStatus, Segment
from . import agreement, correlation
from .job import Job
from .reference import FrameMatcher

Symbols = tuple[np.ndarray, np.ndarray]  # whole periods of aligned waveform, and what was sent
_CLOCK_SLACK = 0.25  # of a frame, by which pilots may come early


def aligned_pieces(job: Job, on_read: Callable[[int], Any] = lambda _: None) -> Iterator[Placed]:
    """The capture's pieces at the link's rate. Resampled, they are at its power too."""
    stream = stages.resampler(job.link, job.input_sps).open() if job.input_sps else None
    written = 0
    for place, piece in job.capture.placed_pieces(job.piece_samples):
        on_read(len(piece))
        if stream:
            (piece,), place = stream.push([piece]), written
            written += len(piece)
        if len(piece):
            yield place, piece
    if stream:
        yield written, stream.finish()[0]


def _warn_if_misscaled(job: Job, piece: np.ndarray) -> None:
    if job.input_sps or not any(e.recovery.needs_scale(e.compensator) for e in job.entries):
        return
    link = job.link
    noise_w = received_noise_w_hz(link) * link.sample_rate * link.polarizations
    with np.errstate(all="ignore"):
        power_w = np.mean(np.abs(piece[np.isfinite(piece)], dtype=float) ** 2) * link.polarizations
    if len(piece) >= 100 * link.sps and not (
        0.6 * received(link).power_w < power_w < 1.6 * (received(link).power_w + noise_w)
    ):
        warnings.warn(
            f"{job.capture.path}: has a power of {power_w:.3g} W, and the link delivers "
            f"{received(link).power_w:.3g} W; check --datatype and --power-dbm, or give "
            "--full-scale",
            stacklevel=2,
        )


def stretches(pieces: Iterator[Placed]) -> Iterator[tuple[int, int, Iterator[np.ndarray]]]:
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
        return shift if agreement.is_of(job.signal_link, waveform, sent) else 0
    return shift if correlation.is_of(job.signal_link, job.line, waveform, sent) else 0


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
    """The capture as whole symbol periods. A symbol that a gap cuts is dropped."""
    shift = _counter_shift(job)
    spares: list[int] = []
    for place, _, run in stretches(pieces):
        yield from _with_edges_marked(job, _whole_symbols(job, place + shift, run, spares))
    if spares and spares[-1] and not job.input_sps:
        warnings.warn(
            f"{job.capture.path}: ends {spares[-1]} samples into a symbol, so it is cut off or "
            f"its sps is not {job.link.sps}",
            stacklevel=2,
        )


def _frames(
    job: Job, pieces: Iterator[np.ndarray], lock: dict[str, Any]
) -> Iterator[tuple[float, np.ndarray | None]]:
    """Payloads, each after the sample at which its pilots begin; and last, the samples' count."""
    assert job.framing
    stream = pilots.synchronizer(job.link, job.framing, job.eta_scale).open()

    written, was_locked, position, samples = 0, False, 0.0, 0
    for piece in chain(pieces, [None]):
        (waveform,) = stream.finish() if piece is None else stream.push([piece])
        samples += 0 if piece is None else len(piece)
        start = 0
        for report in stream.take_reports():  # there is one at the end of every payload
            if (stop := int(report["item"]) - written) > start:
                yield position, waveform[start:stop]
                start = stop
            if report["locked"]:
                lock.update(report, locks=lock.get("locks", 0) + (not was_locked))
                position = report["position_samples"]
            was_locked = bool(report["locked"])
        written += len(waveform)
    yield samples, None


def synchronised(
    job: Job, pieces: Iterator[Placed], lock: dict[str, Any]
) -> Iterator[Segment | Decisions]:
    """It locks afresh after each gap, so that no frame spans one. Whole frames that it has no lock
    on are reported as decisions that no receiver could make."""
    assert job.framing
    payload, nothing = job.framing.payload_symbols, np.zeros(0, np.uint8)
    matcher = FrameMatcher(job.link, job.sent, payload) if job.sent else None
    frame_samples = (payload + job.framing.pilot_symbols) * job.link.sps
    shift, has_frames = job.capture.container.counter_shift, False
    for _, lost, run in stretches(pieces):
        if matcher:
            matcher.skip((lost + shift) // frame_samples)
        shift, due = 0, 0.0  # where the next frame's pilots are expected
        for position, frame in _frames(job, run, lock):
            missed = int((position - due) / frame_samples + _CLOCK_SLACK * (frame is not None))
            for place, sent in matcher.coming(missed) if matcher else ():
                yield Decisions(nothing, sent, status=LockStatus.UNHEARD, place=place)
            if frame is None:
                break
            count, has_frames, due = len(frame) // job.link.sps, True, position + frame_samples
            sent = matcher.sent_in(frame) if matcher else nothing_known(0, count)
            if matcher:
                yield Decisions(nothing, sent[:0], place=matcher.place)
            yield Segment(frame, sent, sent)
    if not has_frames:
        raise ValueError(f"{job.capture.path}: {pilots.NO_LOCK}")
