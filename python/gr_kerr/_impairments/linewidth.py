# SPDX-License-Identifier: GPL-3.0-or-later
"""The lasers' combined linewidth, by Whittle's likelihood on the steps of the carrier's phase.

A Lorentzian linewidth w makes the phase a Wiener process, whose variance grows by 2 pi w a symbol.
Averaged over groups of G symbols, and measured in noise of variance v, its steps have the spectrum

    S(f) = 2 pi G (w_tx + w_lo sinc^2(f spread / G)) (2 + cos 2 pi f) / 3 + 2 v (1 - cos 2 pi f).

Undoing a dispersion that spreads the band over so many symbols smooths the local oscillator's part.
"""

import numpy as np

from .. import _slow_scipy
from .._estimation.chance import threshold
from .alignment import GROUP_PERIODS
from .excerpt import Measurement, Unmeasurable

_REWEIGHTINGS = 8


def linewidth(phases_rad: np.ndarray, spread_symbols: float) -> Measurement:
    """In symbol rates. The frequency offset and a steady drift of it do not count."""
    steps = _slow_scipy.signal.detrend(np.diff(phases_rad[1:-1]))
    # A step's square is twice a gamma variable of shape 1/2. Twice that allows for fades.
    if np.max(steps**2) > 4 * threshold(0.5, len(steps)) * np.mean(steps**2) / 2:
        raise Unmeasurable("the carrier's phase jumps, as at a cycle slip")
    # Without a taper, the noise of the first phase and of the last would leak into every bin.
    taper = np.sin(np.pi / 2 * np.minimum(1, 10 - abs(np.linspace(-10, 10, len(steps)))))
    levels = (abs(np.fft.rfft(steps * taper)) ** 2 / (taper @ taper))[2:]
    cycles = np.fft.rfftfreq(len(steps))[2:]
    cosine = np.cos(2 * np.pi * cycles)
    wiener = 2 * np.pi * GROUP_PERIODS * (2 + cosine) / 3
    smoothed = wiener * np.sinc(cycles * spread_symbols / GROUP_PERIODS) ** 2
    # A spread within a group smooths no more than the group does.
    lasers = [wiener, smoothed] if abs(spread_symbols) > GROUP_PERIODS / 2 else [wiener]
    shapes, expected = np.stack([*lasers, 1 - cosine], axis=1), np.full(len(levels), levels.mean())
    for _ in range(_REWEIGHTINGS):
        weighted = shapes / expected[:, None]
        sizes = _slow_scipy.optimize.nnls(weighted, levels / expected)[0]
        expected = np.sqrt(expected * (shapes @ sizes + 1e-6 * levels.mean()))
    covariance = np.linalg.inv(weighted.T @ weighted) * np.mean((levels / expected) ** 2) / 2
    return Measurement(float(sizes[:-1].sum()), float(np.sqrt(1.1 * covariance[:-1, :-1].sum())))
