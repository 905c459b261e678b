# SPDX-License-Identifier: GPL-3.0-or-later
"""One try at a lock on a stretch: a hypothesis of its samples, a clock, and their taps."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .. import _native
from .._estimation import fir
from .._model.signal import Signal
from . import least_squares
from .front import Front, Hypothesis
from .hypotheses import MOST_DRIFT
from .least_squares import Fit

# Below this offset the image of real symbols stands nearly still, and the taps would learn to
# cancel the noise in Q with it. Above, it turns 75 radians in the time that they take to adapt.
_LEAST_IMAGE_CYCLES = 0.002


class Lock(NamedTuple):
    """See `equalizer::lock`."""

    front: _native.kernel
    position: float
    step: float
    weights: np.ndarray  # by polarisation, filter, tap and input polarisation
    biases: np.ndarray
    phases_rad: np.ndarray
    conjugates: tuple[bool, ...]
    rad_per_period: float
    input_power: float
    noise_variance: float
    pilots: Callable[[int, int], np.ndarray] | None = None


class Stretch(NamedTuple):
    """A steady part of the input, with the front's margin before it."""

    inputs: list[np.ndarray]
    periods: int
    scale: float  # which brings them to unit power
    front: Front
    clock: _native.interpolator
    taps: int
    correct_iq: bool
    plan: _native.equalizer_plan

    @property
    def signal(self) -> Signal:
        return self.front.signal


class Attempt:
    """Period k of it lies `2 k step` samples after its `position`."""

    def __init__(self, stretch: Stretch, hypothesis: Hypothesis, step: float) -> None:
        self.stretch, self.step, self.position = stretch, step, float(stretch.front.margin)
        self.first = 0  # the stretch's period that is its first
        self.assume(hypothesis)

    def assume(self, hypothesis: Hypothesis) -> None:
        self.hypothesis = hypothesis
        self._filtered: list[np.ndarray] | None = None

    def skip(self, periods: int) -> None:
        self.first += periods
        self.position += 2 * periods * self.step

    def retime(self, lateness: float) -> None:
        self.step = float(np.clip(self.step / (1 + lateness), 1 - MOST_DRIFT, 1 + MOST_DRIFT))

    @property
    def may_use_rx_image(self) -> bool:
        stretch = self.stretch
        if stretch.front.only_turns:
            return len(stretch.inputs) > 1 and stretch.signal.is_proper
        is_safe = stretch.signal.is_proper or abs(self.hypothesis.cycles) > _LEAST_IMAGE_CYCLES
        return stretch.correct_iq and is_safe

    @property
    def may_use_tx_image(self) -> bool:
        return self.stretch.correct_iq and self.stretch.signal.is_proper

    def _front(self, has_rx_image: bool) -> _native.kernel:
        stretch = self.stretch
        return stretch.front.kernel(
            self.hypothesis, stretch.scale, len(stretch.inputs), has_rx_image
        )

    @property
    def filtered(self) -> list[np.ndarray]:
        if self._filtered is None:
            kernel = self._front(self.may_use_rx_image)
            stream, end = (
                kernel.open(kernel.outputs),
                2 * (self.stretch.periods + self.stretch.front.margin + 256),
            )
            pieces = (
                stream.push([samples[:end] for samples in self.stretch.inputs]),
                stream.finish(),
            )
            pols = self.stretch.signal.polarizations
            self._filtered = [
                np.concatenate(pair).reshape(-1, pols) for pair in zip(*pieces, strict=True)
            ]
        return self._filtered

    def rows(self, periods: int, with_image: bool = True) -> tuple[np.ndarray, Any]:
        """The taps' inputs for its first periods, and the image's or None."""
        taps, clock = self.stretch.taps, self.stretch.clock
        start, count = self.position - taps // 2 * self.step, 2 * periods + taps - 2
        rows = [
            fir.windows(clock.run(samples, start, self.step, count), taps)
            for samples in self.filtered[: 1 + with_image]
        ]
        return rows[0], rows[1] if len(rows) > 1 else None

    def centre_on(self, rad_per_period: float) -> None:
        """Moves the matched filter to the carrier that is left in its rows."""
        shift = self.stretch.front.shift_cycles(self.hypothesis)
        self.assume(
            self.hypothesis._replace(cycles=shift + rad_per_period / (2 * np.pi * self.step))
        )

    def lock(self, fit: Fit, variance: float, conjugates: tuple[bool, ...]) -> Lock:
        own = self.filtered[0][int(self.position) :][: 2 * len(fit.errors)]
        return Lock(
            self._front(fit.has_rx_image),
            self.position,
            self.step,
            fit.weights,
            fit.biases,
            fit.phases_rad[0],
            conjugates,
            float(np.clip(least_squares.slope_of(fit.phases_rad[:2048].mean(axis=1)), -0.5, 0.5)),
            float(np.mean(abs(own) ** 2)) + 1e-12,
            variance,
        )

    def tried(self, lock: Lock, periods: int) -> tuple[np.ndarray, list[float], float]:
        """The tracker's points until it lost the lock, the evidence, and that of a true lock."""
        return self.stretch.plan.try_lock(lock, self.filtered[: lock.front.outputs], periods)
