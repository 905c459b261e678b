# SPDX-License-Identifier: GPL-3.0-or-later
"""The peers. They run in a Python of their own: peers.py FUNCTION INPUT.npz OUTPUT.npz

Each returns its answer and its median time, in the fastest set-up of those it tries.
"""

import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from timing import median_seconds

Arrays = dict[str, Any]


def fastest(work: Callable[[Any], Any], choices: Any, repeats: int = 5) -> Arrays:
    seconds = {choice: median_seconds(partial(work, choice), repeats) for choice in choices}
    best = min(seconds, key=seconds.__getitem__)
    return {"seconds": seconds[best], "answer": work(best)}


def versions() -> Arrays:
    from importlib.metadata import version

    return {"answer": f"NumPy {version('numpy')}, OptiCommPy {version('opticommpy')}"}


def correlators(y: np.ndarray, templates: np.ndarray) -> Arrays:
    weights = np.ascontiguousarray(templates.conj().T)
    out = np.empty((len(y), len(templates)), np.complex64)

    def product(rows: int) -> np.ndarray:
        for k in range(0, len(y), rows):
            np.matmul(y[k : k + rows], weights, out=out[k : k + rows])
        return out

    return fastest(product, (256, 4096, len(y)))


def memory(y: np.ndarray) -> Arrays:
    """The quickest way that NumPy has of reading the array once."""
    flat = y.view(np.float32).ravel()
    readers = [flat.max, lambda: flat @ flat, flat.view(np.uint64).max]
    return fastest(lambda read: read(), readers)


def _channel(
    x: np.ndarray, other: np.ndarray, eta: float, deviation: float, rng: Any
) -> np.ndarray:
    phase = np.float32(eta) * (x.real**2 + x.imag**2 + 2 * (other.real**2 + other.imag**2))
    turn = np.empty_like(x)
    turn.real, turn.imag = np.cos(phase), np.sin(phase)
    noise = rng.standard_normal(2 * x.size, np.float32) * np.float32(deviation)
    return x * turn + noise.view(np.complex64).reshape(x.shape)


def channel(x: np.ndarray, other: np.ndarray, eta: float, deviation: float) -> Arrays:
    rng, out = np.random.Generator(np.random.SFC64(0)), np.empty_like(x)

    def run(size: int) -> np.ndarray:
        for k in range(0, len(x), size):
            out[k : k + size] = _channel(x[k : k + size], other[k : k + size], eta, deviation, rng)
        return out

    return fastest(run, (2**13, 2**15, 2**18))


def phase_search(v: np.ndarray, points: np.ndarray) -> Arrays:
    from optic.dsp.carrierRecovery import bps

    inputs = {kind: (v[:, None].astype(kind), points.astype(kind)) for kind in "FD"}
    return fastest(lambda kind: bps(inputs[kind][0], 4, inputs[kind][1], 64)[:, 0], inputs)


def detect(v: np.ndarray, points: np.ndarray) -> Arrays:
    from optic.comm.modulation import detector

    inputs = {kind: (v.astype(kind), 1.0, points.astype(kind)) for kind in "FD"}
    return fastest(lambda kind: detector(*inputs[kind], rule="ML")[1], inputs)


def split_step(field: np.ndarray, sample_rate: float, d_ps_nm_km: float, error_db: float) -> Arrays:
    """With the fewest steps that reach the error, on one period that fits the cache."""
    from optic.models.channels import ssfm
    from optic.utils import parameters

    def run(steps: int, kind: str = "D") -> np.ndarray:
        link = parameters()
        link.Fs, link.Fc, link.D = float(sample_rate), 299_792_458 / 1550e-9, float(d_ps_nm_km)
        link.Ltotal = link.Lspan = 150
        link.hz = 150 / steps * (1 - 1e-12)  # it floors the number of steps
        link.alpha, link.gamma, link.amp, link.prgsBar = 0.25, 1.27, "ideal", False
        link.prec = np.dtype(kind).type
        return ssfm(field.astype(kind), link)

    converged, steps = run(4800), 40
    while np.sum(abs(run(steps) - converged) ** 2) > 10 ** (error_db / 10) * np.sum(
        abs(field) ** 2
    ):
        steps += 5
    return {**fastest(partial(run, steps), "FD"), "steps": steps, "converged": converged}


def sweep(
    symbols: int,
    points: np.ndarray,
    pulse: np.ndarray,
    levels: np.ndarray,
    log_priors: np.ndarray,
    ring_limits: np.ndarray,
    eta: float,
    variance: float,
) -> Arrays:
    """The six receivers at one power, on a unit-power signal in single precision."""
    templates = (pulse * np.exp(1j * eta * np.outer(levels, pulse**2))).astype(np.complex64)
    g, x = pulse.astype(np.float32), points.astype(np.complex64)
    sps, scale = len(g), np.float32(1 / variance)
    symbol, level = np.nonzero(np.isfinite(log_priors))
    priors, gains = log_priors[symbol, level].astype(np.float32), (templates * g).mean(axis=1)
    turns = np.exp(1j * np.pi * np.arange(-32, 32) / 128).astype(np.complex64)
    ring = np.searchsorted(ring_limits, abs(x))

    def distances(z: np.ndarray) -> np.ndarray:
        offsets = z[..., None] - x
        return offsets.real**2 + offsets.imag**2

    def likeliest(metrics: np.ndarray) -> np.ndarray:
        weights = np.exp(metrics - metrics.max(axis=1, keepdims=True))
        return weights.reshape(len(weights), len(x), -1).sum(axis=2).argmax(axis=1)

    def count(size: int, rng: Any) -> np.ndarray:
        sent, other = rng.integers(0, len(x), (2, size))
        y = _channel(x[sent, None] * g, x[other, None] * g, eta, np.sqrt(variance * sps / 2), rng)
        v, c = y @ (g / sps).astype(np.complex64), y @ (templates.conj().T / sps)
        sums = np.cumsum(
            np.pad(distances(v[:, None] * turns).min(axis=2), ((5, 4), (0, 0))), axis=0
        )
        w = c[np.arange(size), abs(c).argmax(axis=1)]
        off_ring = ring != np.searchsorted(ring_limits, abs(w))[:, None]
        decisions = [
            distances(v).argmin(axis=1),
            distances(v * turns[(sums[9:] - sums[:-9]).argmin(axis=1)]).argmin(axis=1),
            likeliest(priors - abs(v[:, None] - x[symbol] * gains[level]) ** 2 * scale),
            likeliest(
                priors + (2 * (c[:, level] * x[symbol].conj()).real - abs(x[symbol]) ** 2) * scale
            ),
            distances(w).argmin(axis=1),
            np.where(off_ring, np.inf, distances(w)).argmin(axis=1),
        ]
        return np.sum(decisions != sent, axis=1)

    def run(size: int) -> np.ndarray:
        rng = np.random.Generator(np.random.SFC64(0))
        return np.sum([count(size, rng) for _ in range(int(symbols) // size)], axis=0)

    return fastest(run, (256, 2048), 3)


if __name__ == "__main__":
    np.savez(sys.argv[3], **globals()[sys.argv[1]](**np.load(sys.argv[2])))
