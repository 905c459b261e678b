# SPDX-License-Identifier: GPL-3.0-or-later
"""Puts the samples on the symbols' clock, and finds their delay, conjugation and carrier phase.

The clock is set by a chirp-z transform, and the rest by cross-correlation with the symbols.
Frequencies are in symbol rates, and waveforms have two samples a symbol.
"""

import itertools
from typing import NamedTuple

import numpy as np
import scipy.fft

from .._estimation.spectrum import power, turn, zoomed
from .excerpt import Excerpt, reach_periods

GROUP_PERIODS = 64  # that share one measurement of the carrier's phase
# Beyond it, the signal and its image do not both fit in two samples a symbol.
_MOST_IMAGE_CYCLES = 0.4
_SEGMENTS, _SEGMENT_PERIODS = 8, 256  # the carrier holds still over one
_NEAR_SAMPLES = 6  # on each side of the strongest path


def holds_image(excerpt: Excerpt) -> bool:
    """Whether the band that is analysed holds the receiver's IQ image."""
    return np.iscomplexobj(excerpt.samples) and abs(excerpt.carrier_cycles) < _MOST_IMAGE_CYCLES


def mirrored(spectra: np.ndarray) -> np.ndarray:
    """The spectra of the conjugates."""
    return np.roll(spectra[..., ::-1], 1, axis=-1).conj()


class Band:
    """The spectrum of the samples that carry the first `periods`, and of a margin about them."""

    def __init__(self, excerpt: Excerpt, rows: np.ndarray, periods: int, sps: float) -> None:
        signal, cycles = excerpt.signal, excerpt.carrier_cycles
        self.margin = reach_periods(signal, excerpt.dispersion, cycles) + excerpt.slack_periods
        total = scipy.fft.next_fast_len(periods + 2 * self.margin)
        first = round(excerpt.first_sample - self.margin * sps)
        rows = np.pad(
            rows[:, max(first, 0) : first + int(total * sps)], ((0, 0), (max(-first, 0), 0))
        )
        centre = 0 if holds_image(excerpt) else cycles
        self.carrier_cycles = cycles - centre
        self.spectra = zoomed(rows, centre / sps, 1 / (total * sps), 2 * total)
        self.cycles = scipy.fft.fftfreq(2 * total, 0.5)
        inverse = excerpt.dispersion.inverse(signal.symbol_rate, self.cycles)
        self.dispersion_inverse = inverse.astype(np.complex64)


class Alignment(NamedTuple):
    conjugates_samples: np.ndarray  # of each polarisation
    conjugates_symbols: np.ndarray
    lag_samples: int
    carrier_cycles: float  # once they are conjugated


def find(band: Band, symbols: np.ndarray, slack_periods: int) -> Alignment:
    """That which puts the most power in the correlations about one lag."""
    pols, length, lags = len(symbols), 2 * _SEGMENT_PERIODS, 4 * slack_periods + 1
    size = scipy.fft.next_fast_len(length + lags)
    fields = np.array([band.spectra, mirrored(band.spectra)]) * band.dispersion_inverse
    times = 2 * (band.margin - slack_periods) + np.arange(length + lags - 1)
    fields = scipy.fft.ifft(fields)[..., length * np.arange(_SEGMENTS)[:, None] + times]
    pulses = np.zeros((pols, _SEGMENTS * length), np.complex64)
    pulses[:, ::2] = symbols[:, : _SEGMENTS * _SEGMENT_PERIODS]
    sent = scipy.fft.fft(np.array([pulses, pulses.conj()]).reshape(2, pols, -1, length), size)
    powers = []  # by the carrier's sign; the samples' conjugation and row; the symbols'; and lag
    carriers = band.carrier_cycles, -band.carrier_cycles
    for cycles in carriers:
        spectra = scipy.fft.fft(fields * turn(-cycles / 2 * times), size)
        sums = scipy.fft.ifft(spectra[:, :, None, None] * sent.conj())[..., :lags]
        powers.append(power(sums).sum(axis=-2))
    candidates, near = [], np.hanning(2 * _NEAR_SAMPLES + 3)
    for sign, *flags in itertools.product((0, 1), repeat=1 + 2 * pols):
        ours, theirs, rows = np.array(flags[:pols]), np.array(flags[pols:]), np.arange(pols)
        profile = powers[sign][ours, rows][:, theirs, rows].sum(axis=(0, 1))
        profile = np.convolve(profile - np.median(profile), near, "same")
        # If nothing mixes X and Y, conjugating all of one fits too, but turns its phase noise.
        score = profile.max() * (1 if ours[0] == ours[-1] else 0.9)
        lag = int(profile.argmax()) - 2 * slack_periods
        candidates.append((score, Alignment(ours == 1, theirs == 1, lag, carriers[sign])))
    return max(candidates, key=lambda candidate: candidate[0])[1]


def first_phases(field: np.ndarray, symbols: np.ndarray) -> np.ndarray:
    """Of each group, in radians, from how all the paths turn between one group and the next."""
    pols, groups = len(symbols), symbols.shape[1] // GROUP_PERIODS
    padded = np.pad(field, ((0, 0), (_NEAR_SAMPLES, _NEAR_SAMPLES)))
    near = np.lib.stride_tricks.sliding_window_view(padded, 2 * _NEAR_SAMPLES + 1, axis=1)[:, ::2]
    near = near.transpose(1, 0, 2).reshape(groups, GROUP_PERIODS, -1)
    paths = symbols.T.conj().reshape(groups, GROUP_PERIODS, pols).transpose(0, 2, 1) @ near
    steps = np.angle(np.sum(paths[1:] * paths[:-1].conj(), axis=(1, 2)))
    return np.append(0, np.cumsum(np.unwrap(steps), dtype=float))
