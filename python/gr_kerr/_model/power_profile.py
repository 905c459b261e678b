# SPDX-License-Identifier: GPL-3.0-or-later
"""The power along a fibre whose length is 1, against that at its input.

It falls with the loss, and rises with the gain of an undepleted backward Raman pump, which fades
from the fibre's end: Bromage, J. Lightwave Technol. 22(1), 2004.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

_Z = np.linspace(0, 1, 4097)  # a pump that fades by 100 nepers is then integrated to 1e-4
_LOG_STEP = 0.04
_LOG_CORNERS = np.arange(-100, 550) * _LOG_STEP  # up to 3e9 rad, beyond any band's mismatch
# 1 + the phonons at 13.2 THz from the pump, where silica's gain peaks, and 300 K.
_SPONTANEOUS_FACTOR = 1 / -math.expm1(-6.62607015e-34 * 13.2e12 / (1.380649e-23 * 300))


class Profile(NamedTuple):
    loss_nepers: float
    gain_nepers: float = 0.0  # on-off
    pump_nepers: float = 0.0  # the pump's loss; with none, the gain is spread evenly

    def gain_share(self, z: np.ndarray) -> np.ndarray:
        pump = max(self.pump_nepers, 1e-9)
        return np.exp(pump * (z - 1)) * np.expm1(-pump * z) / math.expm1(-pump)

    def nepers(self, z: np.ndarray) -> np.ndarray:
        return self.gain_nepers * self.gain_share(z) - self.loss_nepers * z

    def integral(self, z: np.ndarray, power: float = 1.0, moment: int = 0) -> np.ndarray:
        """Of p^power z^moment, from 0 to there."""
        return np.interp(z, _Z, _integrals(self, power, moment))

    def places(self, shares: np.ndarray, growth: float) -> np.ndarray:
        """Those with such shares of the steps before them, if their lengths go as p^-growth."""
        integrals = _integrals(self, growth, 0)
        return np.interp(shares * integrals[-1], integrals, _Z)

    @property
    def depth_nepers(self) -> float:
        """From the highest power to the lowest."""
        return float(np.ptp(self.nepers(_Z))) if self.gain_nepers else self.loss_nepers

    def ase_photons(self, z: np.ndarray) -> np.ndarray:
        """The spontaneous Raman scattering up to there, in each polarisation, referred to the
        input."""
        middles = (_Z[1:] + _Z[:-1]) / 2
        gains = self.gain_nepers * np.diff(self.gain_share(_Z))
        added = np.cumsum(gains * np.exp(-self.nepers(middles)))
        return _SPONTANEOUS_FACTOR * np.interp(z, _Z, np.append(0, added))

    def mixed(self, mismatch_rad: np.ndarray, pieces: int = 9) -> np.ndarray:
        """The integral of p exp(i mismatch z): the field of a four-wave mixing product.

        With a pump, p is taken for an exponential in each of so many `pieces` of equal gain, and a
        third as many of equal length.
        """
        edges = np.array([0.0, 1.0])
        if self.gain_nepers:
            shares = np.linspace(0, 1, pieces + 1)
            by_gain = np.interp(shares[1:-1], self.gain_share(_Z), _Z)
            edges = np.union1d(shares[::3], by_gain.round(4))
        levels = self.nepers(edges)
        total, start = np.zeros(np.shape(mismatch_rad), complex), np.ones(1, complex)
        for end, level, length, rise in zip(
            edges[1:], levels[1:], np.diff(edges), np.diff(levels), strict=True
        ):
            slope = rise if abs(rise) > 1e-7 else 1e-7
            stop = np.exp(level + slope - rise + 1j * mismatch_rad * end)
            total += length * (stop - start) / (slope + 1j * mismatch_rad * length)
            start = stop * math.exp(rise - slope)
        return total

    def island(self, corner_rad: np.ndarray) -> np.ndarray:
        """The integral of |mixed(x y)|^2 over x from 0 to 1 and y from 0 to `corner_rad`, over
        |mixed(0)|^2. The Gaussian-noise model's closed form has an arcsinh in its place."""
        logs = np.log(np.maximum(abs(corner_rad), 1e-300))
        small = np.exp(np.minimum(logs - _LOG_CORNERS[0], 0))
        return (
            np.sign(corner_rad) * small * np.exp(np.interp(logs, _LOG_CORNERS, _log_islands(self)))
        )


@lru_cache(maxsize=256)
def _log_islands(profile: Profile) -> np.ndarray:
    """With r the autocorrelation of p, an island is twice the integral of r(t) Si(corner t) / t."""
    from scipy.special import sici  # which would slow every command's start

    p, lags = np.exp(profile.nepers((_Z[1:] + _Z[:-1]) / 2)), np.arange(-700, 1) * _LOG_STEP
    correlation = (
        np.fft.irfft(abs(np.fft.rfft(p, 2 * len(p))) ** 2)[: len(_Z)] * len(p) / p.sum() ** 2
    )
    sines = sici(
        np.exp(_LOG_CORNERS[0] + lags[0] + _LOG_STEP * np.arange(len(lags) + len(_LOG_CORNERS) - 1))
    )[0]
    return np.log(2 * _LOG_STEP * np.correlate(sines, np.interp(np.exp(lags), _Z, correlation)))


@lru_cache(maxsize=256)
def _integrals(profile: Profile, power: float, moment: int) -> np.ndarray:
    values = np.exp(power * profile.nepers(_Z)) * _Z**moment
    return np.append(0, np.cumsum(values[1:] + values[:-1])) * _Z[1] / 2
