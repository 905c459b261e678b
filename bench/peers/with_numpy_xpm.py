# SPDX-License-Identifier: GPL-3.0-or-later
"""The XPM canceller in tuned NumPy: single precision, soft decisions from a table for each axis,
and one transform for all of a smoother's scales. lib/kernel/xpm/xpm_frame.h has the equations."""

import numpy as np
from scipy import fft

from .choosing import Arrays, fastest

_MARGIN, _CELLS, _REACH = 512, 4096, 2.0


def _posterior(levels: np.ndarray, variance: float) -> tuple[np.ndarray, np.ndarray]:
    """An axis's mean in each cell, and that mean's derivative."""
    centres = (np.arange(_CELLS) + 0.5) * (2 * _REACH / _CELLS) - _REACH
    metrics = -((centres[:, None] - levels) ** 2) / variance
    shares = np.exp(metrics - metrics.max(axis=1, keepdims=True))
    shares /= shares.sum(axis=1, keepdims=True)
    means = shares @ levels
    return np.float32(means), np.float32(2 * (shares @ levels**2 - means**2) / variance)


def _along(v: np.ndarray, error: np.ndarray, tracks: int) -> np.ndarray:
    """The error's part along i sigma v, for the identity and then Pauli's matrices."""
    v = v.conj()
    xx, yy = (v * error).imag
    if tracks == 1:
        return (xx + yy)[None]
    xy, yx = v * error[::-1]
    return np.array([xx + yy, xx - yy, yx.imag + xy.imag, yx.real - xy.real])


def _turned(v: np.ndarray, angles: np.ndarray) -> np.ndarray:
    if len(angles) == 1:
        return 1j * angles * v
    common, apart, across = angles[0], angles[1], angles[2] + 1j * angles[3]
    x, y = (common + apart) * v[0] + across.conj() * v[1], (common - apart) * v[1] + across * v[0]
    return 1j * np.array([x, y])


def cancel(
    y: np.ndarray,
    levels: np.ndarray,
    terms: np.ndarray,
    decays: np.ndarray,
    weights: np.ndarray,
    variances: np.ndarray,
) -> Arrays:
    """`y` is square QAM, of shape (periods, 2)."""
    taps = weights[:, [0, 1, 1, 1]] * (1 - decays)
    echoes = np.einsum("ks,kt,st->k", taps[0], taps[1], 2 / (1 - np.outer(decays, decays)))
    tables = [_posterior(levels, variance) for variance in variances[:2]]
    responses = {}
    for size in (4096, 8192, 16384, 32768):
        delay = np.exp(-2j * np.pi * fft.rfftfreq(size))
        responses[size] = np.float32(taps @ (2 * delay / (1 - decays[:, None] * delay)).real)

    def frame(points: np.ndarray) -> np.ndarray:
        out, energy = points, 4 * np.mean(points.view(np.float32) ** 2)
        for index, (lag, is_odd, tracks) in enumerate(terms):
            if index < 2:
                cells = ((out.view(np.float32) + _REACH) * (_CELLS / 2 / _REACH)).astype(np.intp)
                x = tables[index][0].take(cells, mode="clip").view(np.complex64)
                v, error = points, out - x
            else:
                later, earlier = np.roll(x, -lag, axis=1), np.roll(x, lag, axis=1)
                v = 1j * (later - earlier) if is_odd else later + earlier
            along = _along(v, error, tracks)
            if index == 0:
                first_along, angles = along, np.zeros_like(along)
            elif index == 1:
                along += energy * angles
            angles = fft.irfft(fft.rfft(along) * responses[points.shape[1]][index, :tracks])
            if index == 1:  # the Onsager term
                slope = tables[1][1].take(cells[:, ::7], mode="clip").mean()
                angles -= np.float32(slope * energy * echoes[:, None]) * first_along
            if index < 2:
                out = points * (1 - (angles**2).sum(axis=0) / 2)
            out -= _turned(v, angles)
        return out[:, _MARGIN:-_MARGIN]

    def whole(size: int) -> np.ndarray:
        padded = np.pad(y.T, ((0, 0), (_MARGIN, size)), "reflect")
        starts = range(0, len(y), size - 2 * _MARGIN)
        return np.hstack([frame(padded[:, k : k + size].copy()) for k in starts]).T[: len(y)]

    return fastest(whole, responses, 3)
