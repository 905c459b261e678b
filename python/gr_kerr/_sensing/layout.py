# SPDX-License-Identifier: GPL-3.0-or-later
"""Where along a line the power is read, and which lines and steps cannot be read at all.

Only accumulated dispersion tells places apart. A mixing product that falls within a band R has a
phase mismatch of at most pi^2 beta2 R^2 a km, so the Kerr term is band-limited along the fibre, and
Nyquist's step for it is 1 / (pi |beta2| R^2). It is worked out at *nodes* that far apart. Any
profile, given on finer *cells*, is then a weighted sum of the nodes. *Steps* are what is reported.
A long step is fitted in *parts* of the usual length, as the power is far from even within it.
"""

import math
from functools import cached_property

import numpy as np

from .. import _checks, _native
from .._model.line import Line
from .._model.pulses import RRC, raised_cosine
from .._model.signal import Signal

_ECHOES = 4  # periods each way
_CHUNK = 256  # the kernel's
_LEAST_STEPS = 3
_MOST_NODES = 2048  # the work grows as their square, and a frame of them takes a gigabyte
_OVERHANG = 3  # nodes beyond each end, for the interpolation
_CELLS_A_NODE = 4
# At Nyquist's step the finest detail is all but unseen, and its noise fills the trace.
_USUAL_OVER_LEAST = 1.35
_ROUND_STEPS = (1, 2, 2.5, 4, 5, 10)  # which divide the usual spans


def _rounded_up(km: float) -> float:
    unit = 10.0 ** (math.floor(math.log10(km)) - 2)
    return math.ceil(km / unit - 1e-9) * unit


class Layout:
    """It takes from the line only each fibre's length, dispersion and gamma."""

    def __init__(self, signal: Signal, line: Line, step_km: float | None) -> None:
        self.signal, fibers = signal, [fiber for fiber in line.fibers if fiber.km]
        if signal.pulse != RRC:
            raise ValueError("pulse: the power profile needs a Nyquist link, with pulse rrc")
        if not fibers:
            raise ValueError("spans, span_km: the link has no fibre, and so no power profile")
        if not all(fiber.kerr_per_w_km for fiber in fibers):
            raise ValueError("gamma_per_w_km: is 0 in a fibre, whose power then leaves no trace")
        if len({np.sign(fiber.beta2_s2_km) for fiber in fibers} - {0}) > 1:
            raise ValueError(
                "route: its dispersion is managed, so places with the same accumulated dispersion "
                "leave the same trace, and cannot be told apart"
            )
        each = [(f.km, abs(f.dispersion.beta2_s2), f.km * f.kerr_per_w_km) for f in fibers]
        self._ends_km, beta2_s2, self._kerr_per_w = np.cumsum([(0, 0, 0), *each], axis=0).T
        self._dispersion = line.dispersion
        self.length_km = float(self._ends_km[-1])
        # In Nyquist's steps, from the transmitter to each fibre's end.
        self._reached = np.pi * beta2_s2 * signal.symbol_rate**2
        self.least_step_km = self._least_step_km()
        self.steps = self._steps(step_km)
        self.step_km = self.length_km / self.steps
        # The roll-off widens the band, with little power in its outer half. The last tenth of the
        # mismatches is so weak that its aliases move no step by 0.01 dB.
        self._pitch = min(1, 1.1 / (1 + signal.rolloff / 2) ** 2)
        self.nodes = math.ceil(self._reached[-1] / self._pitch - 1e-6) + 1 + 2 * _OVERHANG
        if self.nodes > _MOST_NODES:
            raise ValueError(
                f"spans, symbol_rate: this dispersion tells {self.nodes:,} places apart at that "
                f"rate, and the power profile's limit is {_MOST_NODES:,}"
            )
        split = max(int(self.step_km / (_USUAL_OVER_LEAST * self.least_step_km)), 1)
        self.parts, self.part_km = split * self.steps, self.step_km / split
        self.cells_a_part = math.ceil(_CELLS_A_NODE * self.nodes / self.parts)
        self.cell_edges_km = np.linspace(0, self.length_km, self.parts * self.cells_a_part + 1)
        self.cells_km = (self.cell_edges_km[1:] + self.cell_edges_km[:-1]) / 2
        self.km = (np.arange(self.steps) + 0.5) * self.step_km

    def _least_step_km(self) -> float:
        """The longest stretch that gathers only one of Nyquist's steps."""
        if self._reached[-1] >= _LEAST_STEPS:
            reached = self._reached + 1e-9 * np.arange(len(self._reached))  # strictly rising
            starts = np.clip(np.append(reached, reached - 1), 0, reached[-1] - 1)
            km = [np.interp(starts + more, reached, self._ends_km) for more in (0, 1)]
            least_km = _rounded_up(float(np.max(km[1] - km[0])))
            if _LEAST_STEPS * least_km <= self.length_km:
                return least_km
            allowed = f"no step under {least_km:.3g} km"
        elif self._reached[-1]:
            allowed = f"no step under {self.length_km / self._reached[-1]:,.0f} km"
        else:
            allowed = "no step at all"
        raise ValueError(
            "beta2_ps2_km, symbol_rate: the dispersion is too low to tell places apart. At "
            f"{self.signal.symbol_rate / 1e9:g} GBd the bandwidth allows {allowed}, and a profile "
            f"needs {_LEAST_STEPS} steps in the line's {self.length_km:g} km"
        )

    def _steps(self, step_km: float | None) -> int:
        least_km, most_km = self.least_step_km, self.length_km / _LEAST_STEPS
        if step_km is None:
            wanted_km = _USUAL_OVER_LEAST * least_km
            decade = 10.0 ** math.floor(math.log10(wanted_km))
            round_km = next(decade * each for each in _ROUND_STEPS if decade * each >= wanted_km)
            step_km = min(round_km, most_km)
        elif (step_km := _checks.real("step_km", step_km, 1e-9, 1e9)) < least_km * (1 - 1e-9):
            raise ValueError(
                f"step_km: {step_km:g} km is finer than this dispersion can tell apart. At "
                f"{self.signal.symbol_rate / 1e9:g} GBd the bandwidth allows a step of "
                f"{least_km:.3g} km or more"
            )
        elif round(self.length_km / step_km) < _LEAST_STEPS:
            raise ValueError(
                f"step_km: must be at most {most_km:.3g}, for {_LEAST_STEPS} steps in the line's "
                f"{self.length_km:g} km, not {step_km:g}"
            )
        return min(round(self.length_km / step_km), int(self.length_km / least_km + 1e-9))

    @cached_property
    def _node_places(self) -> np.ndarray:
        """In Nyquist's steps."""
        return (np.arange(self.nodes) - (self.nodes - 1) / 2) * self._pitch + self._reached[-1] / 2

    @cached_property
    def rad_per_w(self) -> np.ndarray:
        """Node by cell: the Kerr phase that a watt in the cell amounts to. It is the least-squares
        interpolation of a process with a triangular spectrum, as the Kerr term nearly has."""
        nodes = self._node_places[:, None]
        cells = np.interp(self.cells_km, self._ends_km, self._reached)
        among, between = (np.sinc((nodes - at) / (2 * self._pitch)) ** 2 for at in (nodes.T, cells))
        kerr_per_w = np.diff(np.interp(self.cell_edges_km, self._ends_km, self._kerr_per_w))
        return np.linalg.solve(among, between) * kerr_per_w

    @cached_property
    def parts_rad_per_w(self) -> np.ndarray:
        """Part by node."""
        return self.rad_per_w.T.reshape(self.parts, self.cells_a_part, -1).sum(axis=1)

    def by_step(self, finer: np.ndarray) -> np.ndarray:
        """The mean over each step's cells or parts, along the first axis."""
        return finer.reshape(self.steps, -1, *finer.shape[1:]).mean(axis=1)

    @cached_property
    def overlap(self) -> int:
        """In periods. The far end's Kerr term mixes symbols up to a whole spread apart, but those
        beyond three quarters of it hold a few per cent, and are missed only at a frame's edge."""
        spread = 2 * self._reached[-1] * (1 + self.signal.rolloff / 2)
        return _CHUNK // 2 * math.ceil((0.75 * spread + 32) / (_CHUNK // 2))

    @property
    def frame(self) -> int:
        """In periods. It keeps three quarters of itself, or half where it would be large."""
        wanted = max(min(8 * self.overlap, 4096), 4 * self.overlap, 2048)
        return int(2 ** math.ceil(math.log2(wanted)))

    @property
    def hop(self) -> int:
        return self.frame - 2 * self.overlap

    @cached_property
    def kernel(self) -> _native.kerr_regression:
        # At 2 sps, with a roll-off of 0.5, under 0.4 % of the Kerr term in the band is an alias.
        sps = 2 if self.signal.rolloff <= 0.5 else 4
        pulse = np.sqrt(
            raised_cosine(np.fft.fftfreq(sps * self.frame, 1 / sps), self.signal.rolloff)
        )
        # The slope is spread as the dispersion is, which errs by milliradians if fibres differ.
        quadratic, cubic = self._dispersion.phases_rad(sps * self.signal.symbol_rate)
        first, step = self._node_places[0] / self._reached[-1], self._pitch / self._reached[-1]
        return _native.kerr_regression(
            (self.frame, self.overlap),
            self.signal.polarizations,
            self.nodes,
            _ECHOES,
            pulse,
            (first * quadratic, first * cubic),
            (step * quadratic, step * cubic),
        )
