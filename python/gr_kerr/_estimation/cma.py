# SPDX-License-Identifier: GPL-3.0-or-later
"""The blind equaliser: a block form of the constant-modulus algorithm (CMA; Godard, IEEE Trans.
Commun. 28(11), 1980).

Mixing symbols makes them more Gaussian, so the taps w minimise the kurtosis of y = w . r. A round
of Shalvi and Weinstein's super-exponential iteration (IEEE Trans. Inf. Theory 39(2), 1993) is

    w = E[r* r]^-1 E[r* y (2 - |y|^2)]
"""

import numpy as np

from .. import _slow_scipy
from .._model.signal import Signal
from .carrier import MOST_CYCLES, strongest_tone
from .fir import gram_of
from .spectrum import turn_rad

_ROUNDS = 40
_SHORT_TAPS = 9
_SHIFTS = range(-6, 7)


def symbols_kurtosis(signal: Signal) -> float:
    """The fourth cumulant, which is 0 for Gaussian noise, and below that for symbols."""
    moments = (
        signal.probabilities @ abs(signal.points) ** 4,
        abs(signal.probabilities @ signal.points**2),
    )
    return float(moments[0] - 2 - moments[1] ** 2)


def _mean_square(y: np.ndarray) -> np.ndarray:
    """The local mean of y^2, which turns with twice the carrier."""
    squares = y * y
    carrier = turn_rad(strongest_tone(squares[:, None], 2 * MOST_CYCLES)[1] * np.arange(len(y)))
    window = np.ones(257, np.float32) / 256 * (np.arange(257) != 128)
    return _slow_scipy.signal.oaconvolve(squares * carrier.conj(), window, "same") * carrier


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
    signal: Signal,
    rows: np.ndarray,
    image_rows: np.ndarray | None,
    most_kurtosis: float,
    most_outputs: int = 2,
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
    if min(pols, most_outputs) == 2:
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
