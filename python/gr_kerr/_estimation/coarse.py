# SPDX-License-Identifier: GPL-3.0-or-later
"""All that the samples alone tell of a signal, but for its constellation."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from . import clock_tone, shape
from .chance import NoSignal
from .spectrum import Spectrum, normalised

LEAST_SAMPLES = 1024
_MOST_PERIODS = 2**17


class CoarseEstimate(NamedTuple):
    """Frequencies are in cycles a sample."""

    rate: float
    carrier: float
    rolloff: float
    spread: float  # in symbols, across one symbol rate; positive in standard fibre
    spread_error: float
    waveform: np.ndarray  # at two samples a symbol, centred, matched and with no dispersion


def coarse_estimate(samples: np.ndarray, reach: clock_tone.Reach) -> CoarseEstimate:
    """Raises NoSignal."""
    if samples.shape[1] < LEAST_SAMPLES:
        raise NoSignal(f"it has {samples.shape[1]} samples, and {LEAST_SAMPLES} are the fewest")
    is_real, samples = not np.iscomplexobj(samples), normalised(samples)
    spectrum = Spectrum(samples, is_real)
    lower, upper = next(spectrum.bands(), (0, 1))
    samples = samples[:, : int(_MOST_PERIODS / (upper - lower))]
    tone = clock_tone.find(samples, spectrum, reach)
    origin, bins, found = shape.measure(samples, tone)
    waveform = fft.ifft(shape.cleaned(bins, found))
    periods = int(samples.shape[1] * tone.rate)
    margin = int(min(abs(found.spread) / 2 + periods / 100, periods / 4))  # tapered, or incomplete
    return CoarseEstimate(
        float(tone.rate),
        float(origin + found.offset * tone.rate),
        float(found.rolloff),
        -float(found.spread),
        found.spread_error,
        waveform[:, 2 * margin : 2 * (periods - margin)],
    )
