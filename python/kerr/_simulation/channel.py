# SPDX-License-Identifier: GPL-3.0-or-later
"""Which channel a link is simulated on, and what of it a receiver is given."""

import dataclasses
import warnings
from collections.abc import Sequence

from .. import _checks, _native
from .._design import memoryless, rates, split_step, wdm
from .._design.split_step import DEFAULT_ACCURACY_DB, Stepping
from .._model.link import Link, beyond_the_paper, pulse_reach
from .._model.own_channel import alone
from .._model.pulses import RRC
from .._model.route import is_dispersive
from .._receivers.entry import View

KINDS = MEMORYLESS, SPLIT_STEP = ("memoryless", "split-step")


def usual_kind(link: Link) -> str:
    return SPLIT_STEP if beyond_the_paper(link) else MEMORYLESS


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
        self, link: Link, powers_dbm: Sequence[float], views: Sequence[View] = (View.COMPENSATED,)
    ) -> None:
        """Refuses now what would otherwise fail at some later power, and gives the warnings."""
        link.replace(power_dbm=min(powers_dbm))
        if self.kind == SPLIT_STEP:
            wdm.check_grid(link)
        for view in views:
            self.front_end(link, 0, view)
        self.line(link.replace(power_dbm=max(powers_dbm)), 0)
        given = {
            "beta2_ps2_km": link.beta2_ps2_km,
            "slope_ps_nm2_km": link.slope_ps_nm2_km,
            "the route's dispersion": link.route and is_dispersive(link),
            "accuracy_db": self.accuracy_db not in (None, DEFAULT_ACCURACY_DB),
            "steps": self.steps,
            "bandwidth_hz": self.bandwidth_hz,
        }
        if self.kind == MEMORYLESS and (ignored := [name for name in given if given[name]]):
            warnings.warn(
                f"{', '.join(ignored)}: ignored, as the channel is not split-step", stacklevel=2
            )

    def line(self, link: Link, seed: int) -> tuple[list[_native.map], int]:
        """Its kernels, and the samples by which they run in and out past a stream's ends."""
        tails = 2 * pulse_reach(link) * link.sps  # the pulse's and its matched filter's
        if self.kind == MEMORYLESS:
            return [memoryless.channel(link, seed)], tails
        if beyond_the_paper(link):
            kernels, run_in = split_step.filled_line(link, seed, self.stepping)
            return kernels, run_in + tails
        return split_step.line(link, seed, True, self.stepping)

    def front_end(self, link: Link, seed: int, view: View) -> list[_native.map]:
        """The kernels from the line's end to that view of it."""
        kernels = []
        if view == View.BAND and self.kind == MEMORYLESS:
            raise ValueError("channel: dbp-full needs split-step; the memoryless one has no band")
        if view != View.BAND and self.kind == SPLIT_STEP:
            kernels = self.demultiplexing(link, seed, view == View.COMPENSATED)
        if (sps := self.link_in(link, view).sps) != link.sps:
            kernels.append(rates.resampler(link, sps))
        return kernels

    def demultiplexing(self, link: Link, seed: int, compensate: bool) -> list[_native.map]:
        """From the fibre's end to the own channel, aligned with its symbols, at the link's rate."""
        return split_step.front_end(link, seed, self.bandwidth_hz, compensate)

    def link_in(self, link: Link, view: View) -> Link:
        """The link as a receiver with that view sees it."""
        if view != View.DISPERSED:
            return link
        sps = 2 if link.pulse == RRC else link.sps  # only that pulse is sure to fit
        return alone(link, self.kind != MEMORYLESS, sps=sps)
