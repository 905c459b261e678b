# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether a capture's data repeat, as a short PRBS does: the peaks of its autocorrelation."""

import numpy as np
from scipy import fft, ndimage

from .chance import threshold
from .spectrum import peak_place, power

_MOST_SAMPLES = 2**18
# Of the highest peak's power. A PRBS's Q is its I half a period later, which gives a quarter.
_LEAST_SHARE = 0.6
# In half samples, and of the power at no lag. The spectrum's own shape, such as the notches between
# subcarriers, gives peaks too, but they fall as 1 / lag and are lower than this by then.
_LEAST_LAG, _LEAST_PEAK = 1024, 0.01


def period(samples: np.ndarray) -> float | None:
    """In samples, if it comes over four times. The sum over the polarisations has no term for
    one that is a copy of the other."""
    samples = samples[:, :_MOST_SAMPLES]
    count, size = samples.shape[1], fft.next_fast_len(3 * samples.shape[1] // 2)
    spectrum = fft.fftshift(power(fft.fft(samples, size)).sum(axis=0))
    sums = power(fft.ifft(spectrum.astype(np.complex64), 2 * size)[:count])  # at half samples
    sums /= sums[0] * (1 - np.arange(count) / (2 * count)) ** 2  # for those that do not overlap
    noise = float(np.median(sums)) / np.log(2)
    sums[:_LEAST_LAG] = 0
    # Where half do not overlap, noise is four times as high.
    if sums.max() < max(4 * noise * threshold(1, count), _LEAST_PEAK):
        return None
    is_high = sums >= _LEAST_SHARE * sums.max()
    runs, found = ndimage.label(ndimage.maximum_filter1d(is_high, 9))
    if found < 2:  # an echo has no second
        return None
    (first,), (second,) = ndimage.maximum_position(sums, runs, [1, 2])
    rounds = second / (second - first)
    if abs(rounds - round(rounds)) > 0.1 or second - first < _LEAST_LAG / 16:
        return None
    return (second - 1 + peak_place(sums[second - 1 : second + 2])) / round(rounds) / 2
