# SPDX-License-Identifier: GPL-3.0-or-later
"""The first decisions of a blind lock, by a blind phase search (BPS; Pfau et al., JLT 27(8), 2009),
and the noise about them."""

import numpy as np
from scipy.optimize import minimize_scalar

from .._design import receive
from .._design.wiring import run_whole
from .._estimation.carrier import carrier_rad
from .._estimation.spectrum import turn_rad
from .._model.signal import Signal


def decided(signal: Signal, outputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The points and the carrier's phases, by a blind phase search."""
    ramp = carrier_rad(signal, outputs) * np.arange(len(outputs))[:, None]
    steady = outputs / np.sqrt(np.mean(abs(outputs) ** 2, axis=0)) * turn_rad(-ramp)
    search = receive.phase_recovery(signal, 127, 32, unwrap=True)
    still = np.stack([run_whole(search, np.ascontiguousarray(y)) for y in steady.T], axis=1)
    return nearest(signal, still), ramp + np.unwrap(np.angle(steady * still.conj()), axis=0)


def nearest(signal: Signal, y: np.ndarray) -> np.ndarray:
    symbols = receive.md_detector(signal).run([y.ravel()])[0]
    return signal.points.astype(np.complex64)[symbols].reshape(y.shape)


def noise_variance(signal: Signal, y: np.ndarray) -> float:
    """The likeliest, for points at any scale. Distances to decisions would give too little."""
    sent = signal.probabilities > 0
    points, priors = signal.points[sent].astype(np.complex64), signal.probabilities[sent]
    y = y.ravel()[:: max(1, y.size * len(points) // 2**16)]
    y = y / np.sqrt(np.mean(abs(y) ** 2))
    crosses = 2 * (y[:, None] * points.conj()).real
    energies = abs(points) ** 2

    def cost(log_variance: float) -> float:
        variance = float(np.exp(log_variance))
        scale = (1 + variance) ** 0.5
        nats = (scale * crosses - energies) / variance
        peaks = nats.max(axis=1)
        mixed = np.log(np.exp(nats - peaks[:, None]) @ priors.astype(np.float32) + 1e-30) + peaks
        return float(
            (1 + variance) / variance + np.log(variance / (1 + variance)) - mixed.mean(dtype=float)
        )

    found = minimize_scalar(cost, bounds=(-9, 1), method="bounded", options={"xatol": 0.02})
    return float(np.exp(found.x))
