# SPDX-License-Identifier: GPL-3.0-or-later
"""The symbols of a stretch, from nothing but their statistics."""

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.signal import oaconvolve

from .._design import receive
from .._design.wiring import run_whole
from .._model.signal import Signal
from .least_squares import gram_of, strongest_tone, turn

_ROUNDS = 40
_SHORT_TAPS = 9
_SHIFTS = range(-6, 7)
_MOST_CYCLES = 0.1  # by which the carrier may be off, once the band is centred


def own_kurtosis(signal: Signal) -> float:
    """The fourth cumulant, which is 0 for Gaussian noise, and below that for symbols."""
    moments = (
        signal.probabilities @ abs(signal.points) ** 4,
        abs(signal.probabilities @ signal.points**2),
    )
    return float(moments[0] - 2 - moments[1] ** 2)


def _mean_square(y: np.ndarray) -> np.ndarray:
    """The local mean of y^2, which turns with twice the carrier."""
    squares = y * y
    carrier = turn(strongest_tone(squares[:, None], 2 * _MOST_CYCLES)[1] * np.arange(len(y)))
    window = np.ones(257, np.float32) / 256 * (np.arange(257) != 128)
    return oaconvolve(squares * carrier.conj(), window, "same") * carrier


def kurtosis(signal: Signal, y: np.ndarray) -> float:
    y = y / (np.sqrt(np.mean(abs(y) ** 2)) + 1e-30)
    improper = 0 if signal.is_proper else np.vdot(_mean_square(y), y * y).real / len(y)
    return float(np.mean(abs(y) ** 4) - 2 - improper)


def _sharpened(signal: Signal, rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Shalvi and Weinstein's iteration, which makes the output as un-Gaussian as it can be."""
    gram = gram_of(rows)
    inverse = np.linalg.inv(gram + 3e-3 * np.diag(gram).real.mean() * np.eye(len(gram)) + 1e-30)
    earlier = np.zeros(len(rows), np.complex64)
    for _ in range(_ROUNDS):
        y = rows @ weights.astype(np.complex64)
        y *= np.sqrt(len(y)) / (np.linalg.norm(y) + 1e-30)
        if abs(np.vdot(earlier, y)) > (1 - 1e-4) * len(y):
            break
        target = y * np.maximum(2 - abs(y) ** 2, -12)
        if not signal.is_proper:  # or two real symbols would pass for one complex one
            target += _mean_square(y) * y.conj()
        weights, earlier = inverse @ (target.conj() @ rows).conj(), y
    return weights.astype(np.complex64)


def _shortest(signal: Signal, rows: np.ndarray, start: np.ndarray) -> np.ndarray:
    """Few taps first, since every tap adds noise to a fourth-order statistic."""
    pols, weights = signal.polarizations, np.zeros(rows.shape[1], np.complex64)
    spare = max(0, rows.shape[1] // pols - _SHORT_TAPS) // 2 * pols
    middle = slice(spare, rows.shape[1] - spare)
    weights[middle] = _sharpened(signal, np.ascontiguousarray(rows[:, middle]), start[middle])
    return weights


def _if_sharper(signal: Signal, rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """All the taps, if they gain more than they would by fitting the noise."""
    longer = _sharpened(signal, rows, weights)
    old, new = (kurtosis(signal, rows @ w) for w in (weights, longer))
    chance = 5 * rows.shape[1] / len(rows) * (2 + new) / max(-new, 0.1)
    return longer if new < old - chance / 2 else weights


def separated(
    signal: Signal, rows: np.ndarray, image_rows: np.ndarray | None, most_kurtosis: float
) -> np.ndarray:
    """A column a polarisation, or just one if that stays above `most_kurtosis`. The second is
    sought in what the first leaves unexplained, so the two cannot be the same."""
    pols = signal.polarizations
    start = np.zeros((rows.shape[1] // pols, pols), complex)
    centre = len(start) // 2
    # Of the two samples of a symbol, the one nearer its centre is the less Gaussian.
    late = int(np.argmin([kurtosis(signal, rows[:, (centre + k) * pols]) for k in (0, 1)]))
    start[centre + late, 0] = 1

    def with_image(rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
        if image_rows is None:
            return rows @ weights
        spare = max(0, len(start) - _SHORT_TAPS) // 2 * pols
        both = np.hstack([rows, image_rows[:, spare : rows.shape[1] - spare]])
        return both @ _if_sharper(signal, both, np.pad(weights, (0, both.shape[1] - len(weights))))

    weights = _shortest(signal, rows, start.ravel())
    if kurtosis(signal, rows @ weights) > most_kurtosis:
        return (rows @ weights)[:, None]
    weights = _if_sharper(signal, rows, weights)
    outputs = [with_image(rows, weights)]
    if pols == 2:
        first = np.stack([np.roll(outputs[0], shift) for shift in _SHIFTS], axis=1)
        gram = gram_of(first) + 1e-9 * np.eye(len(_SHIFTS))
        rest = rows - first @ np.linalg.solve(gram, first.conj().T @ rows).astype(np.complex64)
        # A lossless fibre's other row, which keeps the two outputs in step.
        other = weights.reshape(start.shape)[::-1, ::-1].conj() * [-1, 1]
        for guess in (np.roll(other, 2 * late, axis=0), start[:, ::-1], np.roll(start, 1, axis=0)):
            found = _shortest(signal, rest, guess.ravel())
            if kurtosis(signal, rest @ found) < kurtosis(signal, rows @ weights) / 2:
                break
        found = _if_sharper(signal, rest, found)
        again = np.linalg.solve(
            (whole := gram_of(rows)) + 3e-3 * np.diag(whole).real.mean() * np.eye(len(whole)),
            ((rest @ found).conj() @ rows).conj(),
        )
        outputs.append(with_image(rows, again.astype(np.complex64)))
    return np.stack(outputs, axis=1)


def carrier_rad(signal: Signal, outputs: np.ndarray) -> float:
    """A period."""
    y, folds = outputs / np.sqrt(np.mean(abs(outputs) ** 2, axis=0)), signal.symmetry_folds
    powered = turn(folds * np.angle(y)) * np.minimum(abs(y), 1.6) ** 4
    return strongest_tone(powered, min(_MOST_CYCLES * folds, 0.45))[1] / folds


def decided(signal: Signal, outputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The points and the carrier's phases, by a blind phase search."""
    ramp = carrier_rad(signal, outputs) * np.arange(len(outputs))[:, None]
    steady = outputs / np.sqrt(np.mean(abs(outputs) ** 2, axis=0)) * turn(-ramp)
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
