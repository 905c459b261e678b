# SPDX-License-Identifier: GPL-3.0-or-later
"""The coupled channel's neighbours: their symbols, their spectra at a frame's bins, and the
samples that those need. Times count the channel under test's symbol periods."""

import math
from typing import Any

import numpy as np

from .._model import narrowing
from .._model.grid import Grid
from .._model.narrowing import Passband
from .._model.signal import Signal
from . import transmit

# Lengths that FFTW takes quickly, in quarters of a frame's periods.
_QUARTERS = np.array(sorted({*range(1, 13), *(k << n for k in (4, 5, 6) for n in range(24))} - {7}))


def rates_of(grid: Grid) -> np.ndarray:
    """Each channel's symbols a period."""
    return grid.symbol_rates / grid.signal.symbol_rate


def samples_for(grid: Grid, channels: np.ndarray, bands: np.ndarray, periods: int) -> np.ndarray:
    """In a frame. A neighbour's power has a spectrum twice as wide as its own, but only the band
    that the walk-off leaves need be free of aliases."""
    rates = rates_of(grid)[channels]
    widths = rates * (1 + np.array([signal.rolloff for signal in grid.signals])[channels])
    is_alike = rates == 1
    most = np.where(is_alike, grid.signal.sps, np.minimum(2 * widths, widths + grid.signal.sps / 2))
    quarters = np.ceil(4 * np.minimum(widths + bands / 2, most) + 1e-9)
    quarters = _QUARTERS[np.searchsorted(_QUARTERS, quarters)]
    return np.where(is_alike, np.minimum(quarters, 4 * grid.signal.sps), quarters) * periods / 4


class Neighbours:
    """The tables of `coupled_channel` that are about them."""

    def __init__(self, grid: Grid, seed: int, periods: int) -> None:
        self._grid, self._periods = grid, periods
        self._pulses: dict[tuple[float, float, tuple[Passband, ...]], int] = {}
        self.pulses: list[np.ndarray] = []
        rates = [*dict.fromkeys(rates_of(grid)[1:].tolist())]
        self.clocks = [self._clock(rate) for rate in rates]
        self.rows = []
        for channel in grid.channels[1:]:
            sender, clock = grid.transmitter(channel), rates.index(rates_of(grid)[channel])
            amplitudes = np.zeros(256, complex)
            amplitudes[: len(sender.signal.points)] = sender.amplitude_sqrt_w * sender.signal.points
            self.rows.append((transmit.symbol_source(grid, seed, channel), amplitudes, clock))

    def _reach(self, rate: float, rolloff: float) -> int:
        """The bins on each side that its spectrum fills."""
        reach = math.floor(self._periods * rate * (1 + rolloff) / 2)
        return min(reach, self._periods - 1) if rate == 1 else reach

    def _clock(self, rate: float) -> tuple[Any, ...]:
        """Bin k is the sum of x[m] exp(-2 pi i k m / (periods rate)), and 2 k m is k^2 + m^2 -
        (k - m)^2."""
        if rate == 1:
            return rate, (), (), ()
        grid, symbols = self._grid, max(1, math.floor(self._periods * rate))
        alike = (s for s, other in zip(grid.signals, rates_of(grid), strict=True) if other == rate)
        reach = self._reach(rate, max(signal.rolloff for signal in alike))
        quarters = _QUARTERS[np.searchsorted(_QUARTERS, 4 * (symbols + 2 * reach) / self._periods)]
        bins = int(quarters) * self._periods // 4

        def chirp(places: np.ndarray) -> np.ndarray:
            return np.exp(-1j * np.pi * places**2.0 / (self._periods * rate))

        lags = np.roll(np.arange(reach + 1 - bins, reach + 1), reach + 1)
        return rate, chirp(np.arange(symbols)), np.fft.fft(chirp(lags).conj()) / bins, chirp(lags)

    def _pulse(self, signal: Signal, passbands: tuple[Passband, ...]) -> int:
        """The filters shape it, and the power map has what they take of its power."""
        if (key := (signal.symbol_rate, signal.rolloff, passbands)) not in self._pulses:
            rate = signal.symbol_rate / self._grid.signal.symbol_rate
            reach = self._reach(rate, signal.rolloff)
            cycles = np.arange(-reach, reach + 1) / (self._periods * rate)
            edge = np.clip((abs(cycles) - 0.5) / max(signal.rolloff, 1e-9) + 0.5, 0, 1)
            shape = narrowing.response(passbands, cycles * signal.symbol_rate)
            shape /= math.sqrt(narrowing.transmission(signal, passbands))
            self._pulses[key] = len(self.pulses)
            self.pulses.append(np.cos(np.pi / 2 * edge) * shape)
        return self._pulses[key]

    def pulses_behind(self, passbands: tuple[Passband, ...]) -> np.ndarray:
        """Each neighbour's number in `pulses`."""
        return np.array([self._pulse(signal, passbands) for signal in self._grid.signals[1:]], int)
