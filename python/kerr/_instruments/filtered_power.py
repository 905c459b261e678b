# SPDX-License-Identifier: GPL-3.0-or-later
"""The power behind a tunable Gaussian filter, whose power response is exp(-pi f^2 / B^2).

That is 1 at its centre and has the area B, so a line reads as its power, and noise as its density
times B. It is Blackman and Tukey's estimate: a lag window on a tapered record's autocorrelation.
Frequencies are in cycles a sample.
"""

import math

import numpy as np

from .waveform import power_w

# The Hann taper spreads a line with a variance of 1/3 bin^2, which lowers it by a share of
# pi / (3 B^2) with B in bins. At 16 bins that is 0.018 dB.
LEAST_BINS = 16
# A line half way between two points reads 4.34 pi / (2 * 12)^2 = 0.024 dB low.
_POINTS_PER_BANDWIDTH = 12
_LAG_REACH = 3.4  # over B; the lag window is below double precision's rounding there


class FilteredPower:
    def __init__(self, field: np.ndarray, bandwidth: float) -> None:
        count = len(field)
        taper = np.sin(np.pi * (np.arange(count) + 0.5) / count) ** 2
        reach = math.ceil(_LAG_REACH / bandwidth)
        # The correlation may wrap round, as the taper leaves only its faint ends to meet.
        size = 1 << (count - 1).bit_length()
        bins = power_w(np.fft.fft(field * taper[:, None], size, axis=0))
        self._lags = np.arange(reach)
        window = bandwidth * np.exp(-np.pi * (bandwidth * self._lags) ** 2)
        self._terms = np.fft.ihfft(bins)[:reach] * window / (taper @ taper)
        self._points = 1 << math.ceil(math.log2(_POINTS_PER_BANDWIDTH / bandwidth))

    def swept(self) -> tuple[np.ndarray, np.ndarray]:
        """Rising frequencies, and the power at each."""
        powers = np.fft.fftshift(np.fft.hfft(self._terms, self._points))
        return np.arange(self._points) / self._points - 0.5, np.maximum(powers, 0)

    def at(self, frequency: float) -> float:
        one_side = self._terms @ np.exp(-2j * np.pi * frequency * self._lags)
        return max(float(2 * one_side.real - self._terms[0].real), 0)
