# SPDX-License-Identifier: GPL-3.0-or-later
"""What every channel model offers: the kernels of a link, and what of them a receiver is given."""

import abc
import dataclasses
import warnings
from collections.abc import Sequence
from typing import ClassVar

from .. import _checks, _native
from .._design import coupled_scope, rates, transmitter_end
from .._design.coupled_bound import Removal
from .._design.front_end import Arrival
from .._design.front_end import stages as front_end_stages
from .._design.split_step import DEFAULT_ACCURACY_DB, Stepping
from .._model.line import Line
from .._model.link import Link, already_warned, at_sps, grid_of, line_at_carrier, line_of, signal_of
from .._model.pulses import RRC
from .._receivers.entry import View

NEIGHBOUR_FIELDS = {"interferers", "interferer_power_dbm", "spacing_hz", "own_channel"}


def check_powers(link: Link, powers_dbm: Sequence[float]) -> None:
    with already_warned():
        for power_dbm in (max(powers_dbm), min(powers_dbm)):
            link.replace(power_dbm=power_dbm)


@dataclasses.dataclass(frozen=True)
class Channel(abc.ABC):
    kind: ClassVar[str]  # its name in flags and files
    label: ClassVar[str]  # and in figures
    disperses: ClassVar[bool] = True  # if not, each sample depends on no other
    has_band: ClassVar[bool] = False  # all channels in one field, for `View.BAND`

    accuracy_db: float | None = None
    steps: int | None = None
    bandwidth_hz: float | None = None

    def __post_init__(self) -> None:
        (accuracy_db, steps), bandwidth_hz = self.stepping.checked(), self.bandwidth_hz
        if bandwidth_hz is not None:
            bandwidth_hz = _checks.real("bandwidth_hz", bandwidth_hz, 1e-3, 1e18)
        vars(self).update(accuracy_db=accuracy_db, steps=steps, bandwidth_hz=bandwidth_hz)

    @property
    def stepping(self) -> Stepping:
        return Stepping(self.accuracy_db, self.steps)

    @abc.abstractmethod
    def kernels(self, link: Link, seed: int) -> tuple[list[_native.map], int]:
        """From the modulators to the receiver's input, for a link `as_sent`; and the samples by
        which they run in and out past a stream's ends."""

    def as_sent(self, link: Link) -> Link:
        """The link at the rate, and with the channels, that it simulates."""
        return link

    def tabulated(self, link: Link, seed: int) -> _native.map | None:
        """The modulators and `kernels` as one look-up, where a table can do it."""
        return None

    def is_long(self, link: Link) -> bool:
        """Whether a start is costly: the fibre has several stages of frames, or very long ones."""
        return False

    def why_unused(self, field: str, link: Link) -> str | None:
        """Why one of `NEIGHBOUR_FIELDS` has no effect on the channel under test."""
        if link.eta or (line_of(link).elements and grid_of(link).is_wideband):
            return None
        return f"on the {self.kind} channel the others reach this one only by the Kerr effect"

    def check_runnable(
        self,
        link: Link,
        powers_dbm: Sequence[float],
        views: Sequence[View] = (View.COMPENSATED,),
        removals: Sequence[Removal] = (coupled_scope.EDC,),
    ) -> None:
        """Refuses now what would otherwise fail at some later power, and gives the warnings."""
        check_powers(link, powers_dbm)
        if View.BAND in views and not self.has_band:
            raise ValueError(f"channel: dbp-full needs split-step; the {self.kind} one has no band")
        if View.BAND in views and link.front_end:
            raise ValueError(
                "front_end: dbp-full needs the whole band, and a front end passes one channel; use "
                "dbp:N"
            )
        if link.transmitter:
            transmitter_end.modulator_stages(self.as_sent(link))
        for view in dict.fromkeys(views):
            self.front_end(link, 0, view)
        self.kernels(self.as_sent(link.replace(power_dbm=max(powers_dbm))), 0)
        self._warn_of_error(self.as_sent(link), powers_dbm, removals)
        if ignored := [name for name, is_given in self._unused(link).items() if is_given]:
            warnings.warn(
                f"{', '.join(ignored)}: ignored, as the channel is not split-step; choose that "
                "with --channel",
                stacklevel=2,
            )

    def _warn_of_error(  # noqa: B027 (an exact model has none)
        self, link: Link, powers_dbm: Sequence[float], removals: Sequence[Removal]
    ) -> None:
        """Of what the model leaves out, after receivers with those `removals`."""

    def _unused(self, link: Link) -> dict[str, object]:
        """What it ignores, each with whether that was given."""
        return {}

    @property
    def _has_accuracy(self) -> bool:
        return self.accuracy_db not in (None, DEFAULT_ACCURACY_DB)

    def front_end(self, link: Link, seed: int, view: View) -> list[_native.map]:
        """The kernels from the line's end to that view of it."""
        if view == View.BAND:
            return []
        sps = self.link_in(link, view).sps
        return self.demultiplexing(link, seed, view == View.COMPENSATED, sps)

    def demultiplexing(
        self, link: Link, seed: int, compensate: bool, sps: int
    ) -> list[_native.map]:
        """From the line's end to the channel under test, aligned with its symbols, at that rate."""
        if (link := self.as_sent(link)).front_end:
            elements = front_end_stages(link, self._arrival(link), compensate, sps)
            return self._demultiplexer(link, seed, False) + elements
        kernels = self._demultiplexer(link, seed, compensate)
        return [*kernels, rates.resampler(signal_of(link), sps)] if sps != link.sps else kernels

    def _demultiplexer(self, link: Link, seed: int, compensate: bool) -> list[_native.map]:
        return []

    def _arrival(self, link: Link) -> Arrival:
        return Arrival(self.disperses)

    def link_in(self, link: Link, view: View) -> Link:
        """The link at the rate of a receiver with that view."""
        if view == View.DISPERSED and link.pulse == RRC:  # only that pulse is sure to fit
            return at_sps(link, 2)
        return self.as_sent(link) if view == View.BAND else link

    def line_to_undo(self, link: Link) -> Line:
        line = line_at_carrier(link)
        return line if self.disperses else line.with_dispersion_times(0, 0)
