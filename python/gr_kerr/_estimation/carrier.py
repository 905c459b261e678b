# SPDX-License-Identifier: GPL-3.0-or-later
"""Frequency offset estimation by the M-th power (Viterbi and Viterbi, IEEE Trans. Inf. Theory
29(4), 1983).

g(|y|) exp(i M arg y) has a tone at M times the carrier, which is the peak of a periodogram. The
best weight g is the conjugate of the phasor's mean at that radius, so rings whose phasors are
opposed, as in APSK, add and do not cancel.
"""

import numpy as np
from scipy import fft, special

from .._model.signal import Signal
from .chance import threshold
from .spectrum import peak_place, power, turn, turn_rad

MOST_CYCLES = 0.1  # by which the carrier may be off, once the band is centred
_RADII = np.linspace(0.01, 2.5, 84)
_MOST_HARMONIC = 16
# A tone's expected power over the noise's. Noise alone reaches a third of it once in a million
# searches, and a higher M only narrows the range.
_ENOUGH_NATS = 100


def strongest_tone(columns: np.ndarray, most_cycles: float) -> tuple[int, float]:
    """The column that has it most, and its radians a row."""
    length = fft.next_fast_len(2 * len(columns))
    spectra = power(fft.fft(columns.T, length))
    cycles = np.fft.fftfreq(length)
    peak = int(np.argmax(spectra.sum(axis=0) * (abs(cycles) <= most_cycles)))
    return int(spectra[:, peak].argmax()), 2 * np.pi * float(cycles[peak])


def strongest_ramp(columns: np.ndarray, most: float) -> float | None:
    """The cycles a row by which their tone rises in each row; None if they have no tone."""
    count = len(columns)
    pitch = 2 / count**2  # half of which leaves a phase of pi / 4 at the ends, and costs 0.2 dB
    reach = int(most / pitch) + 2
    squares = (np.arange(count) - count / 2) ** 2 / 2
    rows = (columns / (np.linalg.norm(columns, axis=0) + 1e-30)).T.astype(np.complex64)
    rows, step, peaks = rows * turn(reach * pitch * squares), turn(-pitch * squares), []
    length = fft.next_fast_len(2 * count)
    for _ in range(2 * reach + 1):
        peaks.append(power(fft.fft(rows, length)).sum(axis=0).max())
        rows *= step
    # The columns may all be alike, so only their mean is known to be under one exponential.
    if max(peaks) / len(rows) < threshold(1, len(peaks) * count):
        return None
    return (peak_place(np.array(peaks)) - reach) * pitch


def raised(signal: Signal, outputs: np.ndarray) -> tuple[np.ndarray, int]:
    """The weighted phasors of equalised symbols, and M."""
    y = outputs / np.sqrt(power(outputs).mean(axis=0) + 1e-30)
    # The noise that explains E|y|^4 = 2 - (2 - E|x|^4) (1 - noise)^2.
    share = (2 - np.mean(power(y) ** 2)) / (2 - signal.probabilities @ abs(signal.points) ** 4)
    noise = float(np.clip(1 - np.sqrt(max(share, 0)), 0.02, 0.7))
    rings, ring_of = np.unique(abs(signal.points).round(6), return_inverse=True)
    radii, rings = _RADII[:, None], rings * np.sqrt(1 - noise)

    def means(harmonic: int) -> np.ndarray:
        """Of the phasor at each radius, times Rice's density there."""
        phasors = signal.probabilities * np.exp(1j * harmonic * np.angle(signal.points))
        bessel = special.ive(harmonic, 2 * radii * rings / noise)
        return (radii * np.exp(-((radii - rings) ** 2) / noise) * bessel)[:, ring_of] @ phasors

    density, folds, best = means(0).real + 1e-9, signal.symmetry_folds, (-1.0, 0, _RADII)
    for harmonic in range(folds, max(_MOST_HARMONIC, folds) + 1, folds):
        weights = means(harmonic).conj() / density
        nats = float(np.average(power(weights), weights=density)) * y.size
        best = max(best, (nats, harmonic, weights), key=lambda each: each[0])
        if nats > _ENOUGH_NATS:
            break
    _, harmonic, weights = best
    return turn_rad(harmonic * np.angle(y)) * np.interp(abs(y), _RADII, weights), harmonic


def carrier_rad(signal: Signal, outputs: np.ndarray) -> float:
    """The frequency offset of equalised symbols, in radians a symbol period."""
    phasors, harmonic = raised(signal, outputs)
    return strongest_tone(phasors, min(MOST_CYCLES * harmonic, 0.5))[1] / harmonic
