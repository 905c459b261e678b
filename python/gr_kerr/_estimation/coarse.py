# SPDX-License-Identifier: GPL-3.0-or-later
"""All that the samples alone tell of a signal, but for its constellation."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import fft

from . import clock_tone, excerpt, repetition, shape
from .chance import NoSignal
from .spectrum import Band, Spectrum, normalised, without_drift

LEAST_SAMPLES = 1024
_MOST_PERIODS = 2**17
_ENOUGH_PERIODS = 8192
_ZOOMED_SPS = 16
_MOST_ZOOMS = 4  # as a radio's spurs may be stronger than its signal


class ShortPattern(NoSignal):
    """There may well be a signal, but it repeats too soon to be measured."""


class CoarseEstimate(NamedTuple):
    """Frequencies are in cycles a sample."""

    rate: float
    carrier: float
    rolloff: float
    spread: float  # in symbols, across one symbol rate; positive in standard fibre
    spread_error: float
    waveform: np.ndarray  # at two samples a symbol, centred, matched and with no dispersion
    resampled: np.ndarray  # the same before any of that, unless its carrier was far off
    channels: tuple[float, ...] = ()  # the carriers of all like bands, if it is one of several
    pattern: int | None = None  # the symbol periods after which its data repeat


def _estimate(
    samples: np.ndarray, spectrum: Spectrum, tone: clock_tone.Tone, period: float | None
) -> CoarseEstimate:
    origin, bins = shape.spectrum_of(samples, tone)
    once = shape.spectrum_of(samples[:, : int(period)], tone)[1] if period else bins
    found = shape.measure(origin, once, tone)
    waveform = fft.ifft(shape.cleaned(bins, found))
    periods, carrier = int(samples.shape[1] * tone.rate), float(origin + found.offset * tone.rate)
    margin = int(min(abs(found.spread) / 2 + periods / 100, periods / 4))  # tapered, or incomplete
    channels = spectrum.channels()
    is_one = any(
        abs(np.subtract(band, carrier) / tone.rate - [-0.5, 0.5]).max() < 0.15 for band in channels
    )
    return CoarseEstimate(
        float(tone.rate),
        carrier,
        float(found.rolloff),
        -float(found.spread),
        found.spread_error,
        waveform[:, 2 * margin : 2 * (periods - margin)],
        fft.ifft(bins)[:, 2 * (periods // 100) : 2 * (periods - periods // 100)],
        tuple(sum(band) / 2 for band in channels if is_one),
        round(period * tone.rate) if period else None,
    )


def coarse_estimate(samples: np.ndarray, reaches: Sequence[clock_tone.Reach]) -> CoarseEstimate:
    """Raises NoSignal."""
    if samples.shape[1] < LEAST_SAMPLES:
        raise NoSignal(f"it has {samples.shape[1]} samples, and {LEAST_SAMPLES} are the fewest")
    is_real, samples = not np.iscomplexobj(samples), normalised(samples)
    if not (period := repetition.period(samples)):
        spectrum = Spectrum(samples, is_real)
        lower, upper = next(spectrum.bands(), (0, 1))
        samples = samples[:, : int(_MOST_PERIODS / (upper - lower))]
        if (steady := without_drift(samples, upper - lower)) is not samples:
            samples, spectrum = steady, Spectrum(steady, is_real)
        return _estimate(samples, spectrum, clock_tone.find(samples, spectrum, reaches), None)
    # Only within one round are the data random, as every test here takes them to be.
    spectrum = Spectrum(samples, is_real, period / 2)
    try:
        if period < LEAST_SAMPLES:
            raise NoSignal
        tone = clock_tone.find(samples[:, : int(period)], spectrum, reaches)
        samples = samples[:, : int(_MOST_PERIODS / tone.rate)]
        tone = clock_tone.refined(samples, tone._replace(rate=round(tone.rate * period) / period))
        return _estimate(samples, spectrum, tone, period)
    except NoSignal:
        lower, upper = next(spectrum.bands(), (0, 0))
        symbols = float(f"{period * (upper - lower):.2g}")
        raise ShortPattern(
            f"its data repeat every {period:,.0f} samples, or roughly {symbols:,.0f} "
            "symbols, and no clock shows in so short a pattern"
        ) from None


def _zoomed_estimate(
    pieces: excerpt.Pieces,
    length: int,
    reaches: Sequence[clock_tone.Reach],
    dc: np.ndarray,
    band: Band,
) -> tuple[int, CoarseEstimate]:
    centre = sum(band) / 2
    factor = int(min(1 / (_ZOOMED_SPS * (band[1] - band[0])), length / (2 * LEAST_SAMPLES)))
    if factor < 4:
        raise NoSignal
    start, samples = excerpt.strongest(
        excerpt.decimated(pieces, centre, factor, dc), length // factor
    )
    seen = coarse_estimate(samples, [lambda rate: reaches[0](rate / factor) / factor])
    if abs(seen.carrier) > 2 / _ZOOMED_SPS:  # an alias of something else
        raise NoSignal
    carrier, *channels = (centre + each / factor for each in (seen.carrier, *seen.channels))
    return start * factor, seen._replace(
        rate=seen.rate / factor, carrier=carrier, channels=tuple(channels)
    )


def of_capture(
    pieces: excerpt.Pieces, length: int, reaches: Sequence[clock_tone.Reach]
) -> tuple[int, CoarseEstimate]:
    """The sample at which it looked, and what it saw. It zooms in on a narrow signal."""
    start, samples = excerpt.strongest(pieces, length)
    zoomed = partial(_zoomed_estimate, pieces, length, reaches, samples.mean(axis=1))
    try:
        seen = coarse_estimate(samples, reaches)
    except NoSignal as reason:
        if isinstance(reason, ShortPattern) or samples.shape[1] < LEAST_SAMPLES:
            raise
        for band in Spectrum(normalised(samples), not np.iscomplexobj(samples)).narrow_bands()[
            :_MOST_ZOOMS
        ]:
            with suppress(NoSignal):
                return zoomed(band)
        raise
    if excerpt.MOST_SAMPLES * seen.rate < _ENOUGH_PERIODS and length > excerpt.MOST_SAMPLES:
        with suppress(NoSignal):
            band = seen.carrier - seen.rate / 2, seen.carrier + seen.rate / 2
            return zoomed(band)
    return start, seen
