# SPDX-License-Identifier: GPL-3.0-or-later
"""When an acquisition is worth its cost, which is that of tracking some tens of stretches.

Each stretch gets only a glance at its spectrum and its clock tone. A try follows a change to what
may be a signal, and ever fewer follow while nothing changes. No clock is read, so a flowgraph and
an array give the same output.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft

from .._estimation.chance import threshold
from .._estimation.spectrum import power as power_of
from .front import Front, Hypothesis
from .hypotheses import Hypotheses

# Symbol rates. Further off, the resampler's filter cuts into the band.
WIDEST_CYCLES = 0.35
_GLANCE_PERIODS = 2048
_LEVELS = 16
# Of the median amplitudes in and out of the band: an SNR of -2.5 dB, at which nothing locks. Noise
# behind the resampler's filter gives up to 1.12.
_LEAST_CONTRAST = 1.25
# Stretches after a change. The first may hold both sides of it, and each try skips half of one.
_TRIES = (0, 1, 2, 8, 32)
_STEADY_TRY = 64  # from then on; and every other such time, whatever the glance shows
# Between locks, on what is unlike the last lock, and has no clock tone or lies far off. Noise, or a
# carrier that is being tuned, can change for ever.
_SPARE_TRIES = 6


class Glance(NamedTuple):
    power: float
    levels: np.ndarray  # logarithms of the spectrum
    bins_each: float  # that a level is the mean of
    centre_cycles: float | None  # of a band as wide as the symbol rate, if one stands out
    tone: float  # the clock's, over its threshold
    # Given a clock tone, what tells formats apart: the kurtosis, and a fourth-power tone's nats.
    kurtosis: float
    fourth_nats: float
    ranges: tuple[float, ...]  # in which the carrier may lie, likeliest first; none if too far
    has_sent: bool | None = None  # whether the known symbols are where expected, if it looked

    def resembles(self, other: "Glance") -> bool:
        variance = 1 / self.bins_each + 1 / other.bins_each
        squares = (self.levels - other.levels) ** 2
        is_as_strong = abs(np.log(self.power / other.power)) < 0.2
        return bool(is_as_strong and squares.max() < 2 * variance * threshold(0.5, _LEVELS))

    def is_change_from(self, other: "Glance") -> bool:
        """A tone has come or gone if it moves from under its threshold to twice that."""
        if self.has_sent and other.has_sent is False:
            return True
        tones = sorted((self.tone, other.tone))
        fourths = sorted((self.fourth_nats, other.fourth_nats))
        # Each kurtosis is within 1.5 / sqrt(n), and QPSK's is 0.3 from that of 16-QAM.
        is_other_format = (
            abs(self.kurtosis - other.kurtosis) > 7 / (_LEVELS * self.bins_each) ** 0.5
        )
        is_other_format |= fourths[0] < threshold(1, 1) < fourths[1] / 3
        return (
            not self.resembles(other)
            or (tones[0] < 1 and tones[1] > 2)
            or (tones[0] > 1 and is_other_format)
        )

    @property
    def shows_signal(self) -> bool:
        return self.tone > 1 or self.centre_cycles is not None


def glance(front: Front, samples: np.ndarray, power: float, most_cycles: float) -> Glance:
    """`samples` are a stretch of that mean `power`, without its margins."""
    samples = samples[: 2 * max(_GLANCE_PERIODS, 2 * front.margin)] * np.float32(power**-0.5)
    hypotheses, pols = Hypotheses(front, samples, most_cycles), samples.shape[1]
    plain, powers = Hypothesis((False,) * pols, 0.0), hypotheses.powers
    centre = hypotheses.centred(plain, 1).cycles
    is_in = abs((2 * np.fft.fftfreq(len(powers)) - centre + 1) % 2 - 1) < 0.5
    sizes = np.sqrt(powers)
    is_band = np.median(sizes[is_in]) > _LEAST_CONTRAST * np.median(sizes[~is_in])

    def tone(cycles: float) -> float:
        ways = [plain._replace(cycles=cycles), Hypothesis((True,) * pols, -cycles)]
        return max(hypotheses.tone(way).strength for way in ways[: 1 + front.is_dispersive])

    widest, ranges = max(WIDEST_CYCLES, most_cycles), list[float]()
    if abs(centre) <= most_cycles:
        strongest, ranges = tone(centre), [most_cycles]
    else:  # which a stronger neighbour, or mere noise, can also bring about
        strongest = tone(hypotheses.centred(plain).cycles)
        if is_band and abs(centre) <= widest:
            far = tone(centre)
            ranges = [most_cycles, widest] if strongest > max(far, 1) else [widest, most_cycles]
            strongest = max(strongest, far)
        elif strongest > 1 or not is_band:
            ranges = [most_cycles]
    kurtosis = fourth_nats = 0.0
    if strongest > 1:
        y = hypotheses.matched(plain._replace(cycles=centre if is_band else 0))
        totals, fourths = power_of(y).sum(axis=1), (y * y * y * y).reshape(-1, 2 * pols).T
        kurtosis = float(np.mean(totals**2) / np.mean(totals) ** 2)
        lines = power_of(fft.fft(fourths))
        fourth_nats = float(lines.max() / lines.mean())
    levels = powers[: len(powers) // _LEVELS * _LEVELS].reshape(_LEVELS, -1).mean(axis=1)
    return Glance(
        power,
        np.log(levels / (levels.mean() + 1e-30) + 0.02),  # what lies lower may be leakage
        len(samples) / _LEVELS,  # as if the polarisations were alike
        centre if is_band else None,
        strongest,
        kurtosis,
        fourth_nats,
        tuple(ranges),
    )


class Budget(NamedTuple):
    since: Glance | None = None  # at the last change
    waited: int = 0  # stretches
    spare_tries: int = _SPARE_TRIES
    is_due: bool = False

    def after(self, now: Glance, locked: Glance | None) -> "Budget":
        """With one more stretch seen. `locked` is the glance at the last lock."""
        since, spare = self.since, self.spare_tries
        is_change = not since or now.is_change_from(since)
        waited = 0 if is_change else self.waited + 1
        is_as_locked = bool(locked and (now.tone > 1 or locked.tone < 2) and now.resembles(locked))
        is_likely = is_as_locked or (now.tone > 1 and len(now.ranges) == 1)
        if is_likely:
            is_due = waited in _TRIES or waited % _STEADY_TRY == 0
        else:
            is_band = now.shows_signal and bool(now.ranges)
            is_new = not since or (
                is_change and now.power > 1.5 * since.power and spare > _SPARE_TRIES - 2
            )
            is_due = spare > 0 and (is_new or (is_band and waited in _TRIES))
            spare -= is_due
            is_due |= (waited + 1) % (2 * _STEADY_TRY) == 0
        if since and now.has_sent is False:
            since = since._replace(has_sent=False)
        return Budget(now if is_change else since, waited, spare, is_due)
