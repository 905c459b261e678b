# SPDX-License-Identifier: GPL-3.0-or-later
"""A train of pulses, each f(t / T0) exp(-i C t^2 / 2 T0^2), as Agrawal writes a chirp C."""

import math
from fractions import Fraction

import numpy as np

from .. import _native
from .._model import optics
from .parts import Designed

# Each shape's field, its power's FWHM, and where its field has fallen to 3e-8, all in T0.
_SHAPES = {
    "sech": (lambda x: 1 / np.cosh(x), 2 * math.acosh(math.sqrt(2)), 18),
    "gaussian": (lambda x: np.exp(-(x**2) / 2), 2 * math.sqrt(math.log(2)), 6),
}
_ENTRIES_PER_T0 = 1024  # a line between two is then right to 1e-7
_MOST_ALIASED = 1e-4  # of the energy: a hundredth of the field
_MOST_OVERLAP_DB = 0.1


def pulse_source(
    sample_rate: float,
    width_s: float,
    peak_dbm: float,
    period_s: float,
    shape: str,
    chirp: float,
    polarizations: int,
) -> Designed:
    if width_s > period_s:
        raise ValueError(f"width_s: {width_s:g} is longer than period_s, {period_s:g}")
    if not 2 <= period_s * sample_rate <= 2**40:
        raise ValueError(
            f"period_s: {period_s:g} is {period_s * sample_rate:g} samples at this sample_rate, "
            "and must be from 2 to 2^40"
        )
    envelope, fwhm, reach = _SHAPES[shape]
    t0_s = width_s / fwhm
    period, density = period_s / t0_s, _ENTRIES_PER_T0 * max(1, abs(chirp) / 4)
    times = np.arange(math.ceil(min(period / 2, reach) * density) + 2) / density
    neighbours = math.floor(reach / period + 0.5)
    each = times + period * np.arange(-neighbours, neighbours + 1)[:, None]
    half = np.sum(envelope(each) * np.exp(-0.5j * chirp * each**2), axis=0)

    warnings = []
    spectrum = abs(np.fft.fft(np.r_[half[:-2], half[-2:0:-1]])) ** 2
    beyond = abs(np.fft.fftfreq(len(spectrum), t0_s / density)) > sample_rate / 2
    if (aliased := spectrum[beyond].sum() / spectrum.sum()) > _MOST_ALIASED:
        warnings.append(
            f"width_s: the pulse is {width_s * sample_rate:.2g} samples wide, and {aliased:.2%} of "
            "its energy is beyond the sample rate's edge; raise sample_rate"
        )
    if abs(excess_db := optics.decibels(abs(half[0]) ** 2)) > _MOST_OVERLAP_DB:
        warnings.append(
            f"period_s: the pulses overlap, which moves their peak by {excess_db:+.1f} dB"
        )
    increment = round(2**64 / (Fraction(period_s) * Fraction(sample_rate)))
    field = half * math.sqrt(optics.watts(peak_dbm))
    return Designed(
        _native.pulse_train(polarizations, field, period * density, increment), warnings
    )
