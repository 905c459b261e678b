# SPDX-License-Identifier: GPL-3.0-or-later
"""--sent as bits, or as a PRBS by name: how they were labelled, and where the PRBS had got to.

Both come from the points of a blind lock, or else from training on each candidate. Receivers that
need an aligned capture take the link's own labels, and a PRBS that starts with all ones.
"""

import dataclasses
import itertools
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from .. import _native
from .._coherent import decisions
from .._coherent.acquisition import Settings
from .._design import receive
from .._estimation import prbs_state, sequence_sync
from .._model import labellings, prbs
from .._model.labellings import Labelling
from .._model.link import already_warned, signal_of
from .._model.sent import Sent
from .._model.signal import Signal
from .._receivers.reception import Segment
from .bit_layouts import Layout, mapped, of_bits, on_both
from .job import Job
from .slope import first_lock

_PERIODS = 8192
_TRAINING_SYMBOLS = 4096
# Of the points on the sent ones. A wrong last bit of each axis of 64-QAM leaves 0.95.
_LEAST_GAIN = 0.97


def _blind_points(job: Job) -> tuple[int, np.ndarray]:
    """The period at which it first locks, and the points from there. Raises a ValueError."""
    job = dataclasses.replace(job, sent=None, receivers=("coherent",))
    signal, (entry,) = signal_of(job.signal_link), job.entries
    reception, parts = entry.open(job.setup_for(entry)), list[np.ndarray]()
    first = held = 0
    for placed in itertools.chain(job.capture.placed_pieces(job.piece_samples // 8), [None]):
        for part in (
            reception.push(Segment(placed[1], place=placed[0])) if placed else reception.finish()
        ):
            assert part.points is not None
            points = part.points.reshape(-1, signal.polarizations)
            if parts or points.any():
                parts.append(points)
                held += len(points)
            else:
                first += len(points)
        if held >= _PERIODS:
            break
    if not parts:
        raise ValueError(next(reception.diagnostics(), f"{job.capture.path}: holds no points"))
    points = np.concatenate(parts)[:_PERIODS]
    points = points[: np.flatnonzero(points[:, 0])[-1] + 1]
    return first, decisions.decided(signal, points).points if job.are_points else points


def _can_lock(job: Job) -> bool:
    return all(each.is_raw for each in job.passes()) and (job.are_points or job.link.pulse == "rrc")


def _noted(job: Job, note: str) -> Job:
    return dataclasses.replace(job, auto_notes=(*job.auto_notes, f"--sent: {note}"))


def _relabelled(job: Job, sent: Sent, labelling: Labelling, layout: str = "") -> Job:
    """`sent` has the link's indices. It keeps those if the BER comes out the same."""
    job = dataclasses.replace(job, sent=sent, labelling=labelling.name + layout)
    if labelling.counts_alike:
        return job
    with already_warned():
        link = job.link.replace(constellation=job.link.points[labelling.indices])
    return dataclasses.replace(job, link=link, sent=mapped(sent, labelling.labels))


def _searched(sent: Sent) -> Sent:
    """Of a PRBS that is too long to search for each candidate, its start."""
    return dataclasses.replace(sent, period=0, length=2**16) if sent.period > 2**21 else sent


def _is_clean(job: Job, points: np.ndarray) -> bool:
    """Whether they are so clear that training could show no more."""
    signal = signal_of(job.signal_link)
    error = float(np.mean(abs(points - decisions.nearest(signal, points)) ** 2))
    return decisions.is_clear(signal, error)


def _by_blind_points(job: Job, layouts: list[Layout], first: int, points: np.ndarray) -> Job | None:
    signal = signal_of(job.signal_link)
    for is_near, layout in itertools.product((True, False), layouts):
        whole = sequence_sync.everywhere(signal, _searched(layout.labels), first, len(points))
        places = [
            sequence_sync.near(first, len(points)) if is_near else whole
        ] * signal.polarizations
        found: list[tuple[float, Labelling, int]] = []
        for labelling in labellings.usual(signal):
            sent = mapped(layout.labels, labelling.indices)
            if outputs := sequence_sync.align(signal, sent, points, places):
                # Of those that differ only by a turn or a mirror, the first is taken.
                merit = min(abs(output.gain) for output in outputs) - 1e-4 * len(found)
                found.append((merit, labelling, outputs[-1].period - outputs[0].period))
                if merit > _LEAST_GAIN / 2 and not layout.is_copy:
                    places = [range(output.period, output.period + 1) for output in outputs]
        if found and (best := max(found, key=lambda each: each[0]))[0] > _LEAST_GAIN:
            _, labelling, lead = best
            # The receiver looks for X and Y at one place first, and may then find X in both.
            sent = mapped(
                layout.labels, labelling.indices, lead * (abs(lead) > 2 or layout.is_copy)
            )
            return _relabelled(job, sent, labelling, layout.name)
    return None


def _by_training(job: Job, layouts: list[Layout]) -> Job | None:
    """With no blind lock, that on which the equaliser leaves the least noise. It takes seconds."""
    signal, found = signal_of(job.signal_link), list[tuple[float, Sent, Labelling, str]]()
    for layout in layouts * (not job.are_points):
        for labelling in _distinct(signal):
            sent = mapped(layout.labels, labelling.indices)
            if lock := first_lock(
                job, 2, Settings(_searched(sent), training_symbols=_TRAINING_SYMBOLS, most_tries=1)
            ):
                found.append(
                    (lock.noise_variance * 1.02 ** len(found), sent, labelling, layout.name)
                )
    return _relabelled(job, *min(found, key=lambda each: each[0])[1:]) if found else None


def _distinct(signal: Signal) -> list[Labelling]:
    """Of which none is a turn or a mirror image of another."""
    found: dict[bytes, Labelling] = {}
    for each in labellings.usual(signal):
        found.setdefault(min(each.labels[turned].tobytes() for turned in _symmetries(signal)), each)
    return list(found.values())


def with_bits(job: Job, bits: Sent) -> Job:
    if not _can_lock(job):
        return job
    layouts, found = of_bits(signal_of(job.signal_link), bits), None
    with suppress(ValueError):
        first, points = _blind_points(job)
        found = _by_blind_points(job, layouts, first, points)
        layouts *= not _is_clean(job, points)
    note = "its bits match the signal in no usual labelling, and are taken with the link's own"
    return found or _by_training(job, layouts) or _noted(job, note)


def _symmetries(signal: Signal) -> Iterator[np.ndarray]:
    """The index to which each turn or mirror image, that a blind lock may have, takes each."""
    turns = np.exp(2j * np.pi * np.arange(signal.symmetry_folds) / signal.symmetry_folds)
    for points in (way * turn for way in (signal.points, signal.points.conj()) for turn in turns):
        gaps = abs(points[:, None] - signal.points)
        if gaps.min(axis=1).max() < 1e-3:
            yield gaps.argmin(axis=1).astype(np.uint8)


def _labelling(signal: Signal, symbols: np.ndarray, polynomial: int) -> Labelling | None:
    """That in which they are one stream, or each of I and Q is."""
    width = signal.bits_per_symbol
    strides = [(width, width), (width, 2 * width)] + [(width // 2,) * 2] * (width in (4, 6, 8))
    for (lanes, stride), labelling in itertools.product(strides, labellings.usual(signal)):
        for turned in _symmetries(signal):
            bits = prbs.to_bits(labelling.labels[turned[symbols]], width)
            if prbs_state.is_one_stream(bits[:, :lanes], polynomial, stride):
                return labelling
    return None


def with_prbs(job: Job, name: str, period: int) -> Job:
    """A pattern with a `period` must start with all ones, as nothing else shows its start."""
    if not _can_lock(job):
        return job
    assert job.sent
    layouts, found = (
        [Layout("", job.sent)] + [on_both(job.sent)] * (job.link.polarizations - 1),
        None,
    )
    with suppress(ValueError):
        first, points = _blind_points(job)
        found = None if period else _by_state(job, name, first, points)
        found = found or _by_blind_points(job, layouts, first, points)
        layouts *= not _is_clean(job, points)
    if found := found or _by_training(job, layouts):
        return found
    start = f", started with all ones every {period} symbols," * bool(period)
    raise ValueError(
        f"--sent: neither a blind lock nor a search finds {name}{start} in {job.capture.path}, "
        "in any usual labelling; check its length and the link, or give the bits in a file"
    )


def _by_state(job: Job, name: str, first: int, points: np.ndarray) -> Job | None:
    signal, length = signal_of(job.signal_link), 2 ** prbs.TAPS[name][0] - 1
    width, pols = signal.bits_per_symbol, signal.polarizations
    decided = receive.md_detector(signal).run([points.ravel()])[0].reshape(-1, pols)
    # Every second bit of the sequence is the same sequence, so only a stride's odd part counts.
    strides = dict.fromkeys((width // (width & -width), 1))
    sources = []
    for symbols in decided.T:
        for turned, is_reversed, stride in itertools.product(
            _symmetries(signal), (False, True), strides
        ):
            polynomial = prbs.polynomial(name, is_reversed)
            if state := prbs_state.find(prbs.to_bits(turned[symbols], width), polynomial, stride):
                break
        else:
            return None
        source = _native.prbs_source(polynomial, stride, state.masks, state.flips, 0)
        sources.append((source, first + state.start))
        clean = state.symbols

    def read(at: int, count: int) -> np.ndarray:
        periods = count // pols + 2
        columns = [
            s.run(first=(at // pols - start) % length, steps=periods)[0] for s, start in sources
        ]
        return np.stack(columns, axis=1).ravel()[at % pols :][:count]

    sent = Sent(read, None, None, length * pols)
    if labelling := _labelling(signal, clean, polynomial):
        return _relabelled(job, sent, labelling)
    job = dataclasses.replace(job, sent=sent, labelling="a delay of the sequence for each bit")
    note = "each bit has its own delay of the sequence, so the BER assumes the link's labels"
    return _noted(job, note) if width > 2 else job
