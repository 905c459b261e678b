# SPDX-License-Identifier: GPL-3.0-or-later
"""The stretch of a capture that is analysed, and the measurements that are made on it."""

import math
from typing import NamedTuple

import numpy as np

from .._model.dispersion import Dispersion
from .._model.signal import Signal

# At an SNR of 5 dB, an IQ gain's standard error is 17.4 / sqrt(2 SNR periods) = 0.03 dB.
MOST_PERIODS = 2**16
_HALVING_SNR_DB = 12  # from which half of them give two thirds of that error, in half of the time
MOST_SAMPLES = 2**20
# A measurement is stated if this many standard errors are within its tolerance. Even at that
# limit, it is then beyond the tolerance only three times in a thousand.
DEVIATIONS = 3
MARGIN_DEVIATIONS = 1.96  # for 95 %


class Excerpt(NamedTuple):
    """All of it is within one lock. Frequencies are in symbol rates."""

    signal: Signal
    dispersion: Dispersion
    samples: np.ndarray  # by time and polarisation, with no carrier taken out; they may be real
    sps: float  # with the clock's offset
    first_sample: float  # of the first period
    slack_periods: int  # by which that may be wrong
    carrier_cycles: float  # at the first period
    points: np.ndarray  # the receiver's output, by period and polarisation
    sent: np.ndarray | None  # their indices, or UNKNOWN; None if the lock is blind
    y_lead_periods: int | None  # by which Y's symbols were sent after the X beside them, if known
    taps: int  # half a symbol apart, which held the channel's inverse
    # Whether the samples, and the constellation, are the conjugates of those that the user gave.
    conjugated: tuple[bool, bool] = (False, False)
    is_back_propagated: bool = False


class Measurement(NamedTuple):
    value: float
    error: float  # standard

    @classmethod
    def root_of(cls, square: float, error: float) -> "Measurement":
        """Its margin spans the wider side of the square's interval, which may reach down to 0."""
        square, margin = max(square, 0), MARGIN_DEVIATIONS * error
        low, root, high = (math.sqrt(max(square + k * margin, 0)) for k in (-1, 0, 1))
        return cls(root, max(high - root, root - low) / MARGIN_DEVIATIONS)

    def times(self, factor: float) -> "Measurement":
        return Measurement(float(self.value * factor), float(self.error * abs(factor)))

    def widened(self, error: float) -> "Measurement":
        return Measurement(self.value, math.hypot(self.error, error))


class Unmeasurable(Exception):
    """Its text says why something cannot be measured."""


def wanted_periods(snr_db: float) -> int:
    return MOST_PERIODS // (2 if snr_db > _HALVING_SNR_DB else 1)


def reach_periods(signal: Signal, dispersion: Dispersion, carrier_cycles: float) -> int:
    """How far from a symbol the samples that carry it lie."""
    edge = (1 + signal.rolloff) / 2 + min(abs(carrier_cycles), 0.5)
    omega = 2 * math.pi * signal.symbol_rate * edge
    delay_s = abs(dispersion.beta2_s2) * omega + abs(dispersion.beta3_s3) * omega**2 / 2
    return math.ceil(delay_s * signal.symbol_rate) + 32
