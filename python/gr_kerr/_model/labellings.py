# SPDX-License-Identifier: GPL-3.0-or-later
"""The usual ways in which a transmitter deals bits to a constellation's points."""

import itertools
from typing import NamedTuple

import numpy as np

from .prbs import from_bits, to_bits
from .signal import Signal

_AXES = {"qpsk": 2, "16qam": 2, "64qam": 2, "256qam": 2, "4pam": 1, "8psk": 1}


class Labelling(NamedTuple):
    name: str
    labels: np.ndarray  # of each of the link's points

    @property
    def indices(self) -> np.ndarray:
        """The link's, of each label."""
        return np.argsort(self.labels).astype(np.uint8)

    @property
    def counts_alike(self) -> bool:
        """Whether each error costs as many bits as with the link's own labels."""
        own = np.arange(len(self.labels))
        costs = [to_bits(labels[:, None] ^ labels, 8).sum(axis=-1) for labels in (own, self.labels)]
        return np.array_equal(*costs)


def usual(signal: Signal) -> list[Labelling]:
    """The link's own first, which for square QAM, PAM and PSK is Gray."""
    width = signal.bits_per_symbol
    own = to_bits(np.arange(len(signal.points)), width)
    axes = _AXES.get(signal.constellation, 0) if isinstance(signal.constellation, str) else 0
    codes, orders = {"Gray" if axes else "the link's": own}, {"": np.arange(width)}
    if axes:  # QPSK's are natural by angle, since its axes have one bit each
        parts = np.split(own, axes if width > 2 else 1, axis=1)
        codes["natural binary"] = np.hstack([np.bitwise_xor.accumulate(p, axis=1) for p in parts])
    if axes == 2:
        orders[", I and Q in turn"] = np.arange(width).reshape(2, -1).T.ravel()
    found: dict[bytes, Labelling] = {}
    for code, order, step, flip in itertools.product(codes, orders, (1, -1), (0, 1)):
        labels = from_bits(codes[code][:, orders[order][::step]] ^ flip)
        name = code + order + ", least significant bit first" * (step < 0) + ", inverted" * flip
        found.setdefault(labels.tobytes(), Labelling(name, labels))
    return list(found.values())
