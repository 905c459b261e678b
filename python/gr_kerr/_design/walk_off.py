# SPDX-License-Identifier: GPL-3.0-or-later
"""The delay that dispersion gives the own channel when it is off the grid's centre."""

import numpy as np

from .. import _native
from .._model.link import Link
from .._model.route import dispersion_of, is_dispersive
from .frames import dispersion_frame, whole_chirps
from .wdm import carrier_slots


def removal(link: Link) -> list[_native.map]:
    """band -> band, on the own channel's clock, so that it keeps only its own spreading."""
    carrier = float(carrier_slots(link)[0]) * link.spacing_hz / link.sample_rate
    if not (carrier and is_dispersive(link)):
        return []
    frame, (chirp, cubic) = (
        dispersion_frame(dispersion_of(link), link.sample_rate),
        whole_chirps(link),
    )
    # The tangent to the fibre's phase at the carrier. What is left is the channel's own.
    f = np.fft.fftfreq(frame.length)
    tangent = chirp * carrier * (2 * f - carrier) + cubic * carrier**2 * (3 * f - 2 * carrier)
    response = np.exp(-1j * tangent)
    separate = _native.direction.separate
    return [_native.channel_filter(frame, response, [0], separate, link.polarizations)]
