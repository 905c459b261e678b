# SPDX-License-Identifier: GPL-3.0-or-later
"""When an acquisition is worth its cost, which is that of tracking some tens of stretches.

Each stretch gets only a glance at its spectrum and its clock tone. A try follows a change to what
may be a signal, and ever fewer follow while nothing changes. No clock is read, so a flowgraph and
an array give the same output.
"""

from typing import NamedTuple

import numpy as np

from .._estimation.chance import threshold
from .front import Front, Hypothesis
from .hypotheses import Hypotheses

# Symbol rates. Further off, the resampler's filter cuts into the band.
WIDEST_CYCLES = 0.35
_GLANCE_PERIODS = 2048
_LEVELS = 16
# Of the mean amplitudes in and out of the band: an SNR of -2.5 dB, at which nothing locks. Noise
# behind the resampler's filter gives up to 1.12.
_LEAST_CONTRAST = 1.25
# Stretches after a change. The first may hold both sides of it, and each try skips half of one.
_TRIES = (0, 1, 2, 8, 32)
_STEADY_TRY = 128  # from then on; and whatever the glance shows


class Glance(NamedTuple):
    power: float
    levels: np.ndarray  # logarithms of the spectrum
    bins_each: float  # that a level is the mean of
    centre_cycles: float | None  # of a band as wide as the symbol rate, if one stands out
    tone: float  # the clock's, over its threshold
    ranges: tuple[float, ...]  # in which the carrier may lie, likeliest first; none if too far

    def resembles(self, other: "Glance") -> bool:
        variance = 1 / self.bins_each + 1 / other.bins_each
        squares = (self.levels - other.levels) ** 2
        is_as_strong = abs(np.log(self.power / other.power)) < 0.2
        return bool(is_as_strong and squares.max() < 2 * variance * threshold(0.5, _LEVELS))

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
    is_band = sizes[is_in].mean() > _LEAST_CONTRAST * sizes[~is_in].mean()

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
    levels = powers[: len(powers) // _LEVELS * _LEVELS].reshape(_LEVELS, -1).mean(axis=1)
    return Glance(
        power,
        np.log(levels / (levels.mean() + 1e-30) + 0.02),  # what lies lower may be leakage
        len(samples) / _LEVELS,  # as if the polarisations were alike
        centre if is_band else None,
        strongest,
        tuple(ranges),
    )


class Budget(NamedTuple):
    since: Glance | None = None  # at the last change
    waited: int = 0  # stretches
    is_owed: bool = False  # a try whatever it shows: at the start, and after a rise in power

    def after(self, now: Glance) -> "Budget":
        since = self.since
        if since and now.resembles(since) and not (now.tone > 2 and since.tone < 1):
            return Budget(since, self.waited + 1)
        return Budget(now, 0, since is None or now.power > 1.5 * since.power)

    def allows(self, is_promising: bool) -> bool:
        is_due = is_promising and self.waited in _TRIES
        return self.is_owed or is_due or (self.waited + 1) % _STEADY_TRY == 0
