# SPDX-License-Identifier: GPL-3.0-or-later
"""What interleaving leaves in samples: two signals in turn, or a converter's images."""

import numpy as np
from scipy import fft, ndimage

from .chance import threshold
from .spectrum import Band, power


def is_interleaved(samples: np.ndarray) -> bool:
    """One signal's samples are more like their neighbours than those beyond; two signals' less."""
    samples = samples - samples.mean(dtype=complex)
    energy = np.vdot(samples, samples).real
    first, second = (abs(np.vdot(samples[:-lag], samples[lag:])) for lag in (1, 2))
    return bool(second > max(2 * first, energy * np.sqrt(threshold(1, 1) / len(samples))))


def image_shifts(samples: np.ndarray, band: Band) -> tuple[float, ...]:
    """The frequencies by which copies of the band are shifted, as by the unequal gains of an ADC's
    lanes. A clock relates only a band's lower half to what lies above; a copy relates both. At
    exactly two samples a symbol a roll-off over 0.64 does too, since above is also below."""
    samples = samples[:, : 2**16]
    spectrum, count = fft.fft(samples), samples.shape[1]
    places = ((fft.fftfreq(count) - sum(band) / 2 + 0.5) % 1 - 0.5) / (band[1] - band[0])
    is_image = np.ones(count, bool)
    for side in (-1, 1):
        part = fft.ifft(spectrum * (abs(places - 0.1 * side) < 0.08))
        lines = power(fft.fft((samples * part.conj()).sum(axis=0)))
        is_image &= lines > threshold(1, 1) * ndimage.uniform_filter1d(lines, 513, mode="wrap")
    return tuple(at / count for at in np.flatnonzero(is_image).tolist() if at > 256)
