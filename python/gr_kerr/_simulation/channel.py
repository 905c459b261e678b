# SPDX-License-Identifier: GPL-3.0-or-later
"""Which channel a link is simulated on, and what of it a receiver is given."""

import dataclasses
import warnings
from collections.abc import Iterable, Sequence

from .. import _checks, _native
from .._design import (
    coupled,
    coupled_scope,
    frames,
    memoryless,
    rates,
    receiver_noise,
    split_step,
    wdm,
)
from .._design.coupled_bound import Removal
from .._design.split_step import DEFAULT_ACCURACY_DB, Stepping
from .._model.line import Line
from .._model.link import (
    Link,
    already_warned,
    at_sps,
    beyond_the_paper,
    budget_of,
    line_at_carrier,
    line_of,
    signal_of,
)
from .._model.pulses import RRC
from .._receivers import user_code
from .._receivers.entry import Receiver, View

KINDS = MEMORYLESS, SPLIT_STEP, COUPLED = ("memoryless", "split-step", "coupled")


def removals_of(receivers: Iterable[Receiver]) -> list[Removal]:
    """A user's own may do all that a receiver of one channel can, and some that are given the
    compensated channel follow its phase."""
    return [
        Removal(
            spm=entry.compensator.steps is not None or user_code.is_users(entry.name),
            slow_phase=bool(entry.recovery.tracks) or entry.view == View.COMPENSATED,
        )
        for entry in receivers
    ]


def _check_powers(link: Link, powers_dbm: Sequence[float]) -> None:
    with already_warned():
        for power_dbm in (max(powers_dbm), min(powers_dbm)):
            link.replace(power_dbm=power_dbm)


def is_too_wide(link: Link) -> bool:
    """Whether it is a Nyquist link whose sps could not hold its band."""
    return link.pulse == RRC and link.sps < wdm.least_sps(link)


def fiber_kind(link: Link, powers_dbm: Sequence[float], removals: Sequence[Removal]) -> str:
    """Split-step, unless the link's sps could not hold its band and there is no need to."""
    if not is_too_wide(link):
        return SPLIT_STEP
    _check_powers(link, powers_dbm)
    return COUPLED if coupled_scope.is_valid_for(link, powers_dbm, removals) else SPLIT_STEP


def usual_kind(link: Link, powers_dbm: Sequence[float], removals: Sequence[Removal]) -> str:
    return fiber_kind(link, powers_dbm, removals) if beyond_the_paper(link) else MEMORYLESS


def _needs_no_band(link: Link) -> bool:
    """Back to back, whether the neighbours cannot reach the own channel, and 2 sps hold it."""
    if link.spans or not (width_hz := signal_of(link).occupied_hz):
        return False
    drift_hz = abs(link.frequency_offset_hz) + link.linewidth_hz
    is_clear = not link.interferers or width_hz + abs(link.frequency_offset_hz) <= link.spacing_hz
    return is_clear and width_hz / 2 + drift_hz < link.symbol_rate


@dataclasses.dataclass(frozen=True)
class Channel:
    kind: str = MEMORYLESS
    accuracy_db: float | None = None
    steps: int | None = None
    bandwidth_hz: float | None = None

    def __post_init__(self) -> None:
        accuracy_db, steps = self.stepping.checked()
        kind, bandwidth_hz = _checks.choice("channel", self.kind, KINDS), self.bandwidth_hz
        if bandwidth_hz is not None:
            bandwidth_hz = _checks.real("bandwidth_hz", bandwidth_hz, 1e-3, 1e18)
        vars(self).update(
            kind=kind, accuracy_db=accuracy_db, steps=steps, bandwidth_hz=bandwidth_hz
        )

    @property
    def stepping(self) -> Stepping:
        return Stepping(self.accuracy_db, self.steps)

    def check_runnable(
        self,
        link: Link,
        powers_dbm: Sequence[float],
        views: Sequence[View] = (View.COMPENSATED,),
        removals: Sequence[Removal] = (coupled_scope.EDC,),
    ) -> None:
        """Refuses now what would otherwise fail at some later power, and gives the warnings."""
        _check_powers(link, powers_dbm)
        if self.kind == SPLIT_STEP:
            if is_too_wide(sent := self.as_sent(link)) and not coupled_scope.obstacle(sent):
                worst = coupled_scope.worst(sent, powers_dbm, removals)
                sent = sent.replace(power_dbm=worst.power_dbm)  # for the advice
            wdm.check_grid(sent)
        if View.BAND in views and self.kind != SPLIT_STEP:
            raise ValueError(f"channel: dbp-full needs split-step; the {self.kind} one has no band")
        for view in views:
            self.front_end(link, 0, view)
        self.line(link.replace(power_dbm=max(powers_dbm)), 0)
        if self.kind == COUPLED:
            coupled_scope.warn_of_error(self.as_sent(link), powers_dbm, removals, steps=self.steps)
        given = {
            "beta2_ps2_km": link.beta2_ps2_km,
            "slope_ps_nm2_km": link.slope_ps_nm2_km,
            "the route's dispersion": link.route and line_of(link).is_dispersive,
            "accuracy_db": self.accuracy_db not in (None, DEFAULT_ACCURACY_DB),
            "steps": self.steps,
            "bandwidth_hz": self.bandwidth_hz,
        }
        unused = {MEMORYLESS: given, COUPLED: ("accuracy_db", "bandwidth_hz")}.get(self.kind, ())
        if ignored := [name for name in unused if given[name]]:
            warnings.warn(
                f"{', '.join(ignored)}: ignored, as the channel is not split-step; choose that "
                "with --channel",
                stacklevel=2,
            )

    def leaves_out_the_band(self, link: Link) -> bool:
        return self.kind == SPLIT_STEP and self.bandwidth_hz is None and _needs_no_band(link)

    def as_sent(self, link: Link) -> Link:
        """The link as the line's input holds it."""
        if self.leaves_out_the_band(link):
            with already_warned():
                return link.replace(interferers=0, own_channel=None, sps=2)
        return coupled.at_working_rate(link) if self.kind == COUPLED else link

    def line(self, link: Link, seed: int) -> tuple[list[_native.map], int]:
        """Its kernels, and the samples by which they run in and out past a stream's ends."""
        link = self.as_sent(link)
        kernels, run_in = self._fibre(link, seed)
        if (
            self.kind != MEMORYLESS and budget_of(link).receiver_noise_w_hz
        ):  # that one holds its own
            kernels.append(receiver_noise.stage(link, seed))
        return kernels, run_in

    def _fibre(self, link: Link, seed: int) -> tuple[list[_native.map], int]:
        tails = 2 * signal_of(link).pulse_reach * link.sps  # the pulse's and its matched filter's
        if self.kind == COUPLED:
            # `check_runnable` warns of its error, for the receivers that there are.
            kernel = coupled.fiber(link, seed, True, self.steps, removals=())
            return [kernel], tails + 2 * frames.edge_periods(
                signal_of(link), line_at_carrier(link)
            ) * link.sps
        if self.kind == MEMORYLESS:
            return [memoryless.channel(link, seed)], tails
        if beyond_the_paper(link):
            kernels, run_in = split_step.filled_launch_and_fiber(link, seed, self.stepping)
            return kernels, run_in + tails
        return split_step.launch_and_fiber(link, seed, True, self.stepping)

    def front_end(self, link: Link, seed: int, view: View) -> list[_native.map]:
        """The kernels from the line's end to that view of it."""
        if view == View.BAND:
            return []
        sps = self.link_in(link, view).sps
        return self.demultiplexing(link, seed, view == View.COMPENSATED, sps)

    def demultiplexing(
        self, link: Link, seed: int, compensate: bool, sps: int
    ) -> list[_native.map]:
        """From the line's end to the own channel, aligned with its symbols, at that rate."""
        link, kernels = self.as_sent(link), []
        if self.kind == SPLIT_STEP:
            kernels = split_step.front_end(link, seed, self.bandwidth_hz, compensate)
        elif self.kind == COUPLED:
            kernels = coupled.front_end(link, seed, compensate)
        return [*kernels, rates.resampler(signal_of(link), sps)] if sps != link.sps else kernels

    def link_in(self, link: Link, view: View) -> Link:
        """The link as a receiver with that view sees it."""
        if view == View.BAND and self.kind == SPLIT_STEP:
            return self.as_sent(link)
        if view != View.DISPERSED:
            return link
        return at_sps(link, 2) if link.pulse == RRC else link  # only that pulse is sure to fit

    def line_to_undo(self, link: Link) -> Line:
        line = line_at_carrier(link)
        return line.with_dispersion_times(0, 0) if self.kind == MEMORYLESS else line
