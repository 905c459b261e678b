# SPDX-License-Identifier: GPL-3.0-or-later
"""Overlap-save frames, and the reach of dispersion."""

import math
from typing import NamedTuple

from .._model.link import Link

MAX_FRAME = 2**22
_CACHED_FRAME = 2**14


class Frame(NamedTuple):
    length: int
    overlap: int  # at each end


def frame_for(overlap: int, fields: str) -> Frame:
    """A frame that keeps 85 % of itself, or 70 % where it would otherwise outgrow the cache."""
    wanted = max(1024, min(overlap * 2 / 0.15, _CACHED_FRAME), overlap * 2 / 0.3)
    length = 2 ** math.ceil(math.log2(wanted))
    if length > MAX_FRAME:
        raise ValueError(
            f"{fields}: these need a memory of {overlap} samples each way, and the limit is "
            f"{int(0.15 * MAX_FRAME)}"
        )
    return Frame(length, overlap)


def chirp_per_km(link: Link) -> float:
    """beta2 omega^2 / 2, as radians per km at a frequency of one cycle per sample."""
    return link.beta2_ps2_km * 1e-24 * (2 * math.pi * link.sample_rate) ** 2 / 2


def dispersion_frame(link: Link) -> Frame:
    """Holds the group delay at half the sample rate, and the ringing beyond it."""
    delay = abs(chirp_per_km(link)) * link.span_km * link.spans / (2 * math.pi)
    overlap = math.ceil(delay + 3 * math.sqrt(delay)) + 64 if delay else 0
    return frame_for(overlap, "beta2_ps2_km, span_km, spans, sps")
