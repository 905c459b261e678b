# SPDX-License-Identifier: GPL-3.0-or-later
"""The filter ahead of the equaliser's taps: it undoes the fibre, and is matched to the pulse."""

import dataclasses
import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .. import _native
from .._design.frames import DISPERSION_FIELDS, dispersion_frame, frame_for
from .._design.wiring import Wiring
from .._estimation import dispersion
from .._model.dispersion import Dispersion
from .._model.signal import Signal

_LEAST_ESTIMATED_PERIODS = 2000
_SKEW_REACH = 16  # samples, for the tails of a fractional delay


class Hypothesis(NamedTuple):
    """How to take the samples. Frequencies are in symbol rates, and delays in symbols."""

    conjugates: tuple[bool, ...]  # of each polarisation
    cycles: float  # the carrier, once they are conjugated
    skews: tuple[float, ...] = (0.0, 0.0)  # by which Q is late


@dataclasses.dataclass(frozen=True)
class Front:
    """`signal` is at two samples a symbol."""

    signal: Signal
    dispersion: Dispersion = dataclasses.field(default_factory=Dispersion)
    # DBP, which undoes the dispersion in place of a filter, and the launch power that it needs.
    nonlinear: Sequence[_native.map] = ()
    power_w: float = 1.0
    # Behind the separate blocks, which have done the rest, it only conjugates and shifts.
    only_turns: bool = False
    # The most that each acquisition looks for, if it is to estimate the dispersion.
    searched: Dispersion | None = None
    wavelength_nm: float = 1550.0

    @cached_property
    def margin(self) -> int:
        """The samples that it reads on each side."""
        return self._reach(self.searched or self.dispersion)

    @property
    def tail_periods(self) -> int:
        return self._reach(self.dispersion) // 2

    def for_samples(self, samples: np.ndarray) -> "Front":
        """With the dispersion that they show, if it is to find that and can."""
        if not self.searched or len(samples) < 2 * _LEAST_ESTIMATED_PERIODS:
            return self
        found = dispersion.estimate(samples.astype(np.complex64), self.signal, self.searched)
        if found is None or abs(found.beta2_s2) > abs(self.searched.beta2_s2):
            return self
        # An inverted spectrum turns its sign, and that is for the hypotheses to settle.
        return dataclasses.replace(self, dispersion=Dispersion(-abs(found.beta2_s2)))

    @property
    def found_ps_nm(self) -> float | None:
        is_found = self.searched and self.is_dispersive
        return self.dispersion.ps_nm(self.wavelength_nm) if is_found else None

    def _reach(self, undone: Dispersion) -> int:
        if self.only_turns:
            return _SKEW_REACH
        overlap = dispersion_frame(undone, self.signal.sample_rate).overlap
        return overlap + 2 * self.signal.pulse_reach + _SKEW_REACH

    @cached_property
    def _frame(self) -> tuple[int, int]:
        return frame_for(self._reach(self.dispersion), DISPERSION_FIELDS)

    @property
    def is_dispersive(self) -> bool:
        return any(self.dispersion)

    def shift_cycles(self, hypothesis: Hypothesis) -> float:
        """It is whole bins, so the equaliser is left with a little of the carrier."""
        return 2 * self._shift_bins(hypothesis) / self._frame[0]

    def _shift_bins(self, hypothesis: Hypothesis) -> int:
        return round(hypothesis.cycles * self._frame[0] / 2)

    def dispersion_inverse(self, length: int) -> np.ndarray:
        """At the bins of a transform."""
        if not self.is_dispersive:
            return np.ones(length, np.complex64)
        return self.dispersion.inverse(self.signal.sample_rate, np.fft.fftfreq(length)).astype(
            np.complex64
        )

    def matched(self, length: int, cycles: float) -> np.ndarray:
        if self.only_turns:
            return np.ones(length, np.complex64)
        return self.pulse_response(length, cycles)

    def pulse_response(self, length: int, cycles: float) -> np.ndarray:
        pulse = self.signal.pulse_samples
        lags, taps = np.arange(len(pulse)) - len(pulse) // 2, np.zeros(length, complex)
        np.add.at(taps, lags % length, pulse / 2 * np.exp(1j * np.pi * cycles * lags))
        return np.fft.fft(taps).astype(np.complex64)

    def kernel(
        self, hypothesis: Hypothesis, scale: float, inputs: int, has_rx_image: bool
    ) -> _native.kernel:
        """`scale` brings each polarisation's samples to unit power."""
        (length, _), pols, shift = (
            self._frame,
            self.signal.polarizations,
            self._shift_bins(hypothesis),
        )
        angles = np.pi * np.outer(hypothesis.skews[:pols], 2 * np.fft.fftfreq(length))
        # Q advanced by the skew: (R + R*) / 2 + exp(2 i angle) (R - R*) / 2
        pairs = np.stack([1 + np.exp(2j * angles), 1 - np.exp(2j * angles)], axis=1) * (scale / 2)
        pairs = np.where(np.array(hypothesis.conjugates)[:, None, None], pairs[:, ::-1], pairs)
        branches = np.array([pairs, pairs[:, ::-1]][: 1 + has_rx_image])
        matched = self.matched(length, hypothesis.cycles)

        def filtering(responses: np.ndarray, bins: int = shift) -> _native.map:
            return _native.widely_linear_filter(self._frame, responses, bins, pols)

        if not (self.only_turns or self.nonlinear):
            return filtering(branches * (matched * self.dispersion_inverse(length)))
        wiring = Wiring([_native.port(1, pols)] * inputs)
        if self.only_turns:
            turn = filtering(branches[0])
            return wiring.pipeline([wiring.add(turn, [k])[0] for k in range(1 + has_rx_image)])
        amplitude = math.sqrt(self.power_w / pols)
        last = filtering(np.array([[matched / amplitude, 0 * matched]] * pols))
        wires = wiring.add(filtering(branches * amplitude, 0), [0])
        return wiring.pipeline([wiring.add_series([*self.nonlinear, last], w) for w in wires])
