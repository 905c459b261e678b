# SPDX-License-Identifier: GPL-3.0-or-later
"""Filter narrowing: what a cascade of filters about a channel leaves of it."""

from functools import lru_cache

import numpy as np

from .pulses import raised_cosine
from .responses import wss_filter
from .signal import Signal

Passband = tuple[float, float, float]  # the arguments of `wss_filter`
_BINS = 256  # in a symbol rate
_MOST_RATES = 16  # of a spectrum's width; a rectangular pulse has 99 % of its power within that


@lru_cache(maxsize=64)
def _spectrum(signal: Signal) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies in Hz, a row for each symbol rate, and the share of the power at each."""
    rows = 2 if signal.occupied_hz else min(signal.sps, _MOST_RATES)
    cycles = (np.arange(rows * _BINS) - rows * _BINS // 2).reshape(rows, _BINS) / _BINS
    if signal.occupied_hz:
        power = raised_cosine(cycles, signal.rolloff)
    else:
        finer = -(-len(signal.pulse_samples) // (_BINS * signal.sps))
        bins = np.fft.fft(signal.pulse_samples, finer * _BINS * signal.sps)[::finer]
        power = abs(bins[np.rint(cycles * _BINS).astype(int)]) ** 2
    return cycles * signal.symbol_rate, power / power.sum()


def response(passbands: tuple[Passband, ...], hz: np.ndarray) -> np.ndarray:
    """Of them all, in amplitude, that far from the carrier."""
    total = np.ones(hz.shape)
    for passband in set(passbands):
        total *= wss_filter(*passband).at(hz) ** passbands.count(passband)
    return total


@lru_cache(maxsize=4096)
def transmission(signal: Signal, passbands: tuple[Passband, ...]) -> float:
    """The share of the channel's power that passes."""
    if not passbands:
        return 1.0
    hz, shares = _spectrum(signal)
    return max(float(np.sum(shares * response(passbands, hz) ** 2)), 1e-300)


def intersymbol_interference(signal: Signal, passbands: tuple[Passband, ...]) -> float:
    """Its power over the symbols', behind a matched filter with no equaliser."""
    if not passbands:
        return 0.0
    hz, shares = _spectrum(signal)
    folded = np.sum(shares * response(passbands, hz), axis=0)
    return float(np.var(folded) / np.mean(folded) ** 2)
