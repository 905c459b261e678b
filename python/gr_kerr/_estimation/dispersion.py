# SPDX-License-Identifier: GPL-3.0-or-later
"""The dispersion of a signal whose symbol rate and roll-off are known."""

import numpy as np

from .._model.dispersion import Dispersion
from .._model.signal import Signal
from . import clock_tone, shape
from .chance import NoSignal
from .spectrum import normalised

_MOST_STREAMED_PS_NM = 1.05 * 40_000
_MOST_OFFSET = 0.12  # of the symbol rate
_LEAST_PERIODS = 256


def streamed_range(wavelength_nm: float) -> Dispersion:
    """The most that the blocks look for."""
    return Dispersion.of_ps_nm(_MOST_STREAMED_PS_NM, wavelength_nm)


def estimate(samples: np.ndarray, signal: Signal, most: Dispersion) -> Dispersion | None:
    """All that is in the samples, which are time first; None if they show no clock.

    An inverted spectrum turns its sign. It finds a spread of up to 0.4 of the samples.
    """
    if len(samples) < _LEAST_PERIODS * signal.sps:
        return None
    unit = Dispersion(1).spread(signal.symbol_rate)
    most_lag = abs(most.beta2_s2 * unit) * signal.sps
    try:
        rows = normalised(samples.reshape(len(samples), -1).T)
        tone = clock_tone.find_near(
            rows, 1 / signal.sps, signal.rolloff, _MOST_OFFSET, lambda _: most_lag
        )
        return tone and Dispersion(-float(shape.measure(rows, tone)[2].spread) / unit)
    except NoSignal:
        return None
