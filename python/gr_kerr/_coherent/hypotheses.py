# SPDX-License-Identifier: GPL-3.0-or-later
"""What a stretch's spectrum says of its carrier and its clock."""

import itertools
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.fft
from scipy.special import gammainccinv

from .._estimation.spectrum import turn_rad
from .front import Front, Hypothesis

MOST_DRIFT = 5.5e-3
_FALSE_ALARM = 1e-4  # of a clock tone, in a stretch
_WIDEST_EDGE = 0.15  # symbol rates; more would only take longer
_SKEWS = (-0.45, -0.3, -0.15, 0.15, 0.3, 0.45)
_OVERSAMPLING = 8  # of the tone's spectrum


class Tone(NamedTuple):
    step: float  # samples in half a period
    strength: float  # over what noise alone passes with the chance _FALSE_ALARM


class Hypotheses:
    """`samples` have unit power, and `periods` after the front's margin."""

    def __init__(self, front: Front, samples: np.ndarray, periods: int, most_cycles: float) -> None:
        self._front, self._periods, self._most_cycles = front, periods, most_cycles
        used = samples[: 2 * (periods + front.margin)]
        self._length = 2 * scipy.fft.next_fast_len(len(used) // 2)
        spectrum = scipy.fft.fft(used.T, self._length)
        mirrored = np.roll(spectrum[:, ::-1], 1, axis=1).conj()
        self._spectra = np.array([spectrum, mirrored]) * front.dispersion_inverse(self._length)

    def _spectrum(
        self, hypothesis: Hypothesis, is_image: bool = False, bins: Any = slice(None)
    ) -> np.ndarray:
        """A row a polarisation."""
        flags = [flag != is_image for flag in hypothesis.conjugates]
        own = np.array([self._spectra[int(flag), p, bins] for p, flag in enumerate(flags)])
        if not any(hypothesis.skews):
            return own
        image = np.array([self._spectra[1 - flag, p, bins] for p, flag in enumerate(flags)])
        early = turn_rad(
            4 * np.pi * np.outer(hypothesis.skews[: len(flags)], np.fft.fftfreq(self._length)[bins])
        )
        return ((1 + early) * own + (1 - early) * image) / 2

    def deskewed(self, hypothesis: Hypothesis) -> Hypothesis:
        """With the delays of Q that give the strongest tone, if it is clearly stronger. They are
        good to a tenth of a symbol, which is enough for a blind start."""
        plain = best = self.tone(hypothesis, False).strength, hypothesis
        for pol in range(len(hypothesis.conjugates)):
            skews = list(best[1].skews)
            for skews[pol] in _SKEWS:
                trial = self._centred(hypothesis._replace(skews=tuple(skews)))
                best = max(best, (self.tone(trial, False).strength, trial))
        return best[1] if best[0] > max(1.15 * plain[0], 2) else hypothesis

    @cached_property
    def all(self) -> list[Hypothesis]:
        """One for each way of conjugating the polarisations, the usual ones first."""
        ways = sorted(
            itertools.product((False, True), repeat=self._front.signal.polarizations),
            key=lambda way: len(set(way)),
        )
        return [self._centred(Hypothesis(way, 0.0)) for way in ways]

    @cached_property
    def _passband(self) -> np.ndarray:
        return scipy.fft.rfft(abs(self._front.matched(self._length, 0)) ** 2).conj()

    def _centred(self, hypothesis: Hypothesis) -> Hypothesis:
        """The carrier is where the matched filter passes most. That needs no flat noise floor, and
        taking sizes for powers keeps a tilt or a spur from pulling it."""
        if self._front.only_turns:
            return hypothesis
        levels = abs(self._spectrum(hypothesis)).sum(axis=0)
        passed = scipy.fft.irfft(scipy.fft.rfft(levels) * self._passband, self._length)
        cycles = 2 * np.fft.fftfreq(self._length)
        return hypothesis._replace(
            cycles=float(cycles[np.argmax(passed * (abs(cycles) <= self._most_cycles))])
        )

    def matched(self, hypothesis: Hypothesis) -> np.ndarray:
        """The samples through the linear front, with the carrier left in."""
        response = self._front.matched(self._length, hypothesis.cycles)
        return np.ascontiguousarray(scipy.fft.ifft(self._spectrum(hypothesis) * response).T)

    def tone(self, hypothesis: Hypothesis, with_image: bool) -> Tone:
        """The two edges of a Nyquist spectrum carry the same data, so their product is a tone at
        the clock's error. Its power is summed over all pairs of polarisations, which no rotation or
        delay can fade. IQ skew moves it to the pairs `with_image`."""
        length, rolloff = self._length, max(self._front.signal.rolloff, 0.01)
        reach = int(min(rolloff + 2 * MOST_DRIFT, _WIDEST_EDGE) * length / 4) + 2
        bins = np.arange(-reach, reach + 1)
        window = np.sqrt(np.cos(np.pi / 2 * bins / (reach + 1))).astype(np.float32)
        upper = round((hypothesis.cycles + 0.5) * length / 2) + bins
        count = scipy.fft.next_fast_len(3 * reach)

        def edge(bins: np.ndarray) -> np.ndarray:
            rows = [
                self._spectrum(hypothesis, bool(k), bins % length) for k in range(1 + with_image)
            ]
            return scipy.fft.ifft(np.vstack(rows) * window, count)

        high, low = edge(upper), edge(upper - length // 2)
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
        """Of each hypothesis."""
        return [self.tone(hypothesis, False) for hypothesis in self.all]

    def steps(self) -> tuple[list[float], float]:
        """The clock's rates that are worth trying, likeliest first, and the best tone's
        strength."""
        plain = max(self.tones, key=lambda tone: tone.strength)
        if plain.strength > 2:
            found = [plain]
        else:
            found = [plain, *(self.tone(hypothesis, True) for hypothesis in self.all[:2])]
        found.sort(key=lambda tone: -tone.strength)
        sure = [tone.step for tone in found if tone.strength > 1]
        steps: list[float] = []
        for step in (*sure, 1.0, found[0].step):
            # Over a first fit's 2,048 periods, this is a quarter of a symbol at each end.
            if all(abs(step - other) > 2.4e-4 for other in steps):
                steps.append(step)
        return steps, found[0].strength
