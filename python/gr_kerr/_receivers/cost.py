# SPDX-License-Identifier: GPL-3.0-or-later
"""A receiver's complexity, in real multiplications a symbol of one polarisation.

It is the textbook count of the method, and not of our kernels; docs/cost.md has the rule. A complex
product is four real ones, and additions and tables are free.
"""

import math
from functools import lru_cache

import numpy as np

from .._design import back_propagation, xpm_canceller
from .._model.dispersion import Dispersion
from .._model.line import Line
from .._model.signal import Signal


def at_least_rate(signal: Signal) -> Signal:
    """A Nyquist channel needs two samples a symbol, however many the simulation took."""
    return signal.replace(sps=2) if signal.occupied_hz else signal


@lru_cache(maxsize=256)  # every row of a sweep asks, at every save
def overlap_save(taps: int) -> float:
    """For each sample, with the best power of two. A frame of N takes two radix-2 transforms, of
    N/2 log2 N complex products each, and N more; and it gives N - taps + 1 samples."""
    if taps < 2:
        return 0.0
    least = (taps - 1).bit_length()
    return min(4 * 2**k * (k + 1) / (2**k - taps + 1) for k in range(least, least + 8))


def _spread_samples(dispersion: Dispersion, signal: Signal, band_hz: float) -> float:
    """The range of the group delay across the band."""
    quadratic, cubic = dispersion.phases_rad(signal.sample_rate)
    cycles = np.linspace(-0.5, 0.5, 33) * min(band_hz / signal.sample_rate, 1)
    return float(np.ptp((2 * quadratic + 3 * cubic * cycles) * cycles)) / (2 * math.pi)


def of_edc(signal: Signal, band_hz: float, line: Line) -> float:
    spread = _spread_samples(line.dispersion, signal, band_hz)
    return signal.sps * overlap_save(math.ceil(round(spread, 9)) + 1)


def of_dbp(
    signal: Signal, band_hz: float, line: Line, steps: float, filter_hz: float | None = None
) -> float:
    """`steps` are a span's. They count as equal, and have a linear step at each end."""
    if not line.is_nonlinear:
        return of_edc(signal, band_hz, line)
    count = max(1, round(steps * len(line.fibers)))
    spread = sum(
        spans * _spread_samples(fiber.dispersion, signal, band_hz)
        for fiber, spans in line.fiber_counts.items()
    )
    linear = overlap_save(math.ceil(spread / count) + 1)
    # The polarisations share the phase: the power times a constant, or through a symmetric filter.
    taps = back_propagation.power_reach(signal, filter_hz) + 1 if filter_hz else 1
    nonlinear = 2 + taps / signal.polarizations + 4
    return signal.sps * ((count + 1) * linear + count * nonlinear)


def of_equalizer(polarizations: int, taps: int) -> int:
    """An output's taps on every polarisation, once to filter and once for the LMS update."""
    return 2 * 4 * polarizations * taps


def of_xpm_canceller(polarizations: int) -> int:
    """Each term's correlations, its two-sided recursions and their taps, and its correction."""
    total = 0
    for index, (lag, _, tracks) in enumerate(xpm_canceller.terms(polarizations)):
        total += 2 * polarizations + 8 * (tracks == 4)
        total += tracks * (4 * len(xpm_canceller.SCALES_PERIODS) + 2 * (index == 1))
        total += 12 if tracks == 4 else 2 * polarizations
        total += (tracks + 2 * polarizations) * (lag == 0)  # a rotation keeps its length
    return round(total / polarizations)
