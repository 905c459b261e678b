# SPDX-License-Identifier: GPL-3.0-or-later
"""What undoes the fibre, ahead of a recovery."""

import math

from .. import _native
from .._design import back_propagation, lasers, wdm
from .._model.line import Line
from .._model.link import Link, grid_of, line_of, signal_of
from . import cost
from .entry import Compensator, Tuning, View


def _compensating(link: Link, line: Line, _: Tuning) -> list[_native.map]:
    return [wdm.dispersion_filter(line.dispersion, signal_of(link))]


def back_propagating(
    link: Link, line: Line, tuning: Tuning, sps: int | None = None
) -> list[_native.map]:
    grid = grid_of(link).alone(sps)
    return [back_propagation.kernel(grid, line, tuning.steps, tuning.eta_scale, tuning.filter_hz)]


def _back_propagating_band(link: Link, _: Line, tuning: Tuning) -> list[_native.map]:
    """The receiver's laser comes with the demultiplexer, as it does for every other receiver."""
    demux = lasers.around(wdm.demux(link), link, tuning.seed, receiving=True)
    return [back_propagation.kernel(grid_of(link), line_of(link), tuning.steps), demux]


def _cost_of_edc(link: Link, line: Line, _: Tuning) -> float:
    signal = cost.at_least_rate(signal_of(link))
    return cost.of_edc(signal, signal.occupied_hz or math.inf, line)


def _cost_of_dbp(link: Link, line: Line, tuning: Tuning) -> float:
    assert tuning.steps
    signal = cost.at_least_rate(signal_of(link))
    return cost.of_dbp(signal, signal.occupied_hz or math.inf, line, tuning.steps, tuning.filter_hz)


def _cost_of_band(link: Link, _: Line, tuning: Tuning) -> float:
    """The channel under test pays for all of it."""
    assert tuning.steps
    return cost.of_dbp(signal_of(link), grid_of(link).width_hz, line_of(link), tuning.steps)


EDC = Compensator(View.DISPERSED, _compensating, cost=_cost_of_edc)
WHOLE_BAND = Compensator(View.BAND, _back_propagating_band, cost=_cost_of_band)


def dbp(steps: float) -> Compensator:
    return Compensator(View.DISPERSED, back_propagating, steps, cost=_cost_of_dbp)
