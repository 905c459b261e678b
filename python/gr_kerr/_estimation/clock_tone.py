# SPDX-License-Identifier: GPL-3.0-or-later
"""The clock tone (Godard, IEEE Trans. Commun. 26(5), 1978), which gives the symbol rate and the CD.

A band's two edges carry the same data, one symbol rate R apart, and dispersion only delays one
against the other. So the sum over f of X(f + R) X*(f) exp(2 pi i f lag) is large at one R and lag.
Its power is summed over all pairs of polarisations, so that no rotation or DGD can make it fade.
Frequencies are in cycles a sample, and lags in samples.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from .chance import NoSignal, threshold
from .interleaving import image_shifts
from .spectrum import FLOOR, Band, Spectrum, deskewed, peak_place, power, tapered, turn, whitened

NEAR_CARRIER = 0.25  # symbol rates, within which a front end's image overlaps the signal
# IQ skew of s symbols scales the tone by cos(pi s), so the powers at these two add up to the whole.
SKEWS = (-0.25, 0.25)
_WIDE, _MEDIUM, _NARROW = 0.4, 0.14, 0.045  # windows, in symbol rates
_MOST_WINDOWS = 32  # that one search tries
_MOST_LAG = 0.4  # of the samples that are used
_CLOCK_ERROR = 6e-3  # about a stated rate

Reach = Callable[[float], float]  # the most lag, given the rate


class Window(NamedTuple):
    """Two of them, at the edges of a band."""

    band: Band
    width: float
    bins: int  # the most that each has, which limits the samples used
    rate_error: float = 1.0  # the most by which the rate may differ from the band's width
    takes_any_skew: bool = True
    images: tuple[float, ...] = ()  # rates that are no clock's


class Tone(NamedTuple):
    margin: float  # over the threshold, as a ratio
    rate: float
    lag: float
    window: Window


class Peak(NamedTuple):
    margin: float  # over the threshold, as a ratio
    shift: float  # bins, by which the rate exceeds the distance between the edges
    lag: int  # in samples of the edges' inverse transforms


def _edges(samples: np.ndarray, window: Window, count: int) -> tuple[np.ndarray, np.ndarray, int]:
    """The whitened bins at each, by skew and polarisation, and how many bins apart they are."""
    start = (samples.shape[1] - count) // 2
    spectrum = fft.fft(tapered(samples[:, start : start + count]))
    (lower, upper), bins = window.band, fft.next_fast_len(max(round(window.width * count), 8))
    is_near = abs(lower + upper) / 2 < NEAR_CARRIER * (upper - lower)
    skews = np.array(SKEWS if is_near and window.takes_any_skew else [0.0])[:, None, None] / (
        upper - lower
    )
    floor = FLOOR * float(power(spectrum).mean())

    def at(edge: float) -> np.ndarray:
        places = round(edge * count) - bins // 2 + np.arange(bins)
        own, mirror = (spectrum.take(sign * places, axis=1, mode="wrap") for sign in (1, -1))
        return whitened(deskewed(own, mirror.conj(), skews * places / count), floor)

    return at(lower), at(upper), round(upper * count) - round(lower * count)


def _fast_length(most: float) -> int:
    """The longest with small factors."""
    return max(odd << int(np.log2(most / odd)) for odd in (1, 3, 5, 7, 9, 15, 21, 25, 27, 45))


def _overlap(lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """Where a filter empties part of the windows, their product's noise gathers at some rates."""
    lows, ups = (fft.fft(power(edge).sum(axis=(0, 1))) for edge in (lower, upper))
    noise = fft.ifft(ups * lows.conj()).real
    return np.repeat(np.maximum(noise / (noise.mean() + 1e-30), 1), 2)


def _lines(lower: np.ndarray, upper: np.ndarray, lag: float) -> np.ndarray:
    """The power at each shift, two a bin, with no wrapping. The lag is a share of the samples."""
    bins = lower.shape[-1]
    lower = fft.ifft(lower * turn(np.arange(bins) * lag), 2 * bins).conj()
    products = fft.ifft(upper, 2 * bins)[:, :, None] * lower[:, None]
    return power(fft.fft(products, 4 * bins)).sum(axis=(0, 1, 2))


def strongest(
    lower: np.ndarray,
    upper: np.ndarray,
    most_lag: int,
    most_shift: float,
    searches: int = 1,
    barred: Iterable[float] = (),
) -> Peak:
    """Of edges as `_edges` gives them. So many `searches` share the chance of a false alarm."""
    overlap, edges = _overlap(lower, upper), (lower, upper)
    lower, upper = (fft.ifft(edge, norm="ortho") for edge in (lower, upper))
    bins, last = lower.shape[-1], most_lag
    wrapped = lower.conj().take(np.arange(-last, bins + last), axis=-1, mode="wrap")
    lagged = np.lib.stride_tricks.sliding_window_view(wrapped, bins, axis=-1)
    shifts = fft.fftfreq(2 * bins, 1 / bins)
    is_open = abs(shifts) <= max(most_shift, 1)
    for shift in barred:  # with its sidelobes, which are 30 dB down by then
        is_open &= (abs((shifts - shift + bins / 2) % bins - bins / 2) > 12) | (abs(shift) > bins)
    if not len(allowed := np.flatnonzero(is_open)):
        return Peak(0, 0, 0)
    best, padded = (0.0, 0, 0), np.zeros((16, 2 * bins), np.result_type(upper, lagged))
    for first in range(0, 2 * last + 1, 16):  # a few lags at a time stay in the cache
        products = padded[: 2 * last + 1 - first]
        scores = np.zeros(products.shape, products.real.dtype)
        for ups, lows in zip(upper, lagged[:, :, first : first + 16], strict=True):
            for up, low in itertools.product(ups, lows):
                np.multiply(up, low, out=products[:, :bins])
                squares = fft.fft(products).view(scores.dtype)
                squares *= squares  # in place, as fresh arrays would take as long as the transform
                lines = squares[:, ::2] + squares[:, 1::2]
                # A burst raises a whole row, and a row that is nearly empty proves nothing.
                lines /= np.maximum(lines.mean(axis=1, keepdims=True), bins / 2)
                scores += lines
        scores /= overlap
        scores = scores if len(allowed) == 2 * bins else scores[:, allowed]
        row, column = divmod(int(np.argmax(scores)), scores.shape[1])
        best = max(best, (float(scores[row, column]), first + row - last, allowed[column]))
    margin = best[0] / _threshold(lower, upper, searches * (2 * last + 1) * len(allowed))
    # The bins wrap round, so a shift may stand for one a whole window away.
    lines, place = _lines(*edges, best[1] / bins), round(2 * shifts[best[2]])
    place = max(place, place - int(np.copysign(2 * bins, place)), key=lambda at: lines[at])
    place = _centre(lines, place, margin) if margin > 1 else place
    is_allowed = abs(place) <= 2 * max(most_shift, 1)
    near = np.sqrt(lines.take(place + np.arange(-1, 2), mode="wrap"))
    return Peak(margin * is_allowed, (place + peak_place(near) - 1) / 2, best[1])


def _centre(lines: np.ndarray, place: int, margin: float) -> int:
    """Real symbols and a transmitter's IQ skew put a tone on each side of the clock's, twice the
    carrier away, and those can be the stronger. So of three evenly spaced it is the middle one."""
    # The two lie where the first puts them, so half of the threshold is as sure as it. Under 0.03
    # of the first, or within 8 entries, they may be its sidelobes.
    least, steps = (
        lines[place] * max(0.03, 0.5 / margin),
        fft.fftfreq(len(lines) // 2, 2 / len(lines)).astype(int),
    )
    around = ndimage.maximum_filter1d(lines, 3, mode="wrap")
    weaker = np.minimum(
        lines.take(place + steps, mode="wrap"), around.take(place + 2 * steps, mode="wrap")
    )
    merits = (weaker > least) * (abs(steps) > 8) * lines.take(place + steps, mode="wrap")
    return place + int(steps[merits.argmax()])


def _peak_tone(samples: np.ndarray, window: Window, reach: Reach) -> tuple[Tone, float | None]:
    """And its resolution, if the search was one that takes any skew."""
    most_lag = reach(window.band[1] - window.band[0])
    count = _fast_length(min(samples.shape[1], max(window.bins / window.width, 4 * most_lag, 64)))
    lower, upper, apart = _edges(samples, window, count)
    bins = lower.shape[-1]
    last = int(min(most_lag * bins / count + 2, _MOST_LAG * bins))
    barred = [rate * count - apart for rate in window.images]
    peak = strongest(lower, upper, last, window.rate_error * count, _MOST_WINDOWS, barred)
    tone = Tone(peak.margin, (apart + peak.shift) / count, peak.lag * count / bins, window)
    return tone, 1 / count if len(lower) > 1 else None


def _search(samples: np.ndarray, window: Window, reach: Reach) -> Tone:
    tone, resolution = _peak_tone(samples, window, reach)
    return _direct(samples, tone, reach, resolution) if tone.margin > 1 and resolution else tone


def _direct(samples: np.ndarray, tone: Tone, reach: Reach, resolution: float) -> Tone:
    """Behind a transmitter's skew the side tones are stronger than the clock's, but only it is in
    the direct product. Real symbols behind a receiver's skew have a pair of side tones there."""
    for bins in dict.fromkeys((tone.window.bins, 8192)):
        window = tone.window._replace(takes_any_skew=False, bins=bins)
        if (direct := _search(samples, window, reach)).margin > 1:
            break
    if direct.margin <= 1:
        window = tone.window._replace(images=(*tone.window.images, tone.rate))
        other = _peak_tone(samples, window, reach)[0]
        if other.margin > max(1, tone.margin / 5) and abs(other.lag - tone.lag) * window.width < 2:
            raise NoSignal(
                f"it has a tone on each side of {2 / (tone.rate + other.rate):.6g} samples per "
                "symbol but no clock tone between, as when Q is half a symbol from I (offset QPSK)"
            )
    if direct.margin <= 1 or abs(direct.rate - tone.rate) < resolution:
        return tone
    other = _search(samples, window._replace(images=(*window.images, direct.rate)), reach)
    is_pair = (
        other.margin > direct.margin / 10
        and abs(other.rate + direct.rate - 2 * tone.rate) < 3 * resolution
    )
    return tone if is_pair else direct._replace(margin=tone.margin)


def _threshold(lower: np.ndarray, upper: np.ndarray, cells: int) -> float:
    """Polarisations that are alike give products that are alike, and so fewer terms."""
    skews, pols, _ = lower.shape
    most = 1.0
    for edge in (lower, upper):
        units = edge / (np.linalg.norm(edge, axis=-1, keepdims=True) + 1e-30)
        most *= 1 + (pols - 1) * float(abs(np.sum(units[:, 0] * units[:, -1].conj(), -1)).max())
    return most * threshold(skews * pols**2 / most, cells)


def refined(samples: np.ndarray, tone: Tone) -> Tone:
    """Its rate, from all of the samples."""
    count = _fast_length(samples.shape[1])
    centre = sum(tone.window.band) / 2
    window = tone.window._replace(band=(centre - tone.rate / 2, centre + tone.rate / 2))
    lower, upper, apart = _edges(samples, window, count)
    reach = 2 * int(2 + 2 * lower.shape[-1] / window.bins)
    near = _lines(lower, upper, tone.lag / count).take(np.arange(-reach, reach + 1), mode="wrap")
    return tone._replace(rate=(apart + (peak_place(near) - reach) / 2) / count, window=window)


def _apart(windows: list[Window]) -> Iterator[Window]:
    """A bin in both, round the back of the spectrum, would correlate with itself."""
    for window in windows:
        if (room := 0.9 * (1 - (window.band[1] - window.band[0]))) > 0.02:
            yield window._replace(width=min(window.width, room))


def _first_found(samples: np.ndarray, rounds: Iterable[list[Window]], reach: Reach) -> Tone | None:
    """The strongest of the first round that has any."""
    for windows in rounds:
        tones = [_search(samples, window, reach) for window in _apart(windows)]
        if tones and (tone := max(tones)).margin > 1:
            return refined(samples, tone)
    return None


def _guesses(spectrum: Spectrum, is_far: bool) -> Iterator[list[Window]]:
    """A wide roll-off has vague edges and a strong tone; a narrow one, sharp edges and a weak.

    The work grows as the square of the width and of the lag, so a far search has no wide windows.
    """
    bands: list[Band] = []
    for band in spectrum.bands():
        if all(abs(np.subtract(band, b)).max() > _WIDE / 6 * (b[1] - b[0]) for b in bands):
            bands.append(band)
    if not bands:
        return
    shares = (_MEDIUM, _NARROW)
    wide = [
        Window(band, (_MEDIUM if is_far else _WIDE) * (band[1] - band[0]), 2048) for band in bands
    ]
    yield wide[:2]
    for share in shares[::-1][: 2 - is_far]:
        width = share * (bands[0][1] - bands[0][0])
        # A filter's step just outside the signal's hides it, but not from the levels.
        crossings = dict.fromkeys(spectrum.bands()) if share == _NARROW else {}
        yield [Window(band, width, 4096) for band in (*spectrum.edges(bands[0], width), *crossings)]
    if channels := spectrum.channels():
        lower, upper = band = min(channels, key=lambda band: abs(sum(band)))
        yield [Window(band, share * (upper - lower), 2048) for share in shares]
    if not is_far:
        yield [window._replace(bins=8192) for window in wide]


def find(samples: np.ndarray, spectrum: Spectrum, reaches: Sequence[Reach]) -> Tone:
    """It tries each of the `reaches` in turn. A clock may also lie where an image does."""
    band = next(spectrum.bands(), None)
    if images := band and image_shifts(samples, band):
        rounds = ([w._replace(images=images) for w in each] for each in _guesses(spectrum, False))
        with suppress(NoSignal):  # side tones alone, if the clock's was the one barred
            if tone := _first_found(samples, rounds, reaches[0]):
                return tone
    for k, reach in enumerate(reaches):
        if tone := _first_found(samples, _guesses(spectrum, k > 0), reach):
            return tone
    raise NoSignal(f"{spectrum.description()}, and no symbol clock shows at any band's edges")


def find_near(
    samples: np.ndarray, rate: float, rolloff: float, offset: float, reach: Reach
) -> Tone | None:
    """For a known rate and roll-off, and a carrier within `offset` symbol rates."""
    width = float(np.clip(1.3 * rolloff, 0.03, _WIDE))
    steps = round(offset / (width / 3))
    bands = [
        ((centre - 0.5) * rate, (centre + 0.5) * rate)
        for centre in np.arange(-steps, steps + 1) * width / 3
    ]
    rounds = (
        [Window(band, width * rate, bins, _CLOCK_ERROR * rate) for band in bands]
        for bins in ((1024, 8192) if samples.shape[1] * width * rate > 1024 else (1024,))
    )
    return _first_found(samples, rounds, reach)
