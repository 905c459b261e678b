# SPDX-License-Identifier: GPL-3.0-or-later
"""The dispersion of a signal whose symbol rate is known: blind, or by the sent symbols."""

import numpy as np
from scipy import fft

from .._model.dispersion import Dispersion
from .._model.sent import Sent
from .._model.signal import Signal
from . import clock_tone, repetition, sequence_sync, shape
from .chance import NoSignal
from .coarse import CoarseEstimate
from .spectrum import normalised, peak_place, turn

_MOST_STREAMED_PS_NM = 1.05 * 40_000
_MOST_OFFSET = 0.12  # of the symbol rate
_LEAST_PERIODS = 256
_MOST_MATCHED_PERIODS = 2**15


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
        rows = rows[:, : int(repetition.period(rows) or len(samples))]
        tone = clock_tone.find_near(
            rows, 1 / signal.sps, signal.rolloff, _MOST_OFFSET, lambda _: most_lag
        )
        return tone and Dispersion(
            -float(shape.measure(*shape.spectrum_of(rows, tone), tone).spread) / unit
        )
    except NoSignal:
        return None


def signed_spread(seen: CoarseEstimate, signal: Signal, sent: Sent, expected: int) -> float | None:
    """With the sign that an inverted spectrum has turned, and refined if it was vague. None if the
    sent symbols are not found, from about the period `expected`."""
    waveform = seen.waveform[:, : min(2 * _MOST_MATCHED_PERIODS, seen.waveform.shape[1] // 2 * 2)]
    probe, periods = [sequence_sync.products_of(waveform.T)], waveform.shape[1] // 2
    for places in (
        sequence_sync.near(expected, periods),
        sequence_sync.everywhere(signal, sent, expected, periods, 2**20),
    ):
        if (place := sequence_sync.find(signal, sent, probe, places, expected)[0]).is_sure:
            break
    else:
        return None
    spread = seen.spread
    if seen.spread_error > shape.VAGUE_SPREAD:
        spectrum, squares = fft.fft(waveform), fft.fftfreq(waveform.shape[1], 0.5) ** 2
        reach, at = int(min(4 * seen.spread_error, 12)) + 2, place.periods[0]
        probes = [
            sequence_sync.products_of(fft.ifft(spectrum * turn(more / 2 * squares)).T)
            for more in range(-reach, reach + 1)
        ]
        spread += peak_place(sequence_sync.fits(signal, sent, probes, at)) - reach
    if not signal.is_proper or len(set(place.conjugates)) > 1:  # they fit as well either way
        return abs(spread)
    return -spread if place.conjugates[0] else spread
