# SPDX-License-Identifier: GPL-3.0-or-later
"""Accumulated chromatic dispersion (CD): exp(i (beta2 omega^2 / 2 + beta3 omega^3 / 6) L)."""

import math
from typing import NamedTuple

import numpy as np

from . import optics


class Dispersion(NamedTuple):
    beta2_s2: float = 0.0
    beta3_s3: float = 0.0

    @classmethod
    def of_ps_nm(cls, ps_nm: float, wavelength_nm: float) -> "Dispersion":
        return cls(1e-24 * optics.beta2_ps2_km(ps_nm, wavelength_nm))

    def ps_nm(self, wavelength_nm: float) -> float:
        return self.beta2_s2 / Dispersion.of_ps_nm(1, wavelength_nm).beta2_s2 + 0.0

    def spread(self, symbol_rate: float) -> float:
        """The symbols by which it delays one edge of the band against the other."""
        return -2 * math.pi * self.beta2_s2 * symbol_rate**2

    def phases_rad(self, sample_rate: float) -> tuple[float, float]:
        """The quadratic and the cubic phase, at a frequency of one cycle a sample."""
        omega = 2 * math.pi * sample_rate
        return self.beta2_s2 * omega**2 / 2, self.beta3_s3 * omega**3 / 6

    def inverse(self, sample_rate: float, cycles_per_sample: np.ndarray) -> np.ndarray:
        quadratic, cubic = self.phases_rad(sample_rate)
        return np.exp(-1j * (quadratic + cubic * cycles_per_sample) * cycles_per_sample**2)
