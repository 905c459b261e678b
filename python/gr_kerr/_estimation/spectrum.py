# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a signal's band may lie, from its power spectrum. Frequencies are in cycles a sample."""

from collections.abc import Iterator

import numpy as np
from scipy import fft, ndimage

from .chance import NoSignal, threshold

Band = tuple[float, float]  # its lower edge and its upper
# Shares of the peak at which an edge may stand. A filter lowers it, and noise raises it.
_LEVELS = (0.4, 0.2, 0.65, 0.07)
FLOOR = 1e-3  # of the mean power; what lies below may be leakage, which is not random
_LEAST_BINS = 8  # of a band
_MOST_EDGES = 3  # on a side: the signal's, its image's and a filter's


def turn(cycles: np.ndarray) -> np.ndarray:
    """exp(2 pi i cycles), in single precision however many they are."""
    angles = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
    return np.cos(angles) + 1j * np.sin(angles)


def turn_rad(radians: np.ndarray) -> np.ndarray:
    return turn(radians / (2 * np.pi))


def power(values: np.ndarray) -> np.ndarray:
    return values.real**2 + values.imag**2


def peak_place(values: np.ndarray) -> float:
    """Between the entries, by a parabola."""
    place = int(np.argmax(values))
    if not 0 < place < len(values) - 1:
        return place
    before, peak, after = map(float, values[place - 1 : place + 2])
    return place + (after - before) / (2 * (2 * peak - before - after) or 1)


def normalised(samples: np.ndarray) -> np.ndarray:
    """Finite and complex, of unit power with no mean. Real ones keep their positive frequencies."""
    samples = np.nan_to_num(samples, posinf=0, neginf=0)
    samples = np.ascontiguousarray(samples / (abs(samples).max() or 1))
    # A click has every frequency in step, as a clock has. Noise is this far out once in 10^12.
    sizes = abs(samples)
    samples = samples * (sizes <= 6 * ndimage.uniform_filter1d(sizes, 513, output=float))
    samples = samples / (abs(samples).max() or 1)
    samples = samples - samples.mean(axis=1, keepdims=True, dtype=np.result_type(samples, float))
    if (rms := np.sqrt(power(samples).mean())) < 1e-7:
        raise NoSignal("it is silent")
    samples = samples / rms
    if np.iscomplexobj(samples):
        return samples.astype(np.complex64)
    half = fft.rfft(samples.astype(np.float32), length := fft.next_fast_len(samples.shape[1]))
    return fft.ifft(half * np.float32(2**0.5), length)[:, : samples.shape[1]]


def tapered(samples: np.ndarray) -> np.ndarray:
    """Abrupt ends would leak into the bins beyond a filter, alike on both sides."""
    count = samples.shape[1]
    ends = np.minimum(np.arange(count), np.arange(count)[::-1]).astype(np.float32)
    return samples * np.sin(np.pi / 2 * np.minimum(ends / (0.01 * count), 1)) ** 2


def zoomed(samples: np.ndarray, centre: float, step: float, count: int) -> np.ndarray:
    """The spectrum in `count` bins of any `step` about `centre`, in FFT order (Bluestein)."""
    length = samples.shape[1]
    size, times = fft.next_fast_len(length + count), np.arange(length, dtype=float)
    chirp = turn(step / 2 * np.arange(1 - length, count, dtype=float) ** 2)
    lowest = centre - step * (count // 2)
    spread = fft.fft(samples * turn(-lowest * times - step / 2 * times**2), size)
    bins = fft.ifft(spread * fft.fft(chirp, size))[:, length - 1 : length - 1 + count]
    is_sampled = abs(np.arange(count) - count // 2) * step <= 0.5
    return fft.ifftshift(bins * chirp[length - 1 :].conj() * is_sampled, axes=1)


def deskewed(bins: np.ndarray, mirror: np.ndarray, cycles: np.ndarray) -> np.ndarray:
    """With Q advanced by `cycles` in each bin. `mirror` is the conjugate's spectrum there."""
    return (bins + mirror + (bins - mirror) * turn(cycles)) / 2


def whitened(bins: np.ndarray, floor: float) -> np.ndarray:
    """Of unit power, but 0 below `floor`. Tones are cut down to the noise about them."""
    levels = ndimage.uniform_filter1d(power(bins), min(129, bins.shape[-1]), output=float)
    # An alias beyond a filter is a copy of the signal, so however faint it would give a tone.
    white = bins * ((levels > floor) / np.sqrt(np.maximum(levels, floor))).astype(np.float32)
    return white / np.maximum(abs(white) / 2.5, 1)


class Spectrum:
    """An averaged periodogram, without its tones."""

    def __init__(
        self, samples: np.ndarray, is_real: bool = False, most_bins: float = np.inf
    ) -> None:
        self._size = size = 2 ** int(np.clip(np.log2(min(samples.shape[1] / 32, most_bins)), 6, 13))
        frames = np.lib.stride_tricks.sliding_window_view(samples, size, axis=1)[:, :: size // 2]
        raw = power(fft.fft(frames * np.hanning(size).astype(np.float32))).mean(axis=(0, 1))
        self._frames, self._raw = frames.shape[1], raw.astype(float)
        self.bins = ndimage.median_filter(raw.astype(float), _LEAST_BINS + 1, mode="wrap")
        self._share_in_tones = 1 - self.bins.sum() / raw.sum()
        self._used = size // 2 if is_real else size

    def description(self) -> str:
        """Of samples in which no signal was found."""
        if self._share_in_tones > 0.5:
            return f"{self._share_in_tones:.0%} of its power is in tones"
        bins = self.bins[: self._used]
        # The logarithm of a median of bins is near normal, and varies less than one bin's.
        scatter = np.sqrt(2 * threshold(0.5, len(bins)) / self._frames)
        if np.log(np.percentile(bins, 99) / (np.percentile(bins, 10) + 1e-300)) < scatter:
            return "its spectrum is flat, as that of noise is, or of one sample per symbol"
        lower, upper = next(self.bands(), (0, 0))
        return f"it has a band about {upper - lower:.2g} of the sample rate wide"

    def bands(self) -> Iterator[Band]:
        """Guesses, the likeliest first."""
        floor = np.percentile(self.bins[: self._used], 10)
        rough = np.count_nonzero(self.bins - floor > (self.bins.max() - floor) / 2)
        smooth = ndimage.uniform_filter1d(self.bins, max(rough // 32, 1), mode="wrap") - floor
        first = int(np.argmin(smooth))  # so that no band is cut in two
        smooth = np.roll(smooth, -first)
        notch, zero = max(rough // 12, 1), -first % self._size
        is_central = abs(np.arange(self._size) - zero) <= notch
        for level in _LEVELS:
            above = smooth > level * smooth.max()
            # A notch at 0, as from AC coupling, does not end a band.
            above |= ndimage.binary_closing(above, np.ones(notch)) & is_central
            labels, count = ndimage.label(above)
            if count:
                powers = np.bincount(labels, smooth)
                powers[labels[zero]] *= 4  # of like channels, the one that was tuned to
                own = np.flatnonzero(labels == 1 + np.argmax(powers[1:]))
                if len(own) >= _LEAST_BINS:
                    lower, upper = (np.array([own[0] - 0.5, own[-1] + 0.5]) + first) / self._size
                    cycles = round((lower + upper) / 2 - (self._used < self._size) / 4)
                    yield float(lower - cycles), float(upper - cycles)

    def channels(self) -> list[Band]:
        """Like bands side by side, as subcarriers are, from the lowest; none if it has one."""
        bins, raw = (
            fft.fftshift(each - np.percentile(self.bins[: self._used], 10))
            for each in (self.bins, ndimage.uniform_filter1d(self._raw, 3))
        )
        nearby = ndimage.maximum_filter1d(bins, self._size // 16)
        labels, _ = ndimage.label((raw > 0.45 * nearby) & (nearby > 0.2 * bins.max()))
        runs = np.array(
            [(run.start, run.stop) for (run,) in ndimage.find_objects(labels)] or [(0, 0)]
        )
        widths = runs[:, 1] - runs[:, 0]
        runs = runs[widths >= max(0.85 * widths.max(), 2 * _LEAST_BINS)]
        bands = (runs - 0.5) / self._size - 0.5
        return [(float(lower), float(upper)) for lower, upper in bands] * (len(bands) > 1)

    def narrow_bands(self) -> list[Band]:
        """Peaks that may be too narrow to show their edges here, the strongest first."""
        floor = ndimage.median_filter(self._raw, min(257, self._size // 2), mode="wrap")
        excess = (self._raw - floor)[: self._used]
        least = floor[: self._used] * (
            threshold(self._frames / 2, self._used) / (self._frames / 2) - 1
        )
        found = []
        for (run,) in ndimage.find_objects(
            ndimage.label(excess > np.maximum(least, FLOOR * self._raw.mean()))[0]
        ):
            places = run.start + np.flatnonzero(excess[run] > excess[run].max() / 4)
            band = np.array([places[0] - 0.5, places[-1] + 0.5]) / self._size
            found.append((excess[run].sum(), tuple((band - (band[0] > 0.5)).tolist())))
        return [band for _, band in sorted(found, reverse=True)]

    def edges(self, band: Band, width: float) -> list[Band]:
        """Pairs of the steepest steps of that width, on the two sides of a band."""
        centre, span = (band[0] + band[1]) / 2 * self._size, (band[1] - band[0]) * self._size
        reach = max(round(width * self._size / 4), 1)
        means = ndimage.uniform_filter1d(self.bins, 2 * reach + 1, mode="wrap")
        logs = np.log(np.maximum(means, 1e-3 * means.max()))
        sides = []
        for side in (-1, 1):
            places = round(centre) + side * np.arange(int(0.2 * span), int(0.9 * span) + 2)
            inner, outer = (logs.take(places + k * side * reach, mode="wrap") for k in (-1, 1))
            steps = inner - outer
            peaks = np.flatnonzero(steps == ndimage.maximum_filter1d(steps, 2 * reach + 1))
            sides.append(places[peaks[np.argsort(-steps[peaks])][:_MOST_EDGES]] / self._size)
        return [(float(lower), float(upper)) for lower in sides[0] for upper in sides[1]]


def without_drift(samples: np.ndarray, width: float) -> np.ndarray:
    """With a band of that width held at its middle frequency, if it moves enough to blur its edges.
    The shift between the two halves' spectra is half of the whole drift."""
    half = samples.shape[1] // 2
    for _ in range(3 * (half >= 2048)):  # what does not move, such as a filter, hides a part of it
        early, late = (
            np.sqrt(Spectrum(part, most_bins=256 / width).bins)
            for part in (samples[:, :half], samples[:, half : 2 * half])
        )
        matches = fft.fftshift(fft.irfft(fft.rfft(late) * fft.rfft(early).conj()))
        shift = peak_place(matches) / len(matches) - 0.5
        # Over 1,000 symbols of a wide roll-off, noise moves it by about a hundredth of the width.
        if not 0.04 * max(0.1, (1000 / (half * width)) ** 0.5) < abs(shift) / width < 0.5:
            break
        samples = samples * turn(-shift / half / 2 * (np.arange(samples.shape[1]) - half) ** 2.0)
    return samples
