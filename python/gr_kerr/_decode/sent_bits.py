# SPDX-License-Identifier: GPL-3.0-or-later
"""--sent as bits, or as a PRBS by name: how they were labelled, and where the PRBS had got to.

Both come from the points of a blind lock. Receivers that need an aligned capture take the link's
own labels, and a PRBS as `symbol_source` starts it.
"""

import dataclasses
import itertools
from collections.abc import Iterator

import numpy as np

from .. import _native
from .._coherent import decisions
from .._design import receive
from .._design.transmit import check_takes_bits, prbs_source
from .._estimation import prbs_state, sequence_sync
from .._model import labellings, prbs
from .._model.labellings import Labelling
from .._model.link import Link, already_warned, grid_of, signal_of
from .._model.sent import Sent, from_array
from .._model.signal import Signal
from .._receivers.reception import Segment
from .job import Job

_PERIODS = 8192
# Of the points on the sent ones. A wrong last bit of each axis of 64-QAM leaves 0.95.
_LEAST_GAIN = 0.97


def by_name(link: Link, name: str, period: int) -> Sent:
    check_takes_bits(signal_of(link), "--sent")
    source = prbs_source(grid_of(link), name, 0, 0, period)
    length = period or 2 ** prbs.TAPS[name][0] - 1
    return Sent(lambda first, count: source.run(first=first, steps=count)[0], None, None, length)


def as_labelled(link: Link, bits: Sent) -> Sent:
    """With the link's own labels, and X and Y in turn."""
    check_takes_bits(signal_of(link), "--sent")
    return _sent(next(_layouts(signal_of(link), bits))[1], bits)


def _sent(symbols: np.ndarray, bits: Sent) -> Sent:
    return from_array(symbols.ravel(), symbols.size * bool(bits.period), bits.path)


def _layouts(signal: Signal, sent: Sent) -> Iterator[tuple[str, np.ndarray]]:
    """Labels, a column a polarisation. Bits that repeat do so across the symbols' boundaries."""
    width, pols = signal.bits_per_symbol, signal.polarizations
    bits = sent(0, sent.length or int(np.lcm(sent.period, width * pols))).astype(np.uint8)
    whole = bits[: len(bits) // (width * pols) * width * pols]
    if not len(whole):
        raise ValueError(f"{sent.path}: its {len(bits)} bits make no whole symbol")
    yield "", prbs.from_bits(whole.reshape(-1, pols, width))
    if pols == 2:
        yield (
            ", a column for each of X and Y",
            prbs.from_bits(whole.reshape(-1, width, 2).swapaxes(1, 2)),
        )
        yield ", the same on X and Y", prbs.from_bits(whole.reshape(-1, 1, width)).repeat(2, axis=1)


def _blind_points(job: Job) -> tuple[int, np.ndarray]:
    """The first period of the longest lock so far, and its points. Raises a ValueError."""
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
    return first, decisions.decided(signal, points)[0] if job.are_points else points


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
    sent = dataclasses.replace(sent, read=lambda *at, read=sent.read: labelling.labels[read(*at)])
    return dataclasses.replace(job, link=link, sent=sent)


def with_bits(job: Job, bits: Sent) -> Job:
    if not _can_lock(job):
        return job
    signal, unknown = signal_of(job.signal_link), "its bits are taken with the link's own labels"
    try:
        first, points = _blind_points(job)
    except ValueError:
        return _noted(job, f"{unknown}, as there is no blind lock by which to find others")
    for (layout, labels), is_near in (
        (layout, is_near) for is_near in (True, False) for layout in _layouts(signal, bits)
    ):
        whole = sequence_sync.everywhere(signal, _sent(labels, bits), first, len(points))
        near = sequence_sync.near(first, len(points))
        places = [near if is_near else whole] * signal.polarizations
        found: list[tuple[float, Labelling, list[int]]] = []
        for labelling in labellings.usual(signal):
            sent = _sent(labelling.indices[labels], bits)
            if outputs := sequence_sync.align(signal, sent, points, places):
                # Of those that differ only by a turn or a mirror, the first is taken.
                merit = min(abs(output.gain) for output in outputs) - 1e-4 * len(found)
                found.append((merit, labelling, [output.period for output in outputs]))
                if merit > _LEAST_GAIN / 2 and "same" not in layout:
                    places = [range(at, at + 1) for at in found[-1][2]]
        if found and (best := max(found, key=lambda each: each[0]))[0] > _LEAST_GAIN:
            _, labelling, periods = best
            symbols = labelling.indices[labels]
            # The receiver looks for X and Y at one place first, and may then find X in both.
            if abs(periods[0] - periods[-1]) > 2 or "same" in layout:
                symbols[:, 1] = np.roll(symbols[:, 1], periods[0] - periods[1])
                ahead = 0 if bits.period else periods[1] - periods[0]
                symbols = symbols[max(-ahead, 0) : len(symbols) - max(ahead, 0)]
            return _relabelled(job, _sent(symbols, bits), labelling, layout)
    return _noted(job, f"{unknown}, though they match a blind lock's points in no usual labelling")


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


def with_prbs(job: Job, name: str) -> Job:
    if not _can_lock(job):
        return job
    try:
        first, points = _blind_points(job)
    except ValueError as failure:
        raise ValueError(
            f"--sent: {name} is placed by a blind lock, and {failure}. Or give its bits in a file"
        ) from None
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
            raise ValueError(
                f"--sent: a blind lock's decisions on {job.capture.path} do not follow {name} in "
                "any usual labelling; check its length and the constellation. It needs over "
                "70 % of the decisions right"
            )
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
