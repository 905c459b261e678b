# SPDX-License-Identifier: GPL-3.0-or-later
"""What a stretch's spectrum says of its carrier and its clock."""

import itertools
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.fft

from .._estimation import clock_tone, iq_skew
from .._estimation.spectrum import FLOOR, deskewed, power, turn, whitened
from .front import Front, Hypothesis
from .stages import MOST_OFFSET

MOST_DRIFT = 5.5e-3
# Of each edge, in symbol rates and in bins. It is cut where it passes both, which only saves time.
_WIDEST_EDGE, _ENOUGH_BINS = 0.15, 1200


class Tone(NamedTuple):
    step: float  # samples in half a period
    strength: float  # over what noise alone passes with the estimators' chance of a false alarm


class Hypotheses:
    """`samples` have unit power. The carrier is sought within `most_cycles` symbol rates."""

    def __init__(self, front: Front, samples: np.ndarray, most_cycles: float) -> None:
        self._front, self._most_cycles = front, most_cycles
        self._length = 2 * scipy.fft.next_fast_len(len(samples) // 2)
        spectrum = scipy.fft.fft(samples.T, self._length)
        mirrored = np.roll(spectrum[:, ::-1], 1, axis=1).conj()
        self._spectra = np.array([spectrum, mirrored]) * front.dispersion_inverse(self._length)
        self._floor = FLOOR * float(power(spectrum).mean())

    def _parts(self, hypothesis: Hypothesis, bins: Any) -> tuple[np.ndarray, np.ndarray]:
        """The spectrum and its IQ image, a row a polarisation."""
        flags, pols = np.array(hypothesis.conjugates, int), range(len(hypothesis.conjugates))
        spectra = self._spectra[..., bins]
        return spectra[flags, pols], spectra[1 - flags, pols]

    def _spectrum(self, hypothesis: Hypothesis, bins: Any = slice(None)) -> np.ndarray:
        direct, image = self._parts(hypothesis, bins)
        if not any(hypothesis.skews):
            return direct
        cycles = 2 * np.fft.fftfreq(self._length)[bins]
        return deskewed(direct, image, np.outer(hypothesis.skews[: len(direct)], cycles))

    def _edge_bins(self, hypothesis: Hypothesis) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The lower edge's, the upper's, and a taper of unit power that is like their coherence."""
        half, rolloff = self._length // 2, max(self._front.signal.rolloff, 0.01)
        width = min((rolloff + 2 * MOST_DRIFT) * half, max(_WIDEST_EDGE * half, _ENOUGH_BINS))
        count = scipy.fft.next_fast_len(int(min(width, 0.9 * half)) + 4)
        upper = round((hypothesis.cycles + 0.5) * half) + np.arange(count) - count // 2
        taper = np.sqrt(np.pi / 2 * np.sin(np.pi * (np.arange(count) + 0.5) / count))
        return (upper - half) % self._length, upper % self._length, taper.astype(np.float32)

    def deskewed(self, hypothesis: Hypothesis, step: float) -> Hypothesis:
        """With the delays of Q that give the strongest tone, if it is clearly stronger."""
        *edges, taper = self._edge_bins(hypothesis)
        lower, upper = (
            scipy.fft.ifft(np.vstack([direct + image, direct - image]) * taper, 2 * len(taper))
            for direct, image in (self._parts(hypothesis, bins) for bins in edges)
        )
        upper *= turn(
            (1 - 1 / step) * self._length / 2 * np.arange(2 * len(taper)) / (2 * len(taper))
        )
        none = (0.0,) * len(hypothesis.conjugates)
        skews, gain = iq_skew.estimate(upper, lower, hypothesis.cycles, none, 0.5)
        found = self.centred(hypothesis._replace(skews=skews))
        return found if gain > 1.15 and self.tone(found).strength > 2 else hypothesis

    @cached_property
    def all(self) -> list[Hypothesis]:
        """One for each way of conjugating the polarisations, the usual ones first."""
        ways = sorted(
            itertools.product((False, True), repeat=self._front.signal.polarizations),
            key=lambda way: len(set(way)),
        )
        return [self.centred(Hypothesis(way, 0.0)) for way in ways]

    @cached_property
    def _passband(self) -> np.ndarray:
        return scipy.fft.rfft(abs(self._front.pulse_response(self._length, 0)) ** 2).conj()

    def centred(self, hypothesis: Hypothesis, most_cycles: float | None = None) -> Hypothesis:
        """The carrier is where the matched filter passes most. That needs no flat noise floor, and
        taking sizes for powers keeps a tilt or a spur from pulling it."""
        if self._front.only_turns and self._most_cycles <= MOST_OFFSET:  # blocks before it have
            return hypothesis
        levels = abs(self._spectrum(hypothesis)).sum(axis=0)
        passed = scipy.fft.irfft(scipy.fft.rfft(levels) * self._passband, self._length)
        cycles = 2 * np.fft.fftfreq(self._length)
        return hypothesis._replace(
            cycles=float(
                cycles[np.argmax(passed * (abs(cycles) <= (most_cycles or self._most_cycles)))]
            )
        )

    @property
    def powers(self) -> np.ndarray:
        """Of each bin, over the polarisations."""
        return power(self._spectra[0]).sum(axis=0)

    def matched(self, hypothesis: Hypothesis) -> np.ndarray:
        """The samples through the linear front, with the carrier left in."""
        response = self._front.matched(self._length, hypothesis.cycles)
        return np.ascontiguousarray(scipy.fft.ifft(self._spectrum(hypothesis) * response).T)

    def at_symbol_rate(self, cycles: float) -> np.ndarray:
        """A band as wide as the symbol rate about that carrier, at a sample a period. It is by
        conjugation, polarisation and period."""
        half = self._length // 2
        bins = np.arange(half) - half // 2
        bands = [
            spectrum.take(bins + round(sign * cycles * half), axis=1, mode="wrap")
            for spectrum, sign in zip(
                self._spectra[: 1 + self._front.is_dispersive], (1, -1), strict=False
            )
        ]
        return scipy.fft.ifft(np.array(bands), overwrite_x=True)

    def tone(self, hypothesis: Hypothesis, at_any_skew: bool = False) -> Tone:
        *edges, taper = self._edge_bins(hypothesis)
        ways = [hypothesis._replace(skews=(skew, skew)) for skew in clock_tone.SKEWS]
        lower, upper = (
            np.array([self._spectrum(way, bins) for way in (ways if at_any_skew else [hypothesis])])
            for bins in edges
        )
        lower, upper = (whitened(edge, self._floor) * taper for edge in (lower, upper))
        half = self._length // 2
        peak = clock_tone.strongest(lower, upper, 0, MOST_DRIFT * half)
        return Tone(1 / (1 + peak.shift / half), peak.margin)

    @cached_property
    def tones(self) -> list[Tone]:
        """The clock tone under each of `all`."""
        return [self.tone(hypothesis) for hypothesis in self.all]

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
