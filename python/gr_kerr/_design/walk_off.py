# SPDX-License-Identifier: GPL-3.0-or-later
"""The delay that dispersion gives the channel under test, off the grid's centre."""

import numpy as np

from .. import _native
from .._model.grid import Grid
from .._model.line import Line
from .frames import dispersion_frame


def removal(grid: Grid, line: Line) -> list[_native.map]:
    """band -> band, on that channel's clock, so that it keeps only its own spreading."""
    rate = grid.signal.sample_rate
    if not ((carrier := grid.offset_hz / rate) and line.is_dispersive):
        return []
    frame = dispersion_frame(line.dispersion, rate)
    quadratic, cubic = line.dispersion.phases_rad(rate)
    # The tangent to the fibre's phase at the carrier. What is left is the channel's own.
    f = np.fft.fftfreq(frame.length)
    tangent = quadratic * carrier * (2 * f - carrier) + cubic * carrier**2 * (3 * f - 2 * carrier)
    response = np.exp(-1j * tangent)
    separate = _native.direction.separate
    return [_native.channel_filter(frame, response, [0], separate, grid.signal.polarizations)]
