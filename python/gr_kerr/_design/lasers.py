# SPDX-License-Identifier: GPL-3.0-or-later
"""Laser phase noise, as a Wiener process, and frequency offset, around a link's first and last
kernels."""

import math
from fractions import Fraction

from .. import _checks, _native
from .._model.link import Link

_CLEAN = 0.0, 0


def around(
    kernel: _native.map, link: Link, seed: int, *, sending: bool = False, receiving: bool = False
) -> _native.map:
    """Each laser's phase is a random walk, whose variance grows by 2 pi linewidth a second."""
    deviation_rad = math.sqrt(2 * math.pi * link.linewidth_hz / link.sample_rate)
    offset = Fraction(link.frequency_offset_hz) / (Fraction(link.symbol_rate) * link.sps)
    transmitter = (deviation_rad, 0) if sending else _CLEAN
    receiver = (deviation_rad, round(offset * 2**64)) if receiving else _CLEAN
    return _native.with_lasers(kernel, transmitter, receiver, _checks.seed(seed))
