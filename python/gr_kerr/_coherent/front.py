# SPDX-License-Identifier: GPL-3.0-or-later
"""The filter ahead of the equaliser's taps: it undoes the fibre, and is matched to the pulse."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .. import _native
from .._design import wdm
from .._design.frames import DISPERSION_FIELDS, dispersion_frame, frame_for
from .._design.wiring import Wiring
from .._estimation import dispersion
from .._model.link import Link, pulse_reach, quietly_replaced

_LEAST_ESTIMATED_PERIODS = 2000
_SKEW_REACH = 16  # samples, for the tails of a fractional delay


class Hypothesis(NamedTuple):
    """How to take the samples. Frequencies are in symbol rates, and delays in symbols."""

    conjugates: tuple[bool, ...]  # of each polarisation
    cycles: float  # the carrier, once they are conjugated
    skews: tuple[float, ...] = (0.0, 0.0)  # by which Q is late


def with_dispersion(link: Link, ps_nm: float) -> Link:
    """In place of the link's own fibre."""
    fibre = {"spans": 1, "span_km": 1000, "loss_db_km": 0, "dispersion_ps_nm_km": ps_nm / 1000}
    return quietly_replaced(link, **fibre, route=None, slope_ps_nm2_km=None, osnr_db=None)


class Front:
    """`link` is at two samples a symbol. `nonlinear` kernels undo its fibre in place of a filter.

    Behind the separate blocks, which have done the rest, it `only_turns`: it conjugates and shifts
    its one or two inputs.
    """

    def __init__(
        self,
        link: Link,
        nonlinear: Sequence[_native.map] = (),
        only_turns: bool = False,
        finds_dispersion: bool = False,
    ) -> None:
        self.link, self._nonlinear, self.only_turns = link, nonlinear, only_turns
        self.finds_dispersion = finds_dispersion
        self.found_ps_nm: float | None = None
        widest = with_dispersion(link, 1.05 * dispersion.MOST_PS_NM) if finds_dispersion else link
        self.margin = _SKEW_REACH if only_turns else self._reach(widest)

    def for_samples(self, samples: np.ndarray) -> "Front":
        """With the dispersion that they show, if it is to find that and can."""
        if not self.finds_dispersion or len(samples) < 2 * _LEAST_ESTIMATED_PERIODS:
            return self
        ps_nm = dispersion.dispersion_ps_nm(samples.astype(np.complex64), self.link)
        if ps_nm is None or abs(ps_nm) > 1.05 * dispersion.MOST_PS_NM:
            return self
        other = Front(
            with_dispersion(self.link, abs(ps_nm))
        )  # inversion is the hypothesis's matter
        other.margin, other.found_ps_nm = self.margin, abs(ps_nm)
        return other

    @staticmethod
    def _reach(link: Link) -> int:
        return dispersion_frame(link).overlap + 2 * pulse_reach(link) + _SKEW_REACH

    @cached_property
    def _frame(self) -> tuple[int, int]:
        return frame_for(
            self.margin if self.only_turns else self._reach(self.link), DISPERSION_FIELDS
        )

    @property
    def is_dispersive(self) -> bool:
        return not self.only_turns and dispersion_frame(self.link).overlap > 0

    def shift_cycles(self, hypothesis: Hypothesis) -> float:
        """It is whole bins, so the equaliser is left with a little of the carrier."""
        return 2 * self._shift_bins(hypothesis) / self._frame[0]

    def _shift_bins(self, hypothesis: Hypothesis) -> int:
        return round(hypothesis.cycles * self._frame[0] / 2)

    def dispersion(self, length: int) -> np.ndarray:
        """Its inverse, at the bins of a transform."""
        if not self.is_dispersive:
            return np.ones(length, np.complex64)
        return wdm.dispersion_inverse(self.link, np.fft.fftfreq(length)).astype(np.complex64)

    def matched(self, length: int, cycles: float) -> np.ndarray:
        if self.only_turns:
            return np.ones(length, np.complex64)
        pulse = self.link.pulse_samples
        lags, taps = np.arange(len(pulse)) - len(pulse) // 2, np.zeros(length, complex)
        np.add.at(taps, lags % length, pulse / 2 * np.exp(1j * np.pi * cycles * lags))
        return np.fft.fft(taps).astype(np.complex64)

    def kernel(
        self, hypothesis: Hypothesis, scale: float, inputs: int, has_rx_image: bool
    ) -> _native.kernel:
        """`scale` brings each polarisation's samples to unit power."""
        (length, _), pols, shift = (
            self._frame,
            self.link.polarizations,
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

        if not (self.only_turns or self._nonlinear):
            return filtering(branches * (matched * self.dispersion(length)))
        wiring = Wiring([_native.port(1, pols)] * inputs)
        if self.only_turns:
            turn = filtering(branches[0])
            return wiring.pipeline([wiring.add(turn, [k])[0] for k in range(1 + has_rx_image)])
        amplitude = math.sqrt(self.link.power_w / pols)
        last = filtering(np.array([[matched / amplitude, 0 * matched]] * pols))
        wires = wiring.add(filtering(branches * amplitude, 0), [0])
        return wiring.pipeline([wiring.add_series([*self._nonlinear, last], w) for w in wires])
