# SPDX-License-Identifier: GPL-3.0-or-later
"""The least-squares (Wiener) taps and the carrier, from symbols x that are known or decided.

w = (R^H R)^-1 R^H x exp(i phase), where R has a row of samples a period. The taps and the phase are
found in turn, and Akaike's criterion (IEEE Trans. Autom. Control 19(6), 1974) picks their length.
"""

from typing import NamedTuple

import numpy as np
import scipy.linalg

from .. import _slow_scipy
from .._estimation.carrier import strongest_tone
from .._estimation.fir import gram_of
from .._estimation.spectrum import turn_rad

# Without its own symbol, so that the phase cannot fit that symbol's noise.
_PHASE_WINDOW = (np.hanning(67)[1:-1] * (np.arange(65) != 32)).astype(np.float32)[:, None]
_RIDGE = 1e-4  # of the mean tap's power: the taps see almost nothing outside the band
_REACHES = (4, 6, 9, 12)  # of the shorter filters that it tries, in samples
# Akaike's criterion asks for 2 nats a free tap. Half of them are free, as the signal fills half the
# band, so noise alone gives a half for each, and passes this less than once in 10,000 times.
_NATS_A_TAP = 1.25


class Fit(NamedTuple):
    weights: np.ndarray  # by output, filter (direct, mirror, image), tap and input
    biases: np.ndarray
    phases_rad: np.ndarray  # like the next two, by period and output
    outputs: np.ndarray
    errors: np.ndarray  # squared; NaN where the symbol is unknown
    free_taps: int  # of each output

    @property
    def error(self) -> float:
        """What the taps would leave on other symbols."""
        count = np.isfinite(self.errors[:, 0]).sum()
        return float(np.nanmean(self.errors) * (1 + self.free_taps / count))

    @property
    def has_rx_image(self) -> bool:
        return bool(self.weights[:, 2].any())


def _followed(products: np.ndarray, rad_per_period: float) -> np.ndarray:
    """The smoothed angle of output times conjugate symbol, which turns at about that rate."""
    ramp = rad_per_period * np.arange(len(products))[:, None]
    angles = np.angle(
        _slow_scipy.signal.oaconvolve(products * turn_rad(-ramp), _PHASE_WINDOW, "same", axes=0)
        + 1e-9
    )
    steps = np.diff(angles, axis=0, prepend=0)
    return ramp + angles - 2 * np.pi * np.cumsum(np.rint(steps / (2 * np.pi)), axis=0)


def first_phases(rows: np.ndarray, points: np.ndarray, most_cycles: float) -> np.ndarray:
    """From the middle taps alone."""
    x, pols, middle = np.nan_to_num(points), points.shape[1], rows.shape[1] // 2
    centre = rows[:, max(middle - 3 * pols, 0) : middle + 3 * pols]
    phases = []
    for own in x.T:
        products = centre * own.conj()[:, None]
        column, rad_per_period = strongest_tone(products, most_cycles)
        phases.append(_followed(products[:, [column]], rad_per_period))
    return np.hstack(phases)


def slope_of(values: np.ndarray) -> float:
    times = np.arange(len(values)) - (len(values) - 1) / 2
    return float(times @ values / (times @ times))


class _Filters:
    """Least squares on filters side by side, each as long as the data can pay for."""

    def __init__(self, design: np.ndarray, taps: int, pols: int, count: int) -> None:
        self.design, self._count, self._gram = design, count, gram_of(design)
        self._gram += (_RIDGE * np.diag(self._gram).real.mean() + 1e-30) * np.eye(len(self._gram))
        self._lags = abs(np.arange(design.shape[1]) // pols % taps - taps // 2)
        self._factors: dict[int, tuple[np.ndarray, bool]] = {}
        self._reach: int | None = None
        self.free_taps = 0

    def _solved(self, sums: np.ndarray, reach: int) -> np.ndarray:
        used, weights = self._lags <= reach, np.zeros_like(sums)
        if reach not in self._factors:
            gram = self._gram[np.ix_(used, used)]
            self._factors[reach] = scipy.linalg.cho_factor(gram, check_finite=False)
        weights[used] = scipy.linalg.cho_solve(self._factors[reach], sums[used], check_finite=False)
        return weights

    def explained(self, sums: np.ndarray) -> float:
        return float(np.vdot(sums, self._solved(sums, int(self._lags.max()))).real)

    def weights(self, targets: np.ndarray, chooses: bool = False) -> np.ndarray:
        sums = (targets.conj().T @ self.design).conj().T.astype(complex)
        if chooses or self._reach is None:
            energy = float(np.vdot(targets, targets).real)

            def cost(reach: int) -> float:  # Akaike's, with half of the taps free
                error = energy - np.vdot(sums, self._solved(sums, reach)).real
                return max(error, 1e-9) * np.exp(1.2 * np.sum(self._lags <= reach) / self._count)

            most = int(self._lags.max())
            self._reach = min([*(r for r in _REACHES if r < most and chooses), most], key=cost)
            self.free_taps = int(np.sum(self._lags <= self._reach))
        return self._solved(sums, self._reach).astype(np.complex64)


def fit(
    rows: np.ndarray,
    image_rows: np.ndarray | None,
    points: np.ndarray,
    phases_rad: np.ndarray,
    has_tx_image: bool,
) -> Fit:
    """`points` has NaN for the periods that are to be left out. The image's and the mirror's
    filters are kept only if the data show a need for them."""
    used, pols, width = np.isfinite(points).all(axis=1)[:, None], points.shape[1], rows.shape[1]
    x, count = np.where(used, points, 0).astype(np.complex64), int(used.sum())
    if not used.all():
        rows, image_rows = rows * used, None if image_rows is None else image_rows * used

    # Turning the symbols in place of the samples leaves the filters' equations the same.
    def settled(filters: _Filters, phases: np.ndarray) -> tuple[np.ndarray, ...]:
        carriers = turn_rad(phases)
        for _ in range(2):
            outputs = filters.design @ filters.weights(x * carriers)
            phases = _followed(outputs * x.conj(), slope_of(phases.mean(axis=1)))
            carriers = turn_rad(phases)
        weights = filters.weights(x * carriers, chooses=True)
        return weights, phases, carriers, filters.design @ weights * carriers.conj()

    def is_needed(sums: np.ndarray, misses: np.ndarray) -> bool:
        """By the direct filter's equations, which the others' resemble."""
        variance = np.vdot(misses, misses).real / (count * misses.shape[1]) + 1e-12
        return bool(direct.explained(sums) > _NATS_A_TAP * sums.size * variance)

    def is_better(new: np.ndarray, old: np.ndarray) -> bool:
        ratio = np.vdot(old, old).real / (np.vdot(new, new).real + 1e-12)
        return bool(count * np.log(ratio + 1e-12) > _NATS_A_TAP * width)

    filters = direct = _Filters(rows, width // pols, pols, count)
    found, phases_rad, carriers, outputs = settled(direct, phases_rad)
    slots = [0]
    if image_rows is not None:
        misses = (x - outputs) * carriers
        if is_needed((misses.conj().T @ image_rows).conj().T.astype(complex), misses):
            wider = _Filters(np.hstack([rows, image_rows]), width // pols, pols, count)
            trial = settled(wider, phases_rad)
            if is_better(x - trial[3], misses):
                filters, slots, (found, phases_rad, carriers, outputs) = wider, [0, 2], trial
    weights = np.zeros((pols, 3, width), np.complex64)
    weights[:, slots] = found.T.reshape(pols, len(slots), width)
    free_taps = filters.free_taps
    for p in range(pols * has_tx_image):
        own, back = x[:, [p]], carriers[:, [p]].conj()
        misses = own - outputs[:, [p]]
        if is_needed(((misses * back).T @ rows).conj().T.astype(complex), misses):
            design = np.hstack([filters.design * back, (rows * back).conj()])
            wider = _Filters(design, width // pols, pols, count)
            solution = wider.weights(own, chooses=True)
            if is_better(own - (better := design @ solution), misses):
                weights[p, [*slots, 1]], outputs[:, [p]] = solution.reshape(-1, width), better
                weights[p, 1], free_taps = weights[p, 1].conj(), max(free_taps, wider.free_taps)
    biases = (x - outputs).sum(axis=0) / count
    biases *= count * abs(biases) ** 2 > 9 * np.mean(abs(x - outputs) ** 2)  # three deviations
    outputs += biases
    errors = np.where(used, abs(outputs - x) ** 2, np.nan)
    return Fit(weights.reshape(pols, 3, -1, pols), biases, phases_rad, outputs, errors, free_taps)


def lateness(fit: Fit, points: np.ndarray, rolloff: float) -> float:
    """By how much more the outputs lag their symbols at each period, in symbols."""
    lags = np.arange(-4, 5) + 1e-4

    def pulse(t: np.ndarray) -> np.ndarray:
        return np.sinc(t) * (np.sinc(rolloff * t + 0.5) + np.sinc(rolloff * t - 0.5)) * np.pi / 4

    x, is_known = np.nan_to_num(points), np.isfinite(fit.errors)
    slopes = _slow_scipy.signal.oaconvolve(
        x, (pulse(lags + 0.01) - pulse(lags - 0.01))[:, None] / 0.02, "same", axes=0
    )
    gain = np.vdot(x, fit.outputs).real / np.vdot(x, x).real
    times = np.arange(len(x))[:, None] - np.mean(np.nonzero(is_known)[0])
    regressor = slopes * times * is_known
    return float(
        np.vdot(regressor, fit.outputs / gain - x).real / np.vdot(regressor, regressor).real
    )


def sound_range(fit: Fit) -> range:
    """Without ends that fit far worse than the rest, as where the signal has not yet begun."""
    errors = fit.errors.mean(axis=1)
    (known,) = np.nonzero(np.isfinite(errors))
    errors = np.nan_to_num(errors[known[0] : known[-1] + 1])
    blocks = errors[: len(errors) // 32 * 32].reshape(-1, 32).mean(axis=1)
    # Sound errors, which are exponential, sum to 20 times this excess less than once in e^30 times.
    sums = np.cumsum(np.append(0, np.minimum(errors / (2 * np.median(blocks) + 1e-3) - 1, 8)))
    stop = int(np.argmax(np.maximum.accumulate(sums) - sums))
    start = int(sums[: stop + 1].argmax())
    start, stop = start * (sums[start] > 20), stop if sums[-1] - sums[stop] > 20 else len(errors)
    return range(int(known[0] + start), int(known[0] + stop))
