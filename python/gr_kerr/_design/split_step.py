# SPDX-License-Identifier: GPL-3.0-or-later
"""The split-step Fourier method (SSFM) over a line, and the WDM link around it. See `steps`."""

import math
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .. import _checks, _native
from .._model import gaussian_noise
from .._model.grid import Grid
from .._model.line import Line
from .._model.link import Link, grid_of, line_of, signal_of
from .._model.power_map import power_map
from .._model.scope import require_whole_band_fits
from .._model.signal import Signal
from . import birefringence, lasers, lumped, split_step_cost, trials, walk_off, wdm
from . import steps as stepping
from .frames import JUMP_REACH, Frame, delay_samples, stages_for, tilt_reach
from .line_steps import LineSteps

FIBERS_BETA2_PS2_KM = {"low-dispersion": -1.27, "standard": -21.7}
DEFAULT_ACCURACY_DB = -45.0
MAX_SPAN_STEPS, MAX_STEPS = 20_000, 500_000
# The largest mean Kerr phase of a step, at the default accuracy. On low-dispersion fibre a few
# long steps meet the accuracy, but their error is systematic and moves the SER by up to 10 %.
_STEP_PHASE_RAD = 0.005
_STEP_ROUNDING = 6e-8  # of the field. The twiddles are the same in every step, so it adds up
_MOST_TRIAL_STEPS = 2000  # a span; the spectrum broadens no differently with more
_HARMLESS_DB = -22  # an error this far below the nonlinear noise adds 0.03 dB to it


def needs_steps(line: Line) -> bool:
    """Whether its linear and nonlinear effects do not commute. If not, one step is exact."""
    return bool(line.is_nonlinear and (line.is_dispersive or line.has_raman))


class Stepping(NamedTuple):
    """How finely to solve a fibre. With neither given, a Nyquist link's steps serve its SNR."""

    accuracy_db: float | None = None
    steps: int | None = None

    def checked(self) -> "Stepping":
        accuracy_db, steps = self
        return Stepping(
            None if accuracy_db is None else _checks.real("accuracy_db", accuracy_db, -70, -10),
            None if steps is None else _checks.integer("steps", steps, 1, MAX_SPAN_STEPS),
        )

    def field_accuracy_db(self, signal: Signal) -> float | None:
        if self.accuracy_db is None and not signal.pulse_reach:
            return DEFAULT_ACCURACY_DB
        return self.accuracy_db

    def steps_for(self, grid: Grid, line: Line, advice: Callable[[], str] = str) -> int:
        """In each span. `advice` ends the refusal of a goal that is out of reach."""
        spans = len(line.fibers)
        most = min(MAX_SPAN_STEPS, MAX_STEPS // max(spans, 1))
        if self.steps and self.steps > most:
            raise ValueError(
                f"steps, spans: {self.steps} x {spans} is over the limit of {MAX_STEPS}"
            )
        if self.steps or not needs_steps(line):
            return self.steps or 1
        if (accuracy_db := self.field_accuracy_db(grid.signal)) is None:
            least = stepping.for_kerr_phase(grid, line, _STEP_PHASE_RAD)
            steps = max(least, stepping.for_snr(grid, line, most))
            goal, cure = "steps: the SNR", "interferers, "
        else:
            step_rad = _STEP_PHASE_RAD * 10 ** ((accuracy_db - DEFAULT_ACCURACY_DB) / 40)
            least = stepping.for_kerr_phase(grid, line, step_rad)
            steps = trials.steps_for_field(grid, line, accuracy_db, least, most)
            goal, cure = f"accuracy_db: {accuracy_db:g} dB", ""
        if steps > most:
            raise ValueError(
                f"{goal} is out of reach at {grid.power_dbm:g} dBm, within the limit of {most} "
                f"steps per span; lower power_dbm, {cure}gamma_per_w_km or spans, ask for less "
                f"accuracy, or give the steps{advice()}"
            )
        return steps

    def allowed_error_db(self, link: Link) -> float:
        accuracy_db = self.field_accuracy_db(signal_of(link))
        if accuracy_db is None and link.eta and gaussian_noise.applies_to(link):
            noise_db = 10 * math.log10(gaussian_noise.interference(link))
            return max(DEFAULT_ACCURACY_DB, noise_db + _HARMLESS_DB)
        return accuracy_db or DEFAULT_ACCURACY_DB


def stages(grid: Grid, line: Line) -> tuple[Frame, list[int]]:
    """The fibre's frame, and the spans after which its stages end."""
    line, rate = line.or_idle(), grid.signal.sample_rate
    spare = birefringence.reach_samples(line, rate) + tilt_reach(line)
    delays = delay_samples(*line.span_phases_rad(rate))
    if not line.is_plain and (plan := LineSteps(power_map(grid, line), 1)).has_responses:
        delays, spare = delays + plan.span_reaches(), spare + JUMP_REACH
    return stages_for(delays, np.arange(1, len(delays) + 1), spare)


def _fiber(
    link: Link, seed: int, noise: bool, how: Stepping, widens: int | None
) -> tuple[_native.map, int]:
    """The kernel, and how far it can move a signal.

    Each stage works `widens` times its walk-off further past a stream's ends than the next does.
    None loses nothing at all.
    """
    require_whole_band_fits(link, "split-step")
    grid, line = grid_of(link), line_of(link).or_idle()
    seed, how = _checks.seed(seed), how.checked()
    lumped.check_edges(line, link.sample_rate)
    with split_step_cost.advising(link):
        frame, stage_spans = stages(grid, line)
    count = how.steps_for(grid, line, lambda: split_step_cost.advice(link))
    plan, spans = LineSteps(power_map(grid, line), count, seed), line.fibers
    split_step_cost.warn_if_slow(link, count)
    allowed_db = how.allowed_error_db(link)
    if (rounding_db := 20 * math.log10(_STEP_ROUNDING * count * len(spans))) > allowed_db:
        warnings.warn(
            f"steps, spans: rounding over {count} x {len(spans)} steps puts the field off by about "
            f"{rounding_db:.0f} dB, where {allowed_db:.0f} is allowed",
            stacklevel=2,
        )
    trial_steps = min(count, _MOST_TRIAL_STEPS)
    trials.warn_if_aliased(grid, line, trial_steps, max(allowed_db, rounding_db + 6))
    # The grid's edge moves less than the overlap, which is for half the sample rate.
    delays = np.add.reduceat(plan.steps.delays_samples, [0, *plan.span_ends[:-1]])
    moved = grid.band_share * delays + plan.span_reaches()
    walk_off = math.ceil(np.add.reduceat(moved, [0, *stage_spans[:-1]]).max())
    kernel = plan.kernel(
        frame,
        noise=noise,
        stage_ends=[plan.span_ends[n - 1] for n in stage_spans],
        seed=seed,
        widening=None if widens is None else widens * walk_off,
    )
    return kernel, frame.overlap + (len(stage_spans) - 1) * walk_off


def fiber(
    link: Link,
    seed: int,
    noise: bool = True,
    accuracy_db: float | None = None,
    steps: int | None = None,
) -> _native.map:
    return _fiber(link, seed, noise, Stepping(accuracy_db, steps), None)[0]


def launch_and_fiber(
    link: Link, seed: int, noise: bool, how: Stepping, is_filled: bool = False
) -> tuple[list[_native.map], int]:
    """Multiplexer and fibre, and the run-in that holds what they spread past a stream's ends.

    If that `is_filled` by the transmitters, the stream sees no ends.
    """
    mux = lasers.around(wdm.mux(link), link, seed, sending=True)
    kernel, spread = _fiber(link, seed, noise, how, 0 if is_filled else -1)
    # The channel under test spreads too, towards the neighbours that walk in from outside.
    return [mux, kernel], mux.margins[0] + spread + is_filled * spread // (1 + link.interferers)


def front_end(
    link: Link, seed: int, bandwidth_hz: float | None, compensate: bool
) -> list[_native.map]:
    """From the whole band to each channel, at the link's rate."""
    with split_step_cost.advising(link):
        grid, line = grid_of(link), line_of(link)
        if compensate:
            compensator = [wdm.dispersion_filter(line.dispersion, grid.signal)]
        else:
            compensator = walk_off.removal(grid, line)
    return [*compensator, lasers.around(wdm.demux(link, bandwidth_hz), link, seed, receiving=True)]
