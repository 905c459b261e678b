# SPDX-License-Identifier: GPL-3.0-or-later
"""Overlap-save frames, and the reach of dispersion."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._model import route
from .._model.dispersion import Dispersion
from .._model.link import Link

MAX_FRAME = 2**22
_CACHED_FRAME = 2**14
_STAGE_DELAY = 1060  # with its ringing, 15 % of that frame
DISPERSION_FIELDS = "beta2_ps2_km, span_km, spans, sps"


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


def chirps_per_km(link: Link, span: route.Span) -> tuple[float, float]:
    """The same of a span, and its beta3 omega^3 / 6."""
    omega = 2 * math.pi * link.sample_rate
    return span.beta2_s2_km * omega**2 / 2, span.beta3_s3_km * omega**3 / 6


def span_chirps(link: Link) -> np.ndarray:
    """A row of the chirp and the cubic for each span."""
    if not (route.fields_in_use(link) and link.spans):
        return np.tile([chirp_per_km(link) * link.span_km, 0], (link.spans, 1))
    return np.array([np.multiply(chirps_per_km(link, s), s.km) for s in route.spans_of(link)])


def whole_chirps(link: Link) -> tuple[float, float]:
    """The chirp and the cubic of all spans."""
    if not route.fields_in_use(link):
        return chirp_per_km(link) * link.span_km * link.spans, 0.0
    chirp, cubic = span_chirps(link).sum(axis=0)
    return float(chirp), float(cubic)


def steepest(chirp: ArrayLike, cubic: ArrayLike) -> np.ndarray:
    """The chirp that alone would give as long a group delay as these two."""
    return np.abs(chirp) + 0.75 * np.abs(cubic)


def delay_samples(chirp: float) -> float:
    """The group delay at half the sample rate."""
    return abs(chirp) / (2 * math.pi)


def overlap_for(delay: float) -> int:
    """Holds that delay, and the ringing beyond it."""
    return math.ceil(delay + 3 * math.sqrt(delay)) + 64 if delay else 0


def tilt_reach(link: Link) -> int:
    """Holds the ringing of a Raman tilt, whose gain jumps at half the sample rate."""
    return 64 if link.raman_per_w_km_thz else 0


def dispersion_frame(dispersion: Dispersion, sample_rate: float) -> Frame:
    delay = delay_samples(float(steepest(*dispersion.phases_rad(sample_rate))))
    return frame_for(overlap_for(delay), DISPERSION_FIELDS)


def stages_for(chirps: np.ndarray, cuts: np.ndarray, spare: int = 0) -> tuple[Frame, list[int]]:
    """A frame that fits the cache, and the ends of the stages whose dispersion it holds.

    `cuts` are the numbers of steps after which a stage may end. `spare` adds to the overlap.
    """
    reached = np.append(0, np.cumsum(abs(chirps))[cuts - 1]) / (2 * math.pi)
    most = max(_STAGE_DELAY, np.diff(reached).max()) * (1 + 1e-9)
    ends = [0]
    while ends[-1] < len(cuts):
        ends.append(int(np.searchsorted(reached, reached[ends[-1]] + most, "right")) - 1)
    overlap = overlap_for(float(np.diff(reached[ends]).max())) + spare
    return frame_for(overlap, DISPERSION_FIELDS), cuts[np.array(ends[1:]) - 1].tolist()
