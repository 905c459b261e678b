# SPDX-License-Identifier: GPL-3.0-or-later
"""What the adaptive receiver's taps undo, beyond the dispersion that it was told of."""

import numpy as np

from .._coherent.attempt import Lock


def _responses(lock: Lock, edges: np.ndarray) -> np.ndarray:
    """A Jones matrix at each frequency, in halves of the symbol rate."""
    taps = lock.weights[:, 0]
    turns = np.exp(0.5j * np.pi * np.outer(edges, np.arange(taps.shape[1]) - taps.shape[1] // 2))
    return np.einsum("ft,otp->fop", turns, taps)


def phases_rad(lock: Lock, reach: float = 1.0) -> tuple[float, float]:
    """The quadratic and the cubic at half the symbol rate, fitted over `reach` of the band. The
    mean delay over all pairs of polarisations ignores DGD."""
    edges = np.linspace(-reach, reach, 257)
    responses = _responses(lock, edges)
    steps = np.angle(np.sum(responses[1:] * responses[:-1].conj(), axis=(1, 2)))
    cubic, quadratic, *_ = np.polyfit(edges, np.cumsum(np.append(0, steps)), 3)
    return float(quadratic), float(cubic)


def dgd_symbols(lock: Lock) -> float:
    """Its median over the middle of the band, by Jones matrix eigenanalysis."""
    edges, gap = np.linspace(-0.6, 0.6, 7, retstep=True)
    responses = _responses(lock, edges)
    turns = np.linalg.eigvals(responses[1:] @ np.linalg.pinv(responses[:-1]))
    return float(np.median(abs(np.angle(turns[:, 0] * turns[:, -1].conj()))) / (np.pi * gap))
