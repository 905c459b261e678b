# SPDX-License-Identifier: GPL-3.0-or-later
"""Frequency offset estimation, from the peak of a periodogram."""

import numpy as np
import scipy.fft

from .._model.signal import Signal
from .spectrum import turn_rad

MOST_CYCLES = 0.1  # by which the carrier may be off, once the band is centred


def strongest_tone(columns: np.ndarray, most_cycles: float) -> tuple[int, float]:
    """The column that has it most, and its radians a row."""
    length = scipy.fft.next_fast_len(2 * len(columns))
    spectra = abs(scipy.fft.fft(columns.T, length)) ** 2
    cycles = np.fft.fftfreq(length)
    peak = int(np.argmax(spectra.sum(axis=0) * (abs(cycles) <= most_cycles)))
    return int(spectra[:, peak].argmax()), 2 * np.pi * float(cycles[peak])


def carrier_rad(signal: Signal, outputs: np.ndarray) -> float:
    """A period."""
    y, folds = outputs / np.sqrt(np.mean(abs(outputs) ** 2, axis=0)), signal.symmetry_folds
    powered = turn_rad(folds * np.angle(y)) * np.minimum(abs(y), 1.6) ** 4
    return strongest_tone(powered, min(MOST_CYCLES * folds, 0.45))[1] / folds
