# SPDX-License-Identifier: GPL-3.0-or-later
"""What a stretch's spectrum says of its carrier and its clock, before anything is known of its data."""

import itertools
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.fft
from scipy.special import gammainccinv

from .front import Front, Reading

MOST_DRIFT = 5.5e-3
_FALSE_ALARM = 1e-4  # of a clock tone, in a stretch
_WIDEST_EDGE = 0.15  # symbol rates; more would only take longer
_OVERSAMPLING = 8  # of the tone's spectrum


class Tone(NamedTuple):
    step: float  # samples in half a period
    strength: float  # over what noise alone passes with the chance _FALSE_ALARM


class Survey:
    """`samples` have unit power, and `periods` after the front's margin."""

    def __init__(self, front: Front, samples: np.ndarray, periods: int, most_cycles: float) -> None:
        self._front, self._periods, self._most_cycles = front, periods, most_cycles
        used = samples[: 2 * (periods + front.margin)]
        self._length = 2 * scipy.fft.next_fast_len(len(used) // 2)
        spectrum = scipy.fft.fft(used.T, self._length)
        mirrored = np.roll(spectrum[:, ::-1], 1, axis=1).conj()
        self._spectra = np.array([spectrum, mirrored]) * front.dispersion(self._length)

    def _spectrum(self, conjugates: tuple[bool, ...]) -> np.ndarray:
        return self._spectra[np.array(conjugates, int), range(len(conjugates))]

    @cached_property
    def readings(self) -> list[Reading]:
        """One for each way of conjugating the polarisations, the usual ones first.

        The carrier is where the matched filter passes most. That needs no flat noise floor, and
        the square root keeps a tilt or a spur from pulling it.
        """
        front, length = self._front, self._length
        ways = sorted(
            itertools.product((False, True), repeat=front.link.polarizations),
            key=lambda way: len(set(way)),
        )
        if front.only_turns:
            return [Reading(way, 0.0) for way in ways]
        passband = scipy.fft.rfft(abs(front.matched(length, 0)) ** 2).conj()
        cycles = 2 * np.fft.fftfreq(length)
        is_near = abs(cycles) <= self._most_cycles
        levels = scipy.fft.rfft(abs(self._spectra)) * passband
        passed = (levels[np.array(way, int), range(len(way))].sum(axis=0) for way in ways)
        centres = (cycles[is_near][scipy.fft.irfft(p, length)[is_near].argmax()] for p in passed)
        return [*map(Reading, ways, map(float, centres))]

    def matched(self, reading: Reading) -> np.ndarray:
        """The samples through the linear front, with the carrier left in."""
        response = self._front.matched(self._length, reading.cycles)
        return np.ascontiguousarray(scipy.fft.ifft(self._spectrum(reading.conjugates) * response).T)

    def tone(self, reading: Reading, with_image: bool) -> Tone:
        """The two edges of a Nyquist spectrum carry the same data, so their product is a tone at the
        clock's error. Its power is summed over all pairs of polarisations, which no rotation or
        delay can fade. IQ skew moves it to the pairs `with_image`."""
        length, rolloff = self._length, max(self._front.link.rolloff, 0.01)
        rows = self._spectrum(reading.conjugates)
        if with_image:
            rows = np.vstack([rows, self._spectrum(tuple(not c for c in reading.conjugates))])
        reach = int(min(rolloff + 2 * MOST_DRIFT, _WIDEST_EDGE) * length / 4) + 2
        bins = np.arange(-reach, reach + 1)
        window = np.sqrt(np.cos(np.pi / 2 * bins / (reach + 1))).astype(np.float32)
        upper = round((reading.cycles + 0.5) * length / 2) + bins
        count = scipy.fft.next_fast_len(3 * reach)
        high, low = (
            scipy.fft.ifft(rows[:, k % length] * window, count)
            for k in (upper, upper - length // 2)
        )
        products = (high[:, None] * low.conj()).reshape(-1, count)
        size = _OVERSAMPLING * count
        powers = abs(scipy.fft.fft(products, size)) ** 2
        noises = np.sum(abs(products) ** 2, axis=1, keepdims=True) + 1e-30
        # The tone lies at the symbol rate over the step.
        errors = np.fft.fftfreq(size) * count / (length // 2)
        is_near = abs(errors) <= MOST_DRIFT
        sums = (powers[:, is_near] / np.maximum(noises, noises.mean() / 8)).sum(axis=0)
        # Noise gives each pair an exponential power, which the windows raise by up to a half in
        # the middle. With the image, or real symbols, pairs may come twice.
        chance = _FALSE_ALARM * _OVERSAMPLING / (2 * is_near.sum())
        twice = 2 if with_image else 1
        needed = 1.7 * twice * gammainccinv(len(products) / twice, chance)
        return Tone(1 / (1 + float(errors[is_near][sums.argmax()])), float(sums.max() / needed))

    @cached_property
    def tones(self) -> list[Tone]:
        """Of each reading."""
        return [self.tone(reading, False) for reading in self.readings]

    def steps(self) -> tuple[list[float], float]:
        """The clock's rates that are worth trying, likeliest first, and the best tone's strength."""
        plain = max(self.tones, key=lambda tone: tone.strength)
        if plain.strength > 2:
            found = [plain]
        else:
            found = [plain, *(self.tone(reading, True) for reading in self.readings[:2])]
        found.sort(key=lambda tone: -tone.strength)
        sure = [tone.step for tone in found if tone.strength > 1]
        steps: list[float] = []
        for step in (*sure, 1.0, found[0].step):
            # Over a first fit's 2,048 periods, this is a quarter of a symbol at each end.
            if all(abs(step - other) > 2.4e-4 for other in steps):
                steps.append(step)
        return steps, found[0].strength
