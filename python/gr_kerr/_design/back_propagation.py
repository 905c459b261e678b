# SPDX-License-Identifier: GPL-3.0-or-later
"""Digital back-propagation (DBP): the split-step method with the signs of beta2, beta3 and gamma
turned. Ip and Kahn, J. Lightwave Technol. 26(20), 2008. Its power may be low-pass filtered, as in
Du and Lowery, Opt. Express 18(16), 2010."""

import math

import numpy as np

from .. import _checks, _native
from .._model.grid import Grid
from .._model.line import Line
from .._model.power_map import power_map
from .._model.signal import Signal
from . import lumped
from . import steps as stepping
from .frames import JUMP_REACH, stages_for, tilt_reach
from .split_step import MAX_SPAN_STEPS, MAX_STEPS, Stepping

_MOST_FILTER_REACH = 512


def checked_steps(name: str, steps: float) -> float:
    return _checks.real(name, steps, 1e-3, MAX_SPAN_STEPS)


def least_filter_hz(signal: Signal) -> float:
    return signal.sample_rate / (2 * _MOST_FILTER_REACH)


def power_reach(signal: Signal, filter_hz: float) -> int:
    """The taps on each side of the centre."""
    return max(4, math.ceil(0.5 / (filter_hz / signal.sample_rate)))


def power_taps(signal: Signal, filter_hz: float) -> np.ndarray:
    """The centre tap and one side of a low-pass whose gain is about a half at `filter_hz`.

    It falls as 1 / f, as the mixing efficiency of a lossy span does. At one step a span, a
    Lorentzian gave 0.015 dB less, and a Gaussian 0.03. The taps end half a period of `filter_hz`
    from the centre, which raises that gain to at most 0.57.
    """
    if filter_hz < least_filter_hz(signal):
        raise ValueError(
            f"filter_hz: must be at least {least_filter_hz(signal):.3g} at this sample rate, not "
            f"{filter_hz:g}; the unit is Hz"
        )
    corner, reach = filter_hz / signal.sample_rate, power_reach(signal, filter_hz)
    response = (1 + 3 * (np.fft.rfftfreq(16 * max(reach, 16)) / corner) ** 2) ** -0.5
    taps = np.fft.irfft(response)[: reach + 1]
    return taps / (2 * taps.sum() - taps[0])


def kernel(
    grid: Grid,
    line: Line,
    steps: float | None = None,
    scale: float = 1.0,
    filter_hz: float | None = None,
) -> _native.map:
    """`steps` are a span's. None takes those that the fibre would, and so undoes it exactly."""
    scale, taps = _checks.real("scale", scale, 0, 100), np.zeros(0)
    if filter_hz is not None:
        taps = power_taps(grid.signal, _checks.real("filter_hz", filter_hz, 1e-3, 1e18))
    steps = Stepping().steps_for(grid, line) if steps is None else checked_steps("steps", steps)
    if steps * (spans := len(line.fibers)) > MAX_STEPS:
        raise ValueError(f"steps, spans: {steps:g} x {spans} is over the limit of {MAX_STEPS}")
    scale /= power_map(grid, line).gain  # it takes and gives the received power
    forward, nepers = stepping.split(grid, line, steps)
    plan, rate = forward.undone(scale), grid.signal.sample_rate
    uneven = {k: row for k, row in enumerate(-nepers[::-1]) if not lumped.is_flat(row)}
    gains = {k: lumped.channel_gains(grid, row) for k, row in uneven.items()}
    delays = plan.delays_samples
    delays[[*gains]] += [each.reach_samples(rate) for each in gains.values()]
    spare = 2 * len(taps) + (JUMP_REACH if gains else tilt_reach(line))
    frame, stage_ends = stages_for(delays, np.arange(1, len(plan.linear) + 1), spare)
    return stepping.kernel(
        *(grid.signal, plan, frame, stage_ends),
        power_taps=taps,
        responses=[each.tables(frame.length, rate) for each in gains.values()],
        response_of_step={step: k for k, step in enumerate(gains)},
    )
