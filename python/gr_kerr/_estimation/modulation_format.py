# SPDX-License-Identifier: GPL-3.0-or-later
"""Modulation format identification: which named constellations may be there, and whether one is.

The amplitudes after the CMA need no carrier, and their likelihood under Rice's density ranks the
candidates. Being the likeliest proves nothing, since in noise one format passes for another. So
`objection` tests the points of a lock.
"""

import numpy as np
from scipy import fft, ndimage, special

from .._model.constellations import NAMED, alphabet, lie_on_a_line, line_axis
from .._model.signal import Signal
from . import cma, fir
from .chance import NoSignal, threshold
from .goodness_of_fit import Counted
from .spectrum import power

_MOST_PERIODS = 2**15
_FRAME = 512  # symbols, over which a carrier holds still
# DGD needs the longest. But a PRBS's symbols are related within its span: its 64-QAM is exactly a
# filtered QPSK. So of equals, that which the fewest taps show comes first.
_TAPS = (3, 21)
_LEVELS = np.linspace(0, 3, 151)  # of amplitude
_SNRS_DB = np.arange(-2, 34, 0.25)
# Below these a format's points blur into those of a finer one, and `objection` would refuse it.
_LEAST_SNR_DB = {"4pam": 6, "8psk": 8, "8qam": 7, "16qam": 9, "32qam": 13, "64qam": 15}
_LEAST_SNR_DB |= {"128qam": 18, "256qam": 21}
# Of the evidence for the points against finer ones. What lies halfway to those has a quarter as a
# misfit, and half as evidence.
_MOST_MISFIT_SHARE = 0.3
_SPLITS = (1 / 4, 1 / 6)  # of the least distance; the second is DVB-T's hierarchical QAM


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


def _likelihoods(counts: np.ndarray, name: str) -> np.ndarray:
    """The logarithms, of these counts of amplitudes, at each SNR."""
    points, probabilities = alphabet(name, None, "")
    rings, places = np.unique(abs(points).round(6), return_inverse=True)
    noise = 1 / (1 + 10 ** (_SNRS_DB[_LEAST_SNR_DB.get(name, -2) <= _SNRS_DB, None, None] / 10))
    r, a = (_LEVELS[1:] + _LEVELS[:-1]) / 2, rings[:, None] * np.sqrt(1 - noise)
    rice = r * np.exp(-((r - a) ** 2) / noise) * special.i0e(2 * r * a / noise)
    shares = (rice * np.bincount(places, probabilities)[:, None]).sum(axis=1)
    # A few strays, as from clicks, must not decide it.
    return np.log(shares / shares.sum(axis=1, keepdims=True) + 1e-6) @ counts


def candidates(waveform: np.ndarray) -> list[str]:
    """The likeliest first. Raises NoSignal."""
    lines = [name for name in NAMED if lie_on_a_line(NAMED[name])]
    first = lines * is_real(waveform)  # but a PRBS's symbols can correlate with conjugates too
    signal = Signal(constellation="qpsk", rolloff=1, polarizations=len(waveform))
    samples, behind = np.ascontiguousarray(waveform[:, :_MOST_PERIODS].T), dict[str, float]()
    for taps in _TAPS:
        y = cma.separated(signal, fir.windows(samples, taps), None, 0, 1)[:, 0]
        if cma.kurtosis(signal, y) < -14 / np.sqrt(len(y)):  # see the blind lock's own test
            counts = np.histogram(abs(y) / np.sqrt(power(y).mean()), _LEVELS)[0]
            nats = {n: _likelihoods(counts, n).max() / len(y) for n in NAMED if n not in lines}
            behind = {
                n: min(max(nats.values()) - nats[n] + taps / 2000, behind.get(n, np.inf))
                for n in nats
            }
    if not (behind or first):
        raise NoSignal("its amplitudes are noise's, as a shaped constellation's nearly are")
    # Impairments that the CMA leaves can cost the true one some hundredths of a nat a symbol.
    names = sorted((name for name in behind if behind[name] < 0.05), key=behind.__getitem__)
    if "qpsk" in names:  # a drift may have hidden that it is real
        names.insert(names.index("qpsk"), "bpsk")
    return list(dict.fromkeys(first + names))


def _finer(signal: Signal, share: float) -> tuple[np.ndarray, np.ndarray]:
    """Each point split in four, or on a line in two. A quarter takes 16-QAM to 64-QAM."""
    is_line = lie_on_a_line(signal.points)
    steps = line_axis(signal.points) * np.array([1, -1]) if is_line else NAMED["qpsk"]
    points = (signal.points[:, None] + share * signal.least_distance * steps).ravel()
    probabilities = np.repeat(signal.probabilities / len(steps), len(steps))
    return points / np.sqrt(probabilities @ power(points)), probabilities


def objection(signal: Signal, points: np.ndarray, is_presumed: bool = False) -> str | None:
    """Why a blind lock's points, a column a polarisation, may not be of that constellation.

    They must fit it better than a finer one, by far more than they miss it, and use all its points.
    One that `is_presumed`, as the user stated it, need only do the first.
    """
    contrasts, misfit, error = np.zeros(len(_SPLITS)), 0.0, 0.0
    for y in points.T:
        counted = Counted(signal, y)
        fit = counted.fit(signal.points, signal.probabilities)
        contrasts += [(fit.nats - counted.fit(*_finer(signal, s)).nats) * len(y) for s in _SPLITS]
        misfit += fit.misfit_nats * len(y)
        error = np.hypot(error, fit.misfit_error_nats * len(y))
        if not is_presumed and _is_uneven(signal, y, fit.variance):
            return "some of its points are used far less than others"
        # A carrier that is wrong by a quarter of the symbol rate makes QPSK's points of BPSK's.
        phasors, folds = y[None] / (abs(y) + 1e-30), signal.symmetry_folds
        if not is_presumed and folds > 2 and _line(phasors ** (folds // 2)) > 0.1:
            return "its symbols take turns between two halves of its points"
    # A wrong model passes a likelihood ratio of e^T less than once in e^T tries.
    needed, contrast = threshold(1, len(NAMED)), contrasts[0]
    if (contrast if is_presumed else contrasts.min()) < -needed:
        return "a finer constellation fits its points better"
    if contrast < needed:
        return "its points are too blurred to tell from a finer constellation's"
    if not is_presumed and misfit + error > _MOST_MISFIT_SHARE * contrast:
        return "its points are not where that constellation's would be"
    return None


def _is_uneven(signal: Signal, y: np.ndarray, variance: float) -> bool:
    """Whether a point comes less than 0.7 times as often as it should, beyond chance."""
    y = y[: 2**22 // len(signal.points)] * np.sqrt((1 + variance) / power(y).mean())
    nats = np.log(signal.probabilities + 1e-30) - power(y[:, None] - signal.points) / variance
    shares = special.softmax(nats, axis=1).sum(axis=0)  # whose means are the priors, in any noise
    least = 0.7 * len(y) * signal.probabilities
    return bool(any(shares < least - np.sqrt(2 * least * threshold(0.5, len(least)))))
