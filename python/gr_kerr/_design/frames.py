# SPDX-License-Identifier: GPL-3.0-or-later
"""Overlap-save frames, and the reach of dispersion."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._model.dispersion import Dispersion
from .._model.line import Line
from .._model.signal import Signal

MAX_FRAME = 2**22
_CACHED_FRAME = 2**14
_STAGE_DELAY = 1060  # with its ringing, 15 % of that frame
JUMP_REACH = 64  # holds the ringing of a gain that jumps at half the sample rate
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


def delay_samples(quadratic_rad: ArrayLike, cubic_rad: ArrayLike) -> np.ndarray:
    """The group delay of that dispersion phase, at half the sample rate."""
    return (np.abs(quadratic_rad) + 0.75 * np.abs(cubic_rad)) / (2 * math.pi)


def edge_periods(signal: Signal, line: Line) -> int:
    """How far a symbol's pulse and its dispersed tail reach, on each side."""
    # On the way, a line that compensates spreads it further than at its end.
    reached = np.cumsum(line.span_phases_rad(signal.sample_rate), axis=1)
    share = min(1, (signal.occupied_hz or math.inf) / signal.sample_rate)
    periods = delay_samples(*reached).max(initial=0) / signal.sps * share
    return signal.pulse_reach + math.ceil(periods + 3 * math.sqrt(periods))


def overlap_for(delay: float) -> int:
    """Holds that delay, and the ringing beyond it."""
    return math.ceil(delay + 3 * math.sqrt(delay)) + 64 if delay else 0


def tilt_reach(line: Line) -> int:
    return JUMP_REACH if line.has_raman else 0


def dispersion_frame(dispersion: Dispersion, sample_rate: float) -> Frame:
    delay = float(delay_samples(*dispersion.phases_rad(sample_rate)))
    return frame_for(overlap_for(delay), DISPERSION_FIELDS)


def stages_for(delays: np.ndarray, cuts: np.ndarray, spare: int = 0) -> tuple[Frame, list[int]]:
    """A frame that fits the cache, and the ends of the stages whose dispersion it holds.

    `delays` are each step's, in samples. `cuts` are the numbers of steps after which a stage may
    end. `spare` adds to the overlap.
    """
    reached = np.append(0, np.cumsum(delays)[cuts - 1])
    most = max(_STAGE_DELAY, np.diff(reached).max()) * (1 + 1e-9)
    ends = [0]
    while ends[-1] < len(cuts):
        ends.append(int(np.searchsorted(reached, reached[ends[-1]] + most, "right")) - 1)
    overlap = overlap_for(float(np.diff(reached[ends]).max())) + spare
    return frame_for(overlap, DISPERSION_FIELDS), cuts[np.array(ends[1:]) - 1].tolist()
