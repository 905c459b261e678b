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
from .hypotheses import MOST_DRIFT, Hypotheses
from .least_squares import Fit

# Below this offset the image of real symbols stands nearly still, and the taps would learn to
# cancel the noise in Q with it. Above, it turns 75 radians in the time that they take to adapt.
_LEAST_IMAGE_CYCLES = 0.002
_BATCH_PERIODS = 8  # `tap_bank::batch`


class HeaderCheck(NamedTuple):
    """See `equalizer::header_check`."""

    points: np.ndarray
    frame_periods: int
    least_error: float
    most_error: float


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
    phase_gain: float
    symbol_phase_gain: float
    ramp_rad: float
    is_front_conjugate: bool
    pilots: Callable[[int, int], np.ndarray] | None = None
    header: HeaderCheck | None = None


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
    ramp_rad: float = 0.0  # which has been taken out of the inputs; see `equalizer::lock`

    @property
    def signal(self) -> Signal:
        return self.front.signal

    @property
    def corrects_rx_iq(self) -> bool:
        """Taking out a ramp gives the receiver's image twice that, and no filter can follow it."""
        return self.correct_iq and not (self.ramp_rad or self.front.only_turns)

    def hypotheses(self, most_cycles: float) -> Hypotheses:
        samples = self.inputs[0][: 2 * (self.periods + self.front.margin)]
        return Hypotheses(self.front, samples * np.float32(self.scale), most_cycles)


class Trial(NamedTuple):
    """See `equalizer::trial`."""

    points: np.ndarray
    evidence_nats: list[float]
    expected_nats: float
    rad_per_period: float


class Attempt:
    """Period k of it lies `2 k step` samples after its `position`."""

    def __init__(self, stretch: Stretch, hypothesis: Hypothesis, step: float) -> None:
        self.stretch, self.step, self.position = stretch, step, float(stretch.front.margin)
        self.first = 0  # the stretch's period that is its first
        self.assume(hypothesis)

    def assume(self, hypothesis: Hypothesis) -> None:
        self.hypothesis = hypothesis
        self._filtered: list[np.ndarray] | None = None

    def widen(self, periods: int) -> None:
        """So that a lock on the start of a stretch can be tried on more of it."""
        self.stretch, self._filtered = self.stretch._replace(periods=periods), None

    def skip(self, periods: int) -> None:
        self.first += periods
        self.position += 2 * periods * self.step

    def retime(self, lateness: float) -> None:
        self.step = float(np.clip(self.step / (1 + lateness), 1 - MOST_DRIFT, 1 + MOST_DRIFT))

    @property
    def may_use_rx_image(self) -> bool:
        stretch = self.stretch
        if stretch.front.only_turns:
            return len(stretch.inputs) > 1 and stretch.signal.is_proper and not stretch.ramp_rad
        is_safe = stretch.signal.is_proper or abs(self.hypothesis.cycles) > _LEAST_IMAGE_CYCLES
        return stretch.corrects_rx_iq and is_safe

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
        signal = self.filtered[0][int(self.position) :][: 2 * len(fit.errors)]
        first_phases_rad = fit.phases_rad[: 256 if self.stretch.ramp_rad else 2048].mean(axis=1)
        return Lock(
            self._front(fit.has_rx_image),
            self.position,
            self.step,
            fit.weights,
            fit.biases,
            fit.phases_rad[0],
            conjugates,
            float(np.clip(least_squares.slope_of(first_phases_rad), -0.5, 0.5)),
            float(np.mean(abs(signal) ** 2)) + 1e-12,
            variance,
            *_phase_gains(self.stretch.signal, fit.phases_rad, variance),
            self.stretch.ramp_rad,
            self.hypothesis.conjugates[0],
        )

    def tried(self, lock: Lock, periods: int) -> Trial:
        return Trial(
            *self.stretch.plan.try_lock(lock, self.filtered[: lock.front.outputs], periods)
        )


def _phase_gains(signal: Signal, phases_rad: np.ndarray, variance: float) -> tuple[float, float]:
    """Kalman's, for the random walk that the phases show: at a step a batch, and at one a symbol.

    The first loop finds its own gain, but takes some hundreds of periods. The second is needed only
    where five deviations of a batch's walk would carry an outer point past a decision boundary.
    """
    phases, spreads = phases_rad.mean(axis=1), []
    times = np.linspace(-1, 1, len(phases))
    phases = phases - np.polyval(np.polyfit(times, phases, 2), times)  # what is left of a ramp
    for lag in (64, 128):  # beyond the phases' own window, so that their noise is the same in both
        steps = phases[lag:] - phases[:-lag] if len(phases) > 256 else np.zeros(1)
        spreads.append((1.4826 * np.median(abs(steps - np.median(steps)))) ** 2)
    walk_rad2 = max(spreads[1] - spreads[0], 0) / 64

    def gain(periods: int) -> float:
        ratio = walk_rad2 * periods**2 * 2 * signal.polarizations / variance
        return float(np.sqrt(ratio**2 + 4 * ratio) - ratio) / 2

    room_rad = signal.least_distance / 2 / abs(signal.points).max()
    is_wide = 25 * _BATCH_PERIODS * walk_rad2 > room_rad**2 and gain(_BATCH_PERIODS) > 0.7
    return float(np.clip(gain(_BATCH_PERIODS), 0.2, 0.9)), min(gain(1), 0.5) * is_wide
