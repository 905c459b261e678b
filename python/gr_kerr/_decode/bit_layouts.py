# SPDX-License-Identifier: GPL-3.0-or-later
"""Streams of symbols from sent bits or a PRBS, in each way of dealing them to X and Y."""

import dataclasses
from typing import NamedTuple

import numpy as np

from .._design.transmit import check_takes_bits, prbs_source
from .._model import prbs
from .._model.link import Link, grid_of, signal_of
from .._model.sent import UNKNOWN, Sent, from_array
from .._model.signal import Signal


class Layout(NamedTuple):
    """One way of dealing a stream of bits to X and Y."""

    name: str
    labels: Sent
    is_copy: bool = False  # Y is X, at a delay that is still to be found


def by_name(link: Link, name: str, period: int) -> Sent:
    check_takes_bits(signal_of(link), "--sent")
    source = prbs_source(grid_of(link), name, 0, 0, period)
    length = period or 2 ** prbs.TAPS[name][0] - 1
    return Sent(lambda first, count: source.run(first=first, steps=count)[0], None, None, length)


def as_labelled(link: Link, bits: Sent) -> Sent:
    """With the link's own labels, and X and Y in turn."""
    return of_bits(signal_of(link), bits)[0].labels


def on_both(stream: Sent) -> Layout:
    def read(first: int, count: int) -> np.ndarray:
        return stream(first // 2, count // 2 + 1).repeat(2)[first % 2 :][:count]

    both = Sent(read, stream.length and 2 * stream.length, stream.path, 2 * stream.period)
    return Layout(", the same on X and Y", both, True)


def of_bits(signal: Signal, sent: Sent) -> list[Layout]:
    """Bits that repeat do so across the symbols' boundaries. Every second bit of a PRBS is that
    PRBS, so it would pass for two columns too, which therefore come last."""
    width, pols = signal.bits_per_symbol, signal.polarizations
    bits = sent(0, sent.length or int(np.lcm(sent.period, width * pols))).astype(np.uint8)
    whole = bits[: len(bits) // (width * pols) * width * pols]
    if not len(whole):
        raise ValueError(f"{sent.path}: its {len(bits)} bits make no whole symbol")
    rows = [whole.reshape(-1, width)] + [
        whole.reshape(-1, width, 2).swapaxes(1, 2) for _ in range(pols - 1)
    ]
    stream, *columns = (
        from_array(prbs.from_bits(each).ravel(), len(whole) // width * bool(sent.period), sent.path)
        for each in rows
    )
    if pols == 1:
        return [Layout("", stream)]
    return [
        Layout("", stream),
        on_both(stream),
        Layout(", a column for each of X and Y", columns[0]),
    ]


def mapped(sent: Sent, table: np.ndarray, y_lead: int = 0) -> Sent:
    """Each symbol through the table, and Y's taken so many periods later."""
    table = np.append(table.astype(np.int16), np.int16(UNKNOWN))

    def read(first: int, count: int) -> np.ndarray:
        symbols = sent(first, count)
        if y_lead:
            symbols[1 - first % 2 :: 2] = sent(first + 2 * y_lead, count)[1 - first % 2 :: 2]
        return table[symbols]

    return dataclasses.replace(sent, read=read)
