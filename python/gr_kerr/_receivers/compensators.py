# SPDX-License-Identifier: GPL-3.0-or-later
"""What undoes the fibre, ahead of a recovery."""

from .. import _native
from .._design import back_propagation, lasers, wdm
from .._model.line import Line
from .._model.link import Link, grid_of, line_of, signal_of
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


EDC = Compensator(View.DISPERSED, _compensating)
WHOLE_BAND = Compensator(View.BAND, _back_propagating_band)


def dbp(steps: float) -> Compensator:
    return Compensator(View.DISPERSED, back_propagating, steps)
