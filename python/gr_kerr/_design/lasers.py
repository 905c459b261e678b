# SPDX-License-Identifier: GPL-3.0-or-later
"""Laser phase noise, as a Wiener process, and frequency offset, around a link's first and last
kernels."""

import math
from fractions import Fraction

from .. import _checks, _native
from .._model.link import Link

CLEAN = 0.0, 0


def phase(linewidth_hz: float, offset_hz: float, sample_rate: Fraction) -> tuple[float, int]:
    """A random walk, whose variance grows by 2 pi linewidth a second, and a steady turn."""
    deviation_rad = math.sqrt(2 * math.pi * linewidth_hz / float(sample_rate))
    return deviation_rad, round(Fraction(offset_hz) / sample_rate * 2**64)


def around(
    kernel: _native.map, link: Link, seed: int, *, sending: bool = False, receiving: bool = False
) -> _native.map:
    rate = Fraction(link.symbol_rate) * link.sps
    transmitter = phase(link.linewidth_hz, 0, rate) if sending else CLEAN
    receiver = phase(link.linewidth_hz, link.frequency_offset_hz, rate) if receiving else CLEAN
    return _native.with_lasers(kernel, transmitter, receiver, _checks.seed(seed))
