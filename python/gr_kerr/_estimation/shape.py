# SPDX-License-Identifier: GPL-3.0-or-later
"""The roll-off, the carrier, the dispersion and the IQ skew of a signal whose clock is known.

They come from the coherence of the band's two edges, which no filter after the noise can change.
Spectra are at exactly two samples a symbol, so that their halves are one symbol rate apart.
Frequencies are in symbol rates, and delays in symbols.
"""

import itertools
from typing import NamedTuple

import numpy as np
from scipy import fft

from . import iq_skew
from .chance import NoSignal, threshold
from .clock_tone import NEAR_CARRIER, Tone
from .spectrum import FLOOR, deskewed, peak_place, power, tapered, turn, whitened, zoomed

VAGUE_SPREAD = 0.25  # a standard error, beyond which it may be out by a symbol
_CELLS = 1024  # of the coherence, across one symbol rate
_ROLLOFFS = np.geomspace(0.01, 1, 64)
_SNRS = np.array([1.0, 2, 4, 10, 30, 100, 1000])


class Shape(NamedTuple):
    rolloff: float
    offset: float
    spread: float  # by which dispersion delays the lower edge against the upper
    skews: tuple[float, ...]
    snr: float = 2.0
    spread_error: float = 0.0  # a standard one
    strength: float = 0.0  # of the tone, against the noise in one product of polarisations


def _mirror(spectrum: np.ndarray) -> np.ndarray:
    return np.roll(spectrum[:, ::-1], 1, axis=1).conj()


def _without_skew(spectrum: np.ndarray, skews: tuple[float, ...]) -> np.ndarray:
    if not any(skews):
        return spectrum
    return deskewed(
        spectrum, _mirror(spectrum), np.outer(skews, fft.fftfreq(spectrum.shape[1], 0.5))
    )


def _rising(f: np.ndarray, rolloff: float | np.ndarray) -> np.ndarray:
    """A raised cosine's power, at `f` inside its edge."""
    return 0.5 + 0.5 * np.sin(np.pi * np.clip(f / rolloff, -0.5, 0.5))


def _coherence(f: np.ndarray, rolloff: float | np.ndarray, snr: float | np.ndarray) -> np.ndarray:
    one = snr * _rising(f, rolloff)
    return np.sqrt(one * (snr - one) / ((one + 1) * (snr - one + 1)))


def _halves(spectrum: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    upper, lower = np.split(whitened(spectrum, FLOOR * float(power(spectrum).mean())), 2, axis=1)
    return upper, lower


def _weights(count: int, shape: Shape) -> tuple[np.ndarray, np.ndarray]:
    """The frequencies from the edge, and the coherence there."""
    f = np.arange(count) / count - 0.5 - shape.offset
    return f, _coherence(f, shape.rolloff, shape.snr).astype(np.float32)


def _with_skews(spectrum: np.ndarray, shape: Shape, reach: float) -> Shape:
    """Those that make the tone strongest, within `reach` of what they were."""
    mirror = _mirror(spectrum)
    upper, lower = np.split(np.vstack([spectrum + mirror, spectrum - mirror]), 2, axis=1)
    f, weights = _weights(upper.shape[1], shape)
    upper = upper * (weights * turn(-shape.spread * f))
    return shape._replace(skews=iq_skew.estimate(upper, lower, shape.offset, shape.skews, reach)[0])


def _with_spread(products: np.ndarray, shape: Shape) -> Shape:
    count = products.shape[1]
    f, weights = _weights(count, shape)
    lags = power(fft.fft(products * weights, 2 * count)).sum(axis=0)
    reach, middle = int(4 + 2 / shape.rolloff), round(2 * shape.spread)
    near = lags.take(middle + np.arange(-reach, reach + 1), mode="wrap")
    strength = float(near.max() / ((weights**2).sum() + 1e-20))
    # The Cramer-Rao bound of a delay.
    information = 2 * strength * np.average((2 * np.pi * f) ** 2, weights=weights**2 + 1e-20)
    spread = (middle - reach + peak_place(near)) / 2
    error = float((information + 1e-9) ** -0.5)
    return shape._replace(spread=spread, spread_error=error, strength=strength)


def _with_rolloff(products: np.ndarray, shape: Shape) -> Shape:
    """And the offset and the SNR, by least squares on the coherence."""
    count = products.shape[1]
    f, weights = _weights(count, shape)
    level = products * turn(-shape.spread * f)
    tone = level @ weights
    along = (tone.conj() @ level).real / (np.linalg.norm(tone) * len(products) ** 0.25 + 1e-30)
    cells = min(_CELLS, count)
    places = np.arange(count) * cells // count
    measured = np.bincount(places, along) / np.bincount(places)
    models = _coherence(fft.fftfreq(cells), _ROLLOFFS[:, None, None], _SNRS[:, None])
    matches = fft.irfft(fft.rfft(models) * fft.rfft(measured), cells)
    energies = (models**2).sum(axis=-1, keepdims=True)
    # What is left of a front end's faults lowers the coherence, and PDL raises it a little.
    scales = np.clip(matches / energies, 0.7, 1.05)
    gains = 2 * scales * matches - scales**2 * energies
    rolloff, snr, place = np.unravel_index(np.argmax(gains), gains.shape)
    offset = (place + 0.5) / cells - 0.5
    return shape._replace(rolloff=_ROLLOFFS[rolloff], snr=_SNRS[snr], offset=float(offset))


def _detuned(upper: np.ndarray, lower: np.ndarray, shape: Shape) -> float:
    """The strength at a wrong rate, and any lag. A clock has none there, but a click has."""
    weights = _weights(upper.shape[1], shape)[1]
    wrong = np.roll(lower, max(int(np.count_nonzero(weights)) // 16, 3), axis=1)
    lags = power(fft.fft(upper[:, None] * wrong.conj() * weights, 2 * len(weights)))
    return float(lags.sum(axis=(0, 1)).max() / ((weights**2).sum() + 1e-20))


def cleaned(spectrum: np.ndarray, shape: Shape) -> np.ndarray:
    """Centred, through the matched filter, and with the skew and the dispersion undone."""
    count = spectrum.shape[1]
    spectrum = _without_skew(spectrum, shape.skews)
    # An image too strong for a fault of gain or phase is a real constellation's own.
    mirror = _mirror(spectrum)
    images = (spectrum * mirror.conj()).sum(axis=1) / (2 * power(spectrum).sum(axis=1) + 1e-30)
    spectrum = spectrum - (images * (abs(images) < 0.15))[:, None] * mirror
    f = fft.fftfreq(count, 0.5)
    pulse = np.sqrt(_rising(0.5 - abs(f), shape.rolloff)).astype(np.float32)
    centred = np.roll(spectrum, -round(shape.offset * count / 2), axis=1)
    return centred * (pulse * turn(-shape.spread / 2 * f**2))


def _blur(spectrum: np.ndarray) -> float:
    """The kurtosis of the power at the best of four timings. Any smearing raises it."""
    half = spectrum.shape[1] // 2
    padded = np.hstack([spectrum[:, :half], np.zeros_like(spectrum), spectrum[:, half:]])
    powers = power(fft.ifft(padded)).sum(axis=0).reshape(-1, 4).T.astype(float, order="C")
    return float(((powers**2).mean(axis=1) / powers.mean(axis=1) ** 2).min())


def _least_blurred(spectrum: np.ndarray, shape: Shape) -> Shape:
    """At the edges, a skew that is out by a whole symbol looks like the conjugate."""
    if max(map(abs, shape.skews)) < 0.3:
        return shape
    choices = [(s, s - np.sign(s)) if abs(s) >= 0.3 else (s,) for s in shape.skews]
    options = [
        shape._replace(skews=skews, spread=sign * shape.spread, offset=sign * shape.offset)
        for skews in itertools.product(*choices)
        for sign in (1, -1)
    ]
    return min(options, key=lambda option: _blur(cleaned(spectrum, option)))


def _sharpened(spectrum: np.ndarray, shape: Shape) -> Shape:
    """A narrow roll-off leaves the spread vague, and then the whole band tells it better."""
    if shape.spread_error <= VAGUE_SPREAD:
        return shape
    clean, squares = cleaned(spectrum, shape), fft.fftfreq(spectrum.shape[1], 0.5) ** 2
    reach = int(min(4 * shape.spread_error, 24)) + 2
    changes = np.arange(-reach, reach + 1)
    blurs = np.array([_blur(clean * turn(-change / 2 * squares)) for change in changes])
    # A Gaussian signal's kurtosis has a variance of 4 / n, and 3 / 4n with two polarisations.
    variance = (4 if len(spectrum) == 1 else 0.75) / (spectrum.shape[1] / 2)
    if np.ptp(blurs) ** 2 < 2 * variance * threshold(0.5, len(blurs)):
        return shape
    return shape._replace(spread=shape.spread + peak_place(-blurs) - reach)


def spectrum_of(samples: np.ndarray, tone: Tone) -> tuple[float, np.ndarray]:
    """Its centre, and its bins at two samples a symbol. A receiver's IQ image mirrors about 0."""
    centre = sum(tone.window.band) / 2
    origin = 0.0 if abs(centre) < NEAR_CARRIER * tone.rate else centre
    periods = fft.next_fast_len(int(samples.shape[1] * tone.rate) + 1)
    spectrum = zoomed(tapered(samples), origin, tone.rate / periods, 2 * periods)
    return origin, spectrum / np.sqrt(power(spectrum).mean())


def measure(origin: float, spectrum: np.ndarray, tone: Tone) -> Shape:
    """From what `spectrum_of` gives. Raises NoSignal."""
    centre, pols, is_near = sum(tone.window.band) / 2, len(spectrum), origin == 0
    width, offset = tone.window.width / tone.rate, (centre - origin) / tone.rate
    shape = Shape(width, offset, tone.lag * tone.rate, (0.0,) * pols, snr=30)
    for is_first in (True, False, False):
        shape = _with_skews(spectrum, shape, 0.5 if is_first else 0.15) if is_near else shape
        upper, lower = _halves(_without_skew(spectrum, shape.skews))
        products = (upper[:, None] * lower.conj()).reshape(pols**2, -1)
        shape = _with_spread(products, _with_rolloff(products, _with_spread(products, shape)))
        if is_first:
            shape = _least_blurred(spectrum, shape)
    if shape.strength < max(threshold(pols**2, len(_ROLLOFFS)), 2 * _detuned(upper, lower, shape)):
        raise NoSignal(
            "its band's edges are alike, as a click's or a sweep's, with no symbol clock"
        )
    return _sharpened(spectrum, shape)
