# SPDX-License-Identifier: GPL-3.0-or-later
"""One channel's modulation: all that a transmitter or a receiver needs, and nothing of a fibre."""

import dataclasses
from functools import cached_property
from typing import Any

import numpy as np

from . import constellations, pulses
from .levels import Classes, find_rings


def read_only(array: np.ndarray) -> np.ndarray:
    array.setflags(write=False)
    return array


@dataclasses.dataclass(frozen=True, kw_only=True)
class Signal:
    """Its fields are `Link`'s, which has checked them."""

    constellation: constellations.Constellation
    priors: tuple[float, ...] | None = None
    pulse: pulses.Pulse = pulses.RRC
    rolloff: float
    symbol_rate: float = 1.0
    sps: int = 2
    polarizations: int = 1

    def replace(self, **changes: Any) -> "Signal":
        return dataclasses.replace(self, **changes)

    @cached_property
    def _alphabet(self) -> tuple[np.ndarray, ...]:
        return tuple(
            map(read_only, constellations.alphabet(self.constellation, self.priors, "priors"))
        )

    @property
    def points(self) -> np.ndarray:
        return self._alphabet[0]

    @property
    def probabilities(self) -> np.ndarray:
        return self._alphabet[1]

    @cached_property
    def rings(self) -> Classes:
        return find_rings(self.points, self.probabilities)

    @property
    def bits_per_symbol(self) -> int:
        return (len(self.points) - 1).bit_length()

    @property
    def is_shaped(self) -> bool:
        return bool(np.ptp(self.probabilities) > 1e-9)

    @property
    def takes_bits(self) -> bool:
        """Whether any bits, such as a PRBS, map onto its points and give their probabilities."""
        return len(self.points) == 2**self.bits_per_symbol and not self.is_shaped

    @cached_property
    def is_proper(self) -> bool:
        """Whether E[x^2] is small. If not, as with BPSK, the symbols resemble their conjugates."""
        return bool(abs(self.probabilities @ self.points**2) < 0.5)

    @cached_property
    def least_distance(self) -> float:
        gaps = abs(self.points[:, None] - self.points)
        return float(gaps[gaps > 0].min())

    @cached_property
    def symmetry_folds(self) -> int:
        """How many turns map the points onto themselves: 4 for square QAM."""
        return round(2 * np.pi / constellations.symmetry_rad(self.points))

    @property
    def sample_rate(self) -> float:
        return self.sps * self.symbol_rate

    @property
    def occupied_hz(self) -> float | None:
        """Its bandwidth, if its pulse sets one."""
        return (1 + self.rolloff) * self.symbol_rate if self.pulse == pulses.RRC else None

    @cached_property
    def pulse_samples(self) -> np.ndarray:
        return read_only(pulses.samples(self.pulse, self.sps, self.rolloff))

    @property
    def pulse_reach(self) -> int:
        """The symbols that a pulse spreads over, on each side of its own."""
        return pulses.reach(self.pulse, self.sps, self.rolloff)

    @property
    def isolates_symbols(self) -> bool:
        """Whether each symbol has its samples to itself, with no overlap and no second stream."""
        return self.polarizations == 1 and not self.pulse_reach
