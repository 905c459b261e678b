# SPDX-License-Identifier: GPL-3.0-or-later
"""The symbols that the model is driven with: the known ones, or else extrinsic estimates.

A decision follows the noise and the faults that the receiver has left, and would hide part of them
from the fit. The extrinsic estimate of expectation propagation takes that part out:

    x = (E[x | y] - s y) / (1 - s),   s = mean Var[x | y] / noise variance,

in I and in Q. Its mean slope against y is 0, so by Stein's lemma it is uncorrelated with the noise.
"""

import numpy as np
import scipy.fft

from .._model.sent import UNKNOWN
from .._model.signal import Signal
from .excerpt import Excerpt, Unmeasurable

_CHUNK = 4096  # points. One gives the noise's variance to 2 %
_EM_STEPS = 8  # on one chunk, and then on all
_HARMLESS_SLOPE = 0.1  # an error of 2 % in the noise then moves a gain by under 0.02 dB
# Random symbols' correlation matrix has eigenvalues above (1 - sqrt(size / periods))^2, which is
# 0.6 or more here (Marchenko and Pastur). A copy within the taps' reach gives one near 0.
_LEAST_EIGENVALUE = 0.25


def _posterior(signal: Signal, y: np.ndarray, noise: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the variance. They have a row for I and for Q, where `y` has a column."""
    x = np.stack([signal.points.real, signal.points.imag], axis=1).astype(np.float32)
    priors = np.log(signal.probabilities + 1e-30) - np.sum(x**2 / noise, axis=1) / 2
    logs = (x / noise).astype(np.float32) @ y.T + priors.astype(np.float32)[:, None]
    chances = np.exp(np.maximum(logs - logs.max(axis=0), -40))
    chances /= chances.sum(axis=0)
    mean = x.T @ chances
    return mean, np.maximum(x.T**2 @ chances - mean**2, 0)


def _extrinsic(signal: Signal, points: np.ndarray) -> np.ndarray:
    """The gain and the noise of I and of Q come from expectation maximisation (EM)."""
    whole = np.stack([points.real, points.imag], axis=1)
    gain, noise = np.ones(2, np.float32), np.full(2, 1e-3)
    for own in [whole[:: -(-len(whole) // _CHUNK)]] * _EM_STEPS + [whole] * _EM_STEPS:
        y = own / gain
        parts = [_posterior(signal, y[k : k + _CHUNK], noise) for k in range(0, len(y), _CHUNK)]
        mean, variance = map(np.hstack, zip(*parts, strict=True))
        slope = np.minimum(variance.mean(axis=1) / noise, 0.9)
        if own is whole and slope.max() < _HARMLESS_SLOPE:
            break
        # The floor keeps the gain of a real constellation's Q at 1.
        energy = np.mean(mean**2 + variance, axis=1)
        change = (np.mean(y.T * mean, axis=1) + 1e-6) / (energy + 1e-6)
        noise = np.mean((y.T / change[:, None] - mean) ** 2 + variance, axis=1) + 1e-5
        gain *= change
    return (mean.T - slope * y) / (1 - slope) @ np.array([1, 1j])


def _check_randomness(symbols: np.ndarray, lags: int, has_q: bool) -> None:
    """The fit cannot tell a path from a copy of the data, in I or Q of either polarisation."""
    rows = np.vstack([symbols.real, symbols.imag]) if has_q else symbols
    rows = rows / np.sqrt(np.sum(abs(rows) ** 2, axis=1, keepdims=True) + 1e-30)
    spectra = scipy.fft.fft(rows.astype(np.complex64))
    apart = np.subtract.outer(np.arange(lags), np.arange(lags))
    matrix = scipy.fft.ifft(spectra[:, None] * spectra.conj())[..., apart].transpose(0, 2, 1, 3)
    if np.linalg.eigvalsh(matrix.reshape(len(rows) * lags, -1))[0] < _LEAST_EIGENVALUE:
        raise Unmeasurable(
            f"the symbols are not random: some are copies of others within {lags} periods"
        )


def is_real(signal: Signal) -> bool:
    """Whether the points lie on a line, as those of BPSK and PAM do."""
    return bool(abs(signal.probabilities @ signal.points**2) > 0.99)


def best_known(excerpt: Excerpt) -> np.ndarray:
    """By polarisation and period."""
    signal, sent = excerpt.signal, excerpt.sent
    if sent is not None and UNKNOWN not in sent:
        symbols = signal.points[sent.T]
    else:
        symbols = np.array([_extrinsic(signal, points) for points in excerpt.points.T])
        if sent is not None:
            symbols = np.where(sent.T == UNKNOWN, symbols, signal.points[sent.T])
    _check_randomness(symbols[:, :8192], min(excerpt.taps // 2 + 1, 48), not is_real(signal))
    return symbols.astype(np.complex64)
