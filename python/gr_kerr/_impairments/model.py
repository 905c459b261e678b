# SPDX-License-Identifier: GPL-3.0-or-later
"""A forward model of both ends and the fibre, fitted by Gauss-Newton with variable projection.

    sent       s = I / sqrt(c) + i sqrt(c) Q          c = gain exp(i angle - 2 pi i f skew)
    received   e = dispersion(exp(i phase(t)) H(f, t) s) + noise
    sampled    I' = Re e,   Q' = gain Im(exp(-i angle) e), late by the skew

Each end and polarisation has its own c. H is a free 2 x 2 filter in each frame (see `frames`). Each
step correlates what the model leaves with the model's own IQ images, which hold no noise. So it is
unbiased whether the noise came before the faults or after them, unlike an equaliser's taps. The
errors are the sandwich estimate, from how the frames' correlations scatter.
"""

from typing import NamedTuple

import numpy as np
import scipy.fft
import scipy.linalg

from .._estimation.spectrum import power, turn
from . import alignment, frames
from .alignment import GROUP_PERIODS, Alignment, Band, mirrored
from .excerpt import Excerpt
from .symbols import is_real

LEAST_PERIODS = 4096
JONES_CYCLES = np.linspace(-0.4, 0.4, 33)  # where any pulse is strong
_FIRST_PERIODS = 8192  # on which it comes near the answer cheaply
_MOST_HOP_PERIODS, _LEAST_HOPS = 1024, 16
_MOST_STEPS = 8
# Noise in H gives each image a part of its own, of (taps / periods of a frame) / SNR: up to 4 %.
# Images that differ by less than this share of their power may differ by that alone.
_LEAST_DISTINCT = 0.1
_OVERLAP_VARIANCE = 4 / 3  # a frame's sum correlates with each neighbour's by 1/6


class Fit(NamedTuple):
    # By end (transmitter, receiver), polarisation, and log gain, angle in radians, skew in symbols.
    faults: np.ndarray
    errors: np.ndarray
    is_distinct: bool  # whether each image differs from the others, and from the signal
    jones: np.ndarray  # H by frame, each of JONES_CYCLES, output and input
    hop_periods: int
    phases_rad: np.ndarray  # of each group, less the first frequency offset
    unexplained: float  # behind the matched filter, over the model's power


def _pulse(cycles: np.ndarray, rolloff: float) -> np.ndarray:
    slope = np.clip((abs(cycles) - 0.5) / max(rolloff, 1e-9) + 0.5, 0, 1)
    return np.cos(np.pi / 2 * slope.astype(np.float32))


def _q_response(faults: np.ndarray, cycles: np.ndarray) -> np.ndarray:
    """c, by polarisation and bin."""
    log_gain, angle, skew = faults.T[..., None]
    return np.exp(log_gain).astype(np.float32) * turn(angle / (2 * np.pi) - cycles * skew)


class _Model:
    """Of as many periods as there are `symbols`. Its waveforms have two samples a symbol."""

    def __init__(self, excerpt: Excerpt, band: Band, symbols: np.ndarray, found: Alignment) -> None:
        self._excerpt, self._band, periods = excerpt, band, symbols.shape[1]
        self._hop = 2 * _hop_periods(periods)
        first = 2 * band.margin + found.lag_samples
        self._own = slice(first, first + 2 * periods)
        self._carrier_cycles = found.carrier_cycles
        self._carrier = self._carrier_cycles / 2 * np.arange(2 * periods)

        image = mirrored(band.spectra)
        signs = np.where(found.conjugates_samples, -0.5, 0.5).astype(np.float32)[:, None]
        self._sampled = (band.spectra + image) / 2, (band.spectra - image) * signs  # I' and i Q'
        self._symbols = np.where(found.conjugates_symbols[:, None], symbols.conj(), symbols)
        self._cycles = scipy.fft.fftfreq(2 * periods, 0.5)
        arms = np.tile(scipy.fft.fft([self._symbols.real, 1j * self._symbols.imag]), 2)
        self._arms = arms * _pulse(self._cycles, excerpt.signal.rolloff)  # I and i Q
        self._phases: np.ndarray | None = None

    def _received(self, faults: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """e with its dispersion undone, and the gain that undoing the faults had left on it."""
        band, (i, q) = self._band, self._sampled
        gains = ((1 + np.exp(-2j * faults[:, [1]])) / 2).astype(np.complex64)
        spectra = (i + q * _q_response(-faults, band.cycles)) * band.dispersion_inverse
        return scipy.fft.ifft(spectra, overwrite_x=True)[:, self._own] * (1 / gains), gains

    def _rx_image(self, field: np.ndarray) -> np.ndarray:
        """The conjugate of the dispersed field, with the dispersion undone as for the field."""
        if not any(self._excerpt.dispersion):
            return field.conj()
        inverse, padded = self._band.dispersion_inverse, np.zeros_like(self._band.spectra)
        padded[:, self._own] = field
        spectra = mirrored(scipy.fft.fft(padded, overwrite_x=True) * inverse.conj()) * inverse
        return scipy.fft.ifft(spectra, overwrite_x=True)[:, self._own]

    def step(self, faults: np.ndarray) -> Fit:
        excerpt, hop, pols = self._excerpt, self._hop, len(self._symbols)
        field, gains = self._received(faults[1])
        if self._phases is None:
            self._phases = alignment.first_phases(field * turn(-self._carrier), self._symbols)
        middles = (np.arange(len(self._phases)) + 0.5) * 2 * GROUP_PERIODS
        phases = np.interp(np.arange(field.shape[1]), middles, self._phases)
        back = turn(-self._carrier - phases / (2 * np.pi))
        field = field * back

        i, q = (
            a * _q_response(faults[0] * k, self._cycles)
            for a, k in zip(self._arms, (-0.5, 0.5), strict=True)
        )
        regression = frames.Regression(frames.split(scipy.fft.ifft(i + q), hop), excerpt.taps // 2)
        spectra = frames.split(field, hop)
        taps = regression.taps(spectra)
        responses = regression.responses(taps)
        modelled = regression.filtered(responses)
        misses, model = spectra - modelled, frames.joined(modelled)

        # What the field gains for a unit more of each log c: by end, polarisation and output. There
        # is room beside each for its slope in frequency.
        rows = np.zeros((2, pols, 2, *spectra.shape), np.complex64)
        images = rows[:, :, 0]
        if not is_real(excerpt.signal):
            mirror = frames.split(scipy.fft.ifft((q - i) / 2), hop)
            images[0] = responses.swapaxes(0, 1) * mirror[:, None]
        if alignment.holds_image(excerpt):
            image = self._rx_image(model * back.conj()) * back * (-0.5 / gains)
            images[1, range(pols), range(pols)] = frames.split(image, hop)
        cycles = scipy.fft.fftfreq(2 * hop, 0.5)
        change, errors, is_distinct = self._change(rows, misses, regression, cycles)

        jones = taps @ np.exp(-1j * np.pi * np.outer(regression.lags, JONES_CYCLES))
        jones = jones.transpose(2, 3, 0, 1)
        # The frames' common phase belongs to the carrier.
        turns = np.angle(np.sum(jones[1:] * jones[:-1].conj(), axis=(1, 2, 3)))
        self._phases = (
            phases.reshape(len(middles), -1).mean(axis=1)
            + np.angle((field * model.conj()).reshape(pols, len(middles), -1).sum(axis=(0, 2)))
            + np.interp(middles, hop * np.arange(len(jones)), np.append(0, np.cumsum(turns)))
        )
        matched = _pulse(cycles, excerpt.signal.rolloff) ** 2
        unexplained = float(np.sum(power(misses) @ matched) / np.sum(power(modelled)))
        inner = jones[1:-1]  # the frames at the ends are half empty
        return Fit(faults + change, errors, is_distinct, inner, hop // 2, self._phases, unexplained)

    def _change(
        self,
        rows: np.ndarray,
        misses: np.ndarray,
        regression: frames.Regression,
        cycles: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray, bool]:
        """The Gauss-Newton step, its errors, and whether it could move in every direction."""
        pols, count, _ = misses.shape
        slopes = -2j * np.pi * np.array([cycles, cycles + self._carrier_cycles], np.float32)
        rows[:, :, 1] = rows[:, :, 0] * slopes[:, None, None, None]
        rows = rows.reshape(-1, *misses.shape)
        # The gain and the angle share a row, and the skew has the next.
        mix = np.kron(np.eye(2 * pols), [[1, 1j, 0], [0, 0, 1]])
        sizes = np.sqrt([np.vdot(row, row).real for row in rows]) @ abs(mix)
        used = sizes > 0
        mix = mix[:, used] / sizes[used]
        if not self._excerpt.signal.is_proper:  # then H can imitate a part of an image
            for row in filter(np.any, rows):
                row -= regression.filtered(regression.responses(regression.taps(row)))
        columns = rows.reshape(len(rows), -1).T
        gram = (mix.conj().T @ scipy.linalg.blas.cgemm(1, columns, columns, trans_a=2) @ mix).real
        sums = (rows.transpose(1, 2, 0, 3) @ misses.conj()[..., None]).sum(axis=0)[..., 0]
        shares, axes = np.linalg.eigh(gram)
        is_kept = shares > _LEAST_DISTINCT
        inverse = axes[:, is_kept] / shares[is_kept] @ axes[:, is_kept].T
        steps = np.zeros((count, len(used)))
        steps[:, used] = (sums @ mix).real @ inverse / sizes[used]
        errors = steps.std(axis=0, ddof=1) * np.sqrt(count * _OVERLAP_VARIANCE)
        return steps.sum(axis=0).reshape(2, pols, 3), errors.reshape(2, pols, 3), is_kept.all()

    def settled(self, faults: np.ndarray) -> Fit:
        """The phases need two steps. Then it stops at a step that is lost in the noise."""
        fit = self.step(faults)
        for _ in range(_MOST_STEPS):
            last, fit = fit, self.step(fit.faults)
            change = abs(fit.faults - last.faults)
            if np.all(change <= fit.errors + 2e-4):
                break
        return fit._replace(errors=np.hypot(fit.errors, change / 2))


def _hop_periods(periods: int) -> int:
    return min(2 ** int(np.log2(periods / _LEAST_HOPS)), _MOST_HOP_PERIODS)


def _lateness(fit: Fit) -> float:
    """By how much more H delays at each period, in symbols."""
    products = np.sum(fit.jones[1:] * fit.jones[:-1].conj(), axis=(2, 3))
    angles = np.angle(products * products.sum(axis=1, keepdims=True).conj()).mean(axis=0)
    return float(np.polyfit(JONES_CYCLES, angles, 1)[0]) / (-2 * np.pi * fit.hop_periods)


def fitted(excerpt: Excerpt, rows: np.ndarray, symbols: np.ndarray) -> Fit:
    """`rows` are the excerpt's samples, finite and with no mean. The angles are those of the
    samples and of the constellation as the user gave them."""
    faults, sps, found = np.zeros((2, len(symbols), 3)), excerpt.sps, None
    for most in (min(_FIRST_PERIODS, symbols.shape[1]), symbols.shape[1]):
        periods = most - most % _hop_periods(most)
        band = Band(excerpt, rows, periods, sps)
        found = found or alignment.find(band, symbols, excerpt.slack_periods)
        fit = _Model(excerpt, band, symbols[:, :periods], found).settled(faults)
        faults, sps = fit.faults, sps * (1 + _lateness(fit))
    assert found
    flags = np.array([found.conjugates_symbols, found.conjugates_samples])
    faults[flags != np.array(excerpt.conjugated)[::-1, None], 1] *= -1
    return fit
