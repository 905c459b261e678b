# SPDX-License-Identifier: GPL-3.0-or-later
"""The coupled-channel split-step method: one channel of a wide band, at a cost that is linear in
the channels. It has SPM and XPM but no four-wave mixing; `coupled_channel` gives its equation."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .. import _checks, _native
from .._model.dispersion import Dispersion
from .._model.grid import Grid
from .._model.line import Line
from .._model.link import Link, at_sps, grid_of, line_at_carrier, line_of, signal_of
from .._model.signal import Signal
from . import (
    birefringence,
    coupled_scope,
    coupled_span,
    lasers,
    rates,
    receiver_noise,
    split_step_cost,
    transmit,
    wdm,
)
from .coupled_bound import Removal
from .coupled_span import SpanPlan
from .split_step import MAX_SPAN_STEPS, MAX_STEPS
from .wiring import Wiring

_MOST_PERIODS = 2**21  # of a frame
_MOST_XPM_TERMS = 2**22
_SAMPLES = 8  # an XPM term's column
_LEAST_DRAWN_NOISE = 0.004  # of a neighbour's power; below it, that only raises the power


def at_working_rate(link: Link) -> Link:
    return at_sps(link, coupled_span.working_sps(signal_of(link)))


class _Reached(NamedTuple):
    """Of each channel, from the launch to a span's start."""

    turns: np.ndarray  # see coupled_span.DispersionTurns
    noise_w_hz: float


def _plans(grid: Grid, line: Line, steps: int | None, is_plain: bool) -> list[SpanPlan]:
    spans = line.fibers
    counts = {span: steps or coupled_span.steps_for(grid, span) for span in line.fiber_counts}
    if max(counts.values()) > MAX_SPAN_STEPS or sum(counts[span] for span in spans) > MAX_STEPS:
        raise ValueError(
            f"steps: this link needs up to {max(counts.values())} per span, and the limits are "
            f"{MAX_SPAN_STEPS} per span and {MAX_STEPS} in all; lower power_dbm, symbol_rate or "
            "spans"
        )
    plans = {span: coupled_span.plan(grid, span, count, is_plain) for span, count in counts.items()}
    if sum(len(plans[span].xpm_terms.step) for span in spans) > _MOST_XPM_TERMS:
        raise ValueError("interferers, spans, steps: together they are too many; lower one")
    return [plans[span] for span in spans]


def _starts(grid: Grid, line: Line, plans: list[SpanPlan], noise: bool) -> list[_Reached]:
    """What has been reached at each span's start, and then at the line's end."""
    ase_w_hz = noise * line.ase_w_hz(grid, grid.centre_hz + grid.offset_hz)
    reached = [_Reached(np.zeros((3, len(grid.channels))), 0)]
    for span, plan, added_w_hz in zip(line.fibers, plans, ase_w_hz, strict=True):
        turns, noise_w_hz = reached[-1]
        reached.append(_Reached(turns + np.array(plan.turns) * span.km, noise_w_hz + added_w_hz))
    return reached


def _frame(signal: Signal, line: Line, starts: list[_Reached]) -> tuple[int, int]:
    """Its periods, and those that are spoilt at each end."""
    edge = (1 + signal.rolloff) / 2
    turns = np.array([start.turns for start in starts])
    spreads = 2 * abs(turns[:, 1]) * edge + 3 * abs(turns[:, 2]) * edge**2
    walked = abs(np.diff(turns[:, 0], axis=0)).max() / 2
    # A neighbour's symbols wrap round as far as it walks and has spread, and the channel under test
    # then carries that inwards, over what is left of the link.
    left = abs(turns[-1, 1:, 0] - turns[:, 1:, 0]) @ [2 * edge, 3 * edge**2]
    spread = 2 * np.ptp(turns[:, 1, 0]) * edge + 3 * np.ptp(turns[:, 2, 0]) * edge**2
    reach = max(
        spread, (spreads.max(axis=1) + left).max() + walked + np.diff(spreads, axis=0).max()
    )
    reach += birefringence.reach_samples(line, signal.sample_rate) / signal.sps
    reach += min(signal.pulse_reach, 64)
    overlap = math.ceil(reach + 3 * math.sqrt(spread) + 32)
    periods = 2 ** math.ceil(math.log2(max(2048, 7 * overlap)))
    if periods > _MOST_PERIODS:
        raise ValueError(
            f"interferers, spacing_hz, span_km, spans: these need a memory of {overlap} symbols "
            f"each way, and the limit is {_MOST_PERIODS // 7}"
        )
    return periods, overlap


def _xpm_terms(grid: Grid, plan: SpanPlan, start: _Reached, km: float, periods: int) -> np.ndarray:
    """Rows of `coupled_channel::xpm_term`."""
    terms, (signal, power_w) = plan.xpm_terms, grid.transmitter(1)
    at_km, channel = plan.nonlinear_km[terms.step], terms.channel
    per_km = np.array(plan.turns)[:, channel]
    early = np.rint(start.turns[0, channel] + per_km[0] * km / 2)
    turns = start.turns[:, channel] + per_km * at_km - np.outer([1, 0, 0], early)
    # The noise that a neighbour has gathered modulates the channel under test too.
    added = start.noise_w_hz * signal.symbol_rate * signal.polarizations / power_w
    gain, variance = (math.sqrt(1 + added), 0) if added < _LEAST_DRAWN_NOISE else (1, added)
    # Its power's spectrum is twice as wide as it is, but only that band of it need be free of
    # aliases.
    quarters = np.ceil(4 * np.minimum(1 + signal.rolloff + terms.band / 2, signal.sps) + 1e-9)
    samples = np.minimum(np.where(quarters == 7, 8, quarters), 4 * signal.sps) * periods / 4
    columns = (
        channel - 1,
        early,
        gain,
        variance * power_w / signal.polarizations,
        ~terms.is_last.astype(bool),
        *turns,
        samples,
        np.minimum(np.ceil(terms.band * periods) + 64, samples / 2 - 1),
        terms.rad_per_watt,
        terms.nepers,
        per_km[0] * (terms.start_km - at_km),
        per_km[0] * (terms.end_km - at_km),
    )
    return np.stack(np.broadcast_arrays(*columns), axis=1)


def _steps(
    signal: Signal, plans: list[SpanPlan], starts: list[_Reached], plates: np.ndarray
) -> np.ndarray:
    """Rows of `coupled_channel::step`. White noise is the same after any dispersion, so an
    amplifier's is added at the next nonlinear step, after its span's waveplates."""
    rows, terms, noise_w_hz = [], 0, 0.0
    for plan, start, passed in zip([*plans, None], starts, plates, strict=True):
        count = len(plan.nonlinear_km) if plan else 1
        steps = np.zeros((count, 7))
        steps[:, :3], steps[:, 3], steps[:, 4] = start.turns[:, 0], passed, terms
        steps[0, 5] = (start.noise_w_hz - noise_w_hz) * signal.sample_rate
        noise_w_hz = start.noise_w_hz
        if plan:
            steps[:, :3] += np.outer(plan.nonlinear_km, np.array(plan.turns)[:, 0])
            steps[:, 4] += np.cumsum(np.bincount(plan.xpm_terms.step, minlength=count))
            steps[:, 6], terms = plan.rad_per_watt, terms + len(plan.xpm_terms.step)
        rows.append(steps)
    table = np.vstack(rows)
    table[:, :3] = np.diff(table[:, :3], axis=0, prepend=0) * signal.sps ** np.arange(1, 4)
    return table


def fiber(
    link: Link,
    seed: int,
    noise: bool = True,
    steps: int | None = None,
    is_plain: bool = False,
    removals: Sequence[Removal] = (coupled_scope.EDC,),
) -> _native.map:
    """`link` is at its working rate. The transmitter's laser is in it, and the receiver's is
    not. It warns of its error after receivers with those `removals`."""
    if cause := coupled_scope.obstacle(link):
        raise ValueError(cause)
    grid, line = grid_of(link) if link.spans else grid_of(link).alone(), line_of(link).or_idle()
    seed = _checks.seed(seed)
    steps = None if steps is None else _checks.integer("steps", steps, 1, MAX_SPAN_STEPS)
    plans = _plans(grid, line, steps, is_plain)
    starts = _starts(grid, line, plans, noise)
    periods, overlap = _frame(grid.signal, line, starts)
    if removals:
        coupled_scope.warn_of_error(link, [link.power_dbm], removals, noise, steps)
    xpm_terms = [
        _xpm_terms(grid, plan, start, span.km, periods)
        for plan, start, span in zip(plans, starts, line.fibers, strict=False)
    ]
    samples = sum(rows[:, _SAMPLES].sum() for rows in xpm_terms)
    samples += sum(len(plan.nonlinear_km) for plan in plans) * periods * link.sps
    split_step_cost.warn_if_coupled_is_slow(link, samples / (periods - 2 * overlap))
    plates = birefringence.span_plates(line, link.sample_rate, seed)
    other, rolloff = grid.transmitter(1), max(link.rolloff, 1e-9)
    cycles = np.arange(min(math.floor(periods * (1 + link.rolloff) / 2) + 1, periods)) / periods
    amplitudes = other.amplitude_sqrt_w * other.signal.points
    kernel = _native.coupled_channel(
        (periods * link.sps, overlap * link.sps),
        link.sps,
        link.polarizations,
        np.cos(np.pi / 2 * np.clip((cycles - 0.5) / rolloff + 0.5, 0, 1)),
        [transmit.symbol_source(grid, seed, k) for k in grid.channels[1:]],
        np.pad(amplitudes, (0, 256 - len(amplitudes))),
        _steps(grid.signal, plans, starts, np.cumsum([0, *map(len, plates)])),
        np.vstack(xpm_terms),
        np.vstack(plates),
        seed,
    )
    return lasers.around(kernel, link, seed, sending=True)


def front_end(link: Link, seed: int, compensate: bool) -> list[_native.map]:
    """The receiver's laser, behind the compensator as with the split-step channel."""
    dispersion = line_at_carrier(link).dispersion if compensate else Dispersion()
    last = wdm.dispersion_filter(dispersion, signal_of(link))
    return [lasers.around(last, link, seed, receiving=True)]


def channel(
    link: Link, seed: int, noise: bool, steps: int | None, compensate: bool, output_sps: int | None
) -> _native.kernel:
    """The block's kernel, which takes the link's own rate."""
    output_sps, inner = rates.checked_sps(link, "output_sps", output_sps), at_working_rate(link)
    kernel = fiber(inner, seed, noise, steps, removals=[coupled_scope.for_any_receiver(compensate)])
    stages = [kernel, receiver_noise.stage(inner, seed, noise), *front_end(inner, seed, compensate)]
    whole = _native.cascade(stages, kernel.margins[0])
    if link.sps == inner.sps == output_sps:
        return whole
    wiring = Wiring([rates.waveform_port(signal_of(link))])
    wires = wiring.add(whole, rates.add_resamplers(wiring, signal_of(link), inner.sps, [0]))
    return wiring.pipeline(rates.add_resamplers(wiring, signal_of(inner), output_sps, wires))
