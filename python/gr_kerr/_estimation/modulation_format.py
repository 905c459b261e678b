# SPDX-License-Identifier: GPL-3.0-or-later
"""Which of the named constellations a waveform carries, with no symbol known."""

import numpy as np
from scipy import fft, ndimage, special

from .._model.constellations import alphabet
from .chance import NoSignal, threshold
from .spectrum import power

_MOST_PERIODS = 2**15
_FRAME = 512  # symbols, over which a carrier holds still
_LEVELS = np.linspace(0, 3, 151)  # of amplitude
_SNRS_DB = np.arange(-2, 34, 0.125)
# Below these nothing could be decided, and one constellation's amplitudes pass for another's.
_LEAST_SNR_DB = {"qpsk": -2, "4pam": 5, "16qam": 9, "32qam": 13, "64qam": 16, "256qam": 22}
_TOLD_APART = ("bpsk", "8psk", *_LEAST_SNR_DB)
_UNKNOWN = f"its points are too noisy to tell, or shaped, or none of {', '.join(_TOLD_APART)}"


def _line(values: np.ndarray) -> float:
    """The power of the strongest tone that all rows share; 0 if noise could have made it."""
    frame = min(_FRAME, values.shape[1])
    frames = values[:, : values.shape[1] // frame * frame].reshape(len(values), -1, frame)
    lines = power(fft.fft(frames) / frame).sum(axis=0).mean(axis=0)
    floor, terms = ndimage.median_filter(lines, 65, mode="wrap"), frames.shape[1]
    floor *= terms / special.gammaincinv(terms, 0.5)
    peak = int(np.argmax(lines - floor))
    if lines[peak] * terms <= floor[peak] * threshold(terms, frame):
        return 0.0
    return float((lines - floor).take(peak + np.arange(-3, 4), mode="wrap").sum())


def is_real(waveform: np.ndarray) -> bool:
    """Whether its points lie on a line, so that it correlates with its own conjugate."""
    y = waveform[:, : 2 * _MOST_PERIODS]
    y = y / np.sqrt(power(y).mean(axis=1, keepdims=True) + 1e-30)
    now = y[:, 6:-6:2]
    late = [y[:, 6 + lag : y.shape[1] - 6 + lag : 2] for lag in range(-6, 7, 2)]
    products = np.array([a * b for a in now for rows in late for b in rows])
    # Points on a line give (S / (S + N))^2, a quarter at 0 dB. IQ faults give under a tenth.
    return _line(products) / len(y) > 0.15


def _steady(waveform: np.ndarray) -> np.ndarray:
    """Without its silences and fades, whose amplitudes would pass for inner points."""
    frames = waveform[:, : waveform.shape[1] // _FRAME * _FRAME].reshape(len(waveform), -1, _FRAME)
    if not frames.size:
        return waveform
    powers = power(frames).mean(axis=(0, 2))
    kept = powers >= np.percentile(powers, 75) / 2
    levels = ndimage.uniform_filter1d(powers[kept], 9)
    return (frames[:, kept] / np.sqrt(levels + 1e-30)[:, None]).reshape(len(waveform), -1)


def _equalised(waveform: np.ndarray) -> np.ndarray:
    """One polarisation's symbols, at unit power, from the taps of the steadiest modulus."""
    waveform = _steady(waveform)[:, : 2 * _MOST_PERIODS]
    taps = 21 if waveform.shape[1] > 2**14 else 11
    windows = np.lib.stride_tricks.sliding_window_view(waveform, taps, axis=1)[:, ::2]
    x = windows.transpose(0, 2, 1).reshape(len(waveform) * taps, -1)
    energies, axes = np.linalg.eigh((x @ x.conj().T).astype(complex) / x.shape[1])
    kept = energies > 1e-3 * energies.max()
    white = (axes[:, kept] / np.sqrt(energies[kept])).conj().T.astype(np.complex64) @ x

    def settled(y: np.ndarray, steps: int) -> np.ndarray:
        for _ in range(steps):  # a damped fixed point of the kurtosis
            y = y / np.sqrt(power(y).mean() + 1e-30)
            y = (white @ (y * (3 - power(y))).conj()).conj() @ white
        return y / np.sqrt(power(y).mean() + 1e-30)

    middles = [row * taps + taps // 2 + late for row in range(len(waveform)) for late in (0, 1)]
    starts = [settled(x[middle] / (abs(x[middle]).max() or 1), 12) for middle in middles]
    return settled(min(starts, key=lambda y: (power(y) ** 2).mean()), 30)


def _likelihoods(
    counts: np.ndarray,
    points: np.ndarray,
    probabilities: np.ndarray,
    snrs_db: np.ndarray = _SNRS_DB,
) -> np.ndarray:
    """The logarithms, of these counts of amplitudes, at each SNR."""
    rings, places = np.unique(abs(points).round(6), return_inverse=True)
    noise = 1 / (1 + 10 ** (snrs_db[:, None, None] / 10))
    r, a = (_LEVELS[1:] + _LEVELS[:-1]) / 2, rings[:, None] * np.sqrt(1 - noise)
    rice = r * np.exp(-((r - a) ** 2) / noise) * special.i0e(2 * r * a / noise)
    shares = (rice * np.bincount(places, probabilities)[:, None]).sum(axis=1)
    # A few strays, as from clicks, must not decide it.
    return np.log(shares / shares.sum(axis=1, keepdims=True) + 1e-6) @ counts


class Evidence:
    """A waveform's amplitudes, which need no carrier, and the tones of its powers."""

    def __init__(self, waveform: np.ndarray) -> None:
        self._is_real, self._y = is_real(waveform), _equalised(waveform)
        self._counts = np.histogram(abs(self._y), _LEVELS)[0]
        self._fits = {n: _likelihoods(self._counts, *alphabet(n, None, "")) for n in _LEAST_SNR_DB}
        self._margin = threshold(0.5, len(self._fits))  # between logarithms of likelihoods

    def _fit(self, name: str) -> float:
        return float(self._fits[name][_LEAST_SNR_DB[name] <= _SNRS_DB].max())

    def _steady_one(self, fourth: float) -> str:
        if fourth > 0.2:
            return "qpsk"
        if _line((self._y / (abs(self._y) + 1e-30))[None] ** 8):
            return "8psk"
        raise NoSignal(_UNKNOWN)

    def constellation(self) -> str:
        """Raises NoSignal if it is none of the named ones."""
        best = max(fits.max() for fits in self._fits.values())
        noise = _likelihoods(self._counts, np.zeros(1), np.ones(1), np.array([-99.0]))[0]
        if best - noise < self._margin:
            raise NoSignal("its amplitudes are noise's, as a shaped constellation's nearly are")
        if self._is_real:  # two real polarisations can pass for one complex one
            return "bpsk" if max(("qpsk", "4pam", "16qam"), key=self._fit) == "qpsk" else "4pam"
        fourth = _line(self._y[None] ** 4) ** 0.5
        # The mean fourth power is 0.19 for the cross, and over 0.6 for a square.
        names = ["32qam"] if fourth < 0.35 else ["16qam", "64qam", "256qam"]
        name = max(["qpsk", *names], key=self._fit)
        # Noise that is not quite Gaussian costs a little on every symbol.
        is_beaten = self._fit(name) < best - self._margin - len(self._y) / 1000
        if is_beaten or (name != "qpsk" and not fourth and len(self._y) > 2**14):
            raise NoSignal(_UNKNOWN)
        return self._steady_one(fourth) if name == "qpsk" else name

    def rival(self, points: np.ndarray, probabilities: np.ndarray) -> str | None:
        """The named constellation that it carries, if that is surely not this one."""
        try:
            name = self.constellation()
        except NoSignal:
            return None
        theirs = alphabet(name, None, "")
        if np.ptp(abs(points)) < 1e-6 and np.ptp(abs(theirs[0])) < 1e-6:
            return None if len(points) == len(theirs[0]) else name
        own, other = (
            _likelihoods(self._counts, *each).max() for each in ((points, probabilities), theirs)
        )
        return name if other - own > self._margin else None
