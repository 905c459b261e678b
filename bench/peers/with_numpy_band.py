# SPDX-License-Identifier: GPL-3.0-or-later
"""The coupled channel's method in single-precision NumPy, on a periodic signal of two
polarisations.

All that repeats from span to span is worked out once, outside the time.
"""

import time
from itertools import pairwise

import numpy as np
from scipy import fft

from .choosing import Arrays

_STEPS = 8


def _turn(radians: np.ndarray) -> np.ndarray:
    return np.exp(1j * radians).astype(np.complex64)


def coupled(
    amplitudes: np.ndarray,
    offsets_hz: np.ndarray,
    symbol_rate: float,
    rolloff: float,
    spans: int,
    span_km: float,
    loss_db_km: float,
    beta2_ps2_km: float,
    gamma_per_w_km: float,
) -> Arrays:
    cycles = fft.fftfreq(2 * amplitudes.shape[1], 1 / 2)
    pulse = np.cos(np.pi / 2 * np.clip((abs(cycles) - 0.5) / rolloff + 0.5, 0, 1)).astype("f4")
    omega, beta2 = 2 * np.pi * symbol_rate * cycles, beta2_ps2_km * 1e-24
    alpha, gamma = loss_db_km * np.log(10) / 10, gamma_per_w_km * 8 / 9
    walks = beta2 * 2 * np.pi * offsets_hz[:, None] * omega
    per_km, rates = walks + beta2 * omega**2 / 2, 1j * walks - alpha
    edges = -np.log1p(np.linspace(0, 1, _STEPS + 1) * np.expm1(-0.4 * alpha * span_km)) / (
        0.4 * alpha
    )
    steps, reached = [], 0.0
    for start, stop in pairwise(edges):
        z = np.linspace(start, stop, 101)
        centroid = np.average(z, weights=np.exp(-alpha * z))
        h = (
            gamma
            * (np.exp(rates * stop) - np.exp(rates * start))
            / rates
            * _turn(-walks * centroid)
        )
        steps.append((_turn(per_km * (centroid - reached)), h.astype("c8")))
        reached = centroid
    to_end = _turn(per_km * (span_km - reached))[:, None]

    started = time.perf_counter()
    spectra = 2 * np.tile(fft.fft(amplitudes.astype("c8").transpose(0, 2, 1)), 2) * pulse
    parts = np.empty_like(spectra[0])
    for _ in range(spans):
        for move, h in steps:
            sums = np.zeros_like(parts)
            for k in range(1, len(spectra)):  # one at a time stays in the cache
                spectra[k] *= move[k]
                x, y = u = fft.ifft(spectra[k])
                a, b = u.real**2 + u.imag**2
                parts[0].real, parts[0].imag = 1.5 * (a + b), 0.5 * (a - b)
                np.multiply(x, y.conj(), out=parts[1])
                sums += fft.fft(parts, overwrite_x=True) * h[k]
            (diagonal, corner), (x, y) = fft.ifft(sums), fft.ifft(spectra[0] * move[0])
            common = diagonal.real + h[0, 0].real * (abs(x) ** 2 + abs(y) ** 2)
            size = np.sqrt(diagonal.imag**2 + abs(corner) ** 2) + np.float32(1e-20)
            cosine, share = np.cos(size), 1j * (np.sin(size) / size)
            x, y = (
                cosine * x + share * (diagonal.imag * x + corner * y),
                cosine * y + share * (corner.conj() * x - diagonal.imag * y),
            )
            spectra[0] = fft.fft(np.array([x, y]) * (np.cos(common) + 1j * np.sin(common)))
        spectra *= to_end
    points = fft.ifft(spectra[0] * _turn(-per_km[0] * spans * span_km) * pulse)[:, ::2].T
    return {"seconds": time.perf_counter() - started, "answer": points}
