# SPDX-License-Identifier: GPL-3.0-or-later
"""The coupled-channel split-step method: one channel of a wide band, at a cost that is linear in
the channels. It has SPM and XPM but no four-wave mixing; `coupled_channel` gives its equation."""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from .. import _checks, _native
from .._model.dispersion import Dispersion
from .._model.elements import Filter, Pdl
from .._model.grid import Grid
from .._model.link import Link, at_sps, grid_of, line_at_carrier, line_of, signal_of
from .._model.power_map import PowerMap, power_map
from . import (
    birefringence,
    coupled_neighbours,
    coupled_scope,
    coupled_span,
    lasers,
    lumped,
    rates,
    receiver_noise,
    split_step_cost,
    wdm,
)
from . import front_end as ends
from .coupled_bound import Removal
from .coupled_span import SpanPlan
from .lumped import Lumped
from .split_step import MAX_SPAN_STEPS, MAX_STEPS
from .wiring import Wiring

_MOST_PERIODS = 2**21  # of a frame
_MOST_XPM_TERMS = 2**22
_SAMPLES = 8  # an XPM term's column
_LEAST_DRAWN_NOISE = 0.004  # of a neighbour's power; below it, that only raises the power


def at_working_rate(link: Link) -> Link:
    return at_sps(link, coupled_span.working_sps(signal_of(link)))


class _Join(NamedTuple):
    """What the channel under test meets between two fibres: a response, and then noise."""

    response: Lumped | None = None
    noise_w_hz: float = 0.0


def _plans(powers: PowerMap, steps: int | None, is_plain: bool) -> list[SpanPlan]:
    spans = powers.spans
    counts = {span: steps or coupled_span.steps_for(span) for span in powers.span_counts}
    if max(counts.values()) > MAX_SPAN_STEPS or sum(counts[span] for span in spans) > MAX_STEPS:
        raise ValueError(
            f"steps: this link needs up to {max(counts.values())} per span, and the limits are "
            f"{MAX_SPAN_STEPS} per span and {MAX_STEPS} in all; lower power_dbm, symbol_rate or "
            "spans"
        )
    plans = {span: coupled_span.plan(span, count, is_plain) for span, count in counts.items()}
    if sum(len(plans[span].xpm_terms.step) for span in spans) > _MOST_XPM_TERMS:
        raise ValueError("interferers, spans, steps: together they are too many; lower one")
    return [plans[span] for span in spans]


def _turns(powers: PowerMap, plans: list[SpanPlan]) -> np.ndarray:
    """Each channel's `DispersionTurns` from the launch to each span's start, and to the end."""
    each = [
        np.array(plan.turns) * span.fiber.km for span, plan in zip(powers.spans, plans, strict=True)
    ]
    return np.cumsum([0 * each[0], *each], axis=0)


def _joins(powers: PowerMap, matrices: Iterator[np.ndarray], noise: float) -> list[list[_Join]]:
    """Of each gap. The first has no response. `noise` is a factor on the ASE."""
    alone, gaps = powers.grid.alone(), []
    for gap in powers.gaps:
        joins = [_Join()]
        for each in gap:
            if isinstance(each.element, Filter | Pdl):
                is_pdl = isinstance(each.element, Pdl)
                response = Lumped(jones=next(matrices)) if is_pdl else lumped.filtering(alone, each)
                if (last := joins[-1].response) and not joins[-1].noise_w_hz:
                    joins[-1] = _Join(last.then(response))
                else:
                    joins.append(_Join(response))
            added_w_hz = joins[-1].noise_w_hz + noise * each.ase_w_hz[0]
            joins[-1] = joins[-1]._replace(noise_w_hz=added_w_hz)
        gaps.append(joins)
    return gaps


def _frame(powers: PowerMap, turns: np.ndarray, joins: list[list[_Join]]) -> tuple[int, int]:
    """Its periods, and those that are spoilt at each end."""
    grid, signal = powers.grid, powers.grid.signal
    edges, rates = grid.widths_hz / signal.symbol_rate / 2, coupled_neighbours.rates_of(grid)
    edge = (1 + signal.rolloff) / 2
    spreads = 2 * abs(turns[:, 1]) * edges + 3 * abs(turns[:, 2]) * edges**2
    walked = abs(np.diff(turns[:, 0], axis=0)).max() / 2
    # A neighbour's symbols wrap round as far as it walks and has spread, and the channel under test
    # then carries that inwards, over what is left of the link.
    left = abs(turns[-1, 1:, 0] - turns[:, 1:, 0]) @ [2 * edge, 3 * edge**2]
    spread = 2 * np.ptp(turns[:, 1, 0]) * edge + 3 * np.ptp(turns[:, 2, 0]) * edge**2
    reach = max(
        spread, (spreads.max(axis=1) + left).max() + walked + np.diff(spreads, axis=0).max()
    )
    reach += birefringence.reach_samples(powers.line, signal.sample_rate) / signal.sps
    reach += max(min(s.pulse_reach, 64) / rate for s, rate in zip(grid.signals, rates, strict=True))
    responses = (join.response for gap in joins for join in gap if join.response)
    reach += math.hypot(*(each.reach_samples(signal.symbol_rate) for each in responses))
    overlap = math.ceil(reach + 3 * math.sqrt(spread) + 32)
    periods = 2 ** math.ceil(math.log2(max(2048, 7 * overlap)))
    if periods > _MOST_PERIODS:
        raise ValueError(
            f"interferers, spacing_hz, span_km, spans: these need a memory of {overlap} symbols "
            f"each way, and the limit is {_MOST_PERIODS // 7}"
        )
    return periods, overlap


def _xpm_terms(
    grid: Grid, plan: SpanPlan, start: np.ndarray, noise_w_hz: np.ndarray, km: float, periods: int
) -> np.ndarray:
    """Rows of `coupled_channel::xpm_term`, up to `end`. `start` is the turns at the fibre's input,
    and `noise_w_hz` each channel's ASE there."""
    terms, pols = plan.xpm_terms, grid.signal.polarizations
    at_km, channel = plan.nonlinear_km[terms.step], terms.channel
    per_km = np.array(plan.turns)[:, channel]
    early = np.rint(start[0, channel] + per_km[0] * km / 2)
    turns = start[:, channel] + per_km * at_km - np.outer([1, 0, 0], early)
    # The noise that a neighbour has gathered modulates the channel under test too.
    powers_w = grid.powers_w[channel]
    added = noise_w_hz[channel] * grid.symbol_rates[channel] * pols / powers_w
    is_drawn = added >= _LEAST_DRAWN_NOISE
    samples = coupled_neighbours.samples_for(grid, channel, terms.band, periods)
    most_bins = np.minimum(samples, periods * grid.signal.sps) / 2 - 1
    columns = (
        channel - 1,
        early,
        np.where(is_drawn, 1, np.sqrt(1 + added)),
        is_drawn * added * powers_w / pols,
        ~terms.is_last.astype(bool),
        *turns,
        samples,
        np.minimum(np.ceil(terms.band * periods) + 64, most_bins),
        terms.rad_per_watt,
        terms.nepers,
        per_km[0] * (terms.start_km - at_km),
        per_km[0] * (terms.end_km - at_km),
    )
    return np.stack(np.broadcast_arrays(*columns), axis=1)


def _steps(
    powers: PowerMap,
    plans: list[SpanPlan],
    turns: np.ndarray,
    joins: list[list[_Join]],
    plates: np.ndarray,
    noise: float,
) -> tuple[np.ndarray, list[Lumped]]:
    """Rows of `coupled_channel::step`, and the responses that they count. White noise is the same
    after any dispersion, so a gap's last is added at the next nonlinear step. Noise that is ahead
    of a response joins the fibre's last step, whose Kerr phase is the least."""
    signal, rows, terms, numbers = powers.grid.signal, list[np.ndarray](), 0, dict[Lumped, int]()
    spans = zip(powers.spans, plans, strict=True)
    for span, start, gap, passed in zip([*spans, None], turns, joins, plates, strict=True):
        if rows and len(gap) > 1:
            rows[-1][-1, 5] += gap[0].noise_w_hz
            gap = gap[1:]
        count = len(span[1].nonlinear_km) if span else 1
        steps = np.zeros((len(gap) - 1 + count, 8))
        steps[:, :3], steps[:, 3], steps[:, 4] = start[:, 0], passed, terms
        for step, (response, noise_w_hz) in zip(steps, gap, strict=False):
            step[5], step[7] = (
                noise_w_hz,
                numbers.setdefault(response, len(numbers) + 1) if response else 0,
            )
        if span:
            (passage, plan), inside = span, steps[len(gap) - 1 :]
            inside[:, :3] += np.outer(plan.nonlinear_km, np.array(plan.turns)[:, 0])
            inside[:, 4] += np.cumsum(np.bincount(plan.xpm_terms.step, minlength=count))
            inside[:, 6], terms = plan.rad_per_watt, terms + len(plan.xpm_terms.step)
            for place, w_hz in lumped.raman_noise(passage, plan.rad_per_watt):
                inside[place, 5] += noise * w_hz
        rows.append(steps)
    table = np.vstack(rows)
    table[:, :3] = np.diff(table[:, :3], axis=0, prepend=0) * signal.sps ** np.arange(1, 4)
    table[:, 5] *= signal.sample_rate
    return table, [*numbers]


def _joneses(joins: list[list[_Join]]) -> list[np.ndarray]:
    """The product of the PDL's matrices, at each fibre's input."""
    products = [np.eye(2)]
    for gap in joins[:-1]:
        products.append(products[-1])
        for response, _ in gap:
            if response and response.jones is not None:
                products[-1] = response.jones @ products[-1]
    return products[1:]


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
    line, seed = line_of(link), _checks.seed(seed)
    grid = grid_of(link) if line.elements else grid_of(link).alone()
    powers, has_pdl = power_map(grid, line.or_idle()), bool(line.of_kind(Pdl))
    steps = None if steps is None else _checks.integer("steps", steps, 1, MAX_SPAN_STEPS)
    lumped.check_edges(line, link.sample_rate)
    plans = _plans(powers, steps, is_plain)
    # Here the ASE has the carrier's own photon energy on any grid, as released seeds have it.
    noise_factor = noise * (grid.centre_hz + grid.offset_hz) / grid.carriers_hz[0]
    turns = _turns(powers, plans)
    joins = _joins(powers, iter(lumped.pdl_matrices(powers, seed)), noise_factor)
    periods, overlap = _frame(powers, turns, joins)
    if removals:
        coupled_scope.warn_of_error(link, [link.power_dbm], removals, noise, steps)
    neighbours, xpm_terms = coupled_neighbours.Neighbours(grid, seed, periods), []
    pulses_behind = cache(neighbours.pulses_behind)
    for k, (span, plan) in enumerate(zip(powers.spans, plans, strict=True)):
        noise_w_hz = noise_factor * powers.ase_before_w_hz[k]
        rows = _xpm_terms(grid, plan, turns[k], noise_w_hz, span.fiber.km, periods)
        pulses = pulses_behind(span.before.passbands)[plan.xpm_terms.channel - 1]
        xpm_terms.append(np.c_[rows, pulses, np.full(len(rows), has_pdl * (k + 1))])
    samples = sum(rows[:, _SAMPLES].sum() for rows in xpm_terms)
    samples += sum(len(plan.nonlinear_km) for plan in plans) * periods * link.sps
    split_step_cost.warn_if_coupled_is_slow(link, samples / (periods - 2 * overlap))
    plates = birefringence.span_plates(powers.line, link.sample_rate, seed)
    if has_pdl:  # which makes the state of polarisation count
        plates = [birefringence.at_carrier(p, grid.offset_hz / link.sample_rate) for p in plates]
    if powers.gain != 1 or powers.tilts_per_hz[-1]:
        joins[-1].append(_Join(lumped.scaling(powers.gain, powers.tilts_per_hz[-1])))
    passed = np.cumsum([0, *map(len, plates)])
    table, responses = _steps(powers, plans, turns, joins, passed, noise_factor)
    kernel = _native.coupled_channel(
        (periods * link.sps, overlap * link.sps),
        *(link.sps, link.polarizations, neighbours.pulses, neighbours.rows, neighbours.clocks),
        *(table, np.vstack(xpm_terms), np.vstack(plates), seed),
        [each.tables(periods * link.sps, link.sample_rate) for each in responses],
        _joneses(joins) if has_pdl else [],
    )
    return lasers.around(kernel, link, seed, sending=True)


def front_end(link: Link, seed: int, compensate: bool) -> list[_native.map]:
    """The receiver's laser, behind the compensator as with the split-step channel. The link's own
    `front_end` comes after that, and must meet only the noise that the channel's filter passes."""
    dispersion = line_at_carrier(link).dispersion if compensate else Dispersion()
    last = (
        wdm.lone_filter(grid_of(link))
        if link.front_end
        else wdm.dispersion_filter(dispersion, signal_of(link))
    )
    return [lasers.around(last, link, seed, receiving=True)]


def channel(
    link: Link, seed: int, noise: bool, steps: int | None, compensate: bool, output_sps: int | None
) -> _native.kernel:
    """The block's kernel, which takes the link's own rate."""
    output_sps, inner = rates.checked_sps(link, "output_sps", output_sps), at_working_rate(link)
    kernel = fiber(inner, seed, noise, steps, removals=[coupled_scope.for_any_receiver(compensate)])
    arrival = ends.behind_lone_filter(link, noise)
    stages = [kernel, receiver_noise.stage(inner, seed, noise)]
    stages += front_end(inner, seed, compensate)
    if link.front_end and compensate:
        stages.append(ends.by_samples(inner, ends.compensated(inner, arrival)))
    last = ends.kernel(inner, arrival, output_sps) if link.front_end and not compensate else None
    whole = _native.cascade(stages, kernel.margins[0])
    if link.sps == inner.sps == output_sps and not last:
        return whole
    wiring = Wiring([rates.waveform_port(signal_of(link))])
    wires = wiring.add(whole, rates.add_resamplers(wiring, signal_of(link), inner.sps, [0]))
    if last:
        return wiring.pipeline(wiring.add(last, wires))
    return wiring.pipeline(rates.add_resamplers(wiring, signal_of(inner), output_sps, wires))
