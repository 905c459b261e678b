# SPDX-License-Identifier: GPL-3.0-or-later
"""The three channel models, and the table of them."""

from collections.abc import Sequence

from .. import _checks, _native
from .._design import coupled, coupled_scope, frames, memoryless, receiver_noise, split_step, wdm
from .._design.coupled_bound import Removal
from .._design.front_end import Arrival, behind_demux, behind_lone_filter
from .._model.link import (
    Link,
    already_warned,
    budget_of,
    fields_for_one_channel,
    grid_of,
    line_at_carrier,
    line_of,
    signal_of,
)
from .._model.pulses import RRC
from .._receivers.entry import View
from .channel import Channel, check_powers


def is_too_wide(link: Link) -> bool:
    """Whether it is a Nyquist link whose sps could not hold its band."""
    return link.pulse == RRC and link.sps < wdm.least_sps(link)


def _tail_samples(link: Link) -> int:
    """How far a pulse reaches past its symbol, after its matched filter."""
    return 2 * signal_of(link).pulse_reach * link.sps


def _noise_loading(link: Link, seed: int) -> list[_native.map]:
    return [receiver_noise.stage(link, seed)] if budget_of(link).receiver_noise_w_hz else []


class Memoryless(Channel):
    kind, label, disperses = "memoryless", "memoryless channel", False

    def kernels(self, link: Link, seed: int) -> tuple[list[_native.map], int]:
        return [memoryless.channel(link, seed)], _tail_samples(link)

    def tabulated(self, link: Link, seed: int) -> _native.map | None:
        return memoryless.tabulated(link, seed)

    def why_unused(self, field: str, link: Link) -> str | None:
        if field == "spacing_hz" and not grid_of(link).is_wideband:
            return "the memoryless channel has no grid"
        return super().why_unused(field, link)

    def _unused(self, link: Link) -> dict[str, object]:
        return {
            "beta2_ps2_km": link.beta2_ps2_km,
            "slope_ps_nm2_km": link.slope_ps_nm2_km,
            "the route's dispersion": link.route and line_of(link).is_dispersive,
            "accuracy_db": self._has_accuracy,
            "steps": self.steps,
            "bandwidth_hz": self.bandwidth_hz,
        }


class SplitStep(Channel):
    kind = label = "split-step"
    has_band = True

    def kernels(self, link: Link, seed: int) -> tuple[list[_native.map], int]:
        is_filled = not signal_of(link).isolates_symbols
        kernels, run_in = split_step.launch_and_fiber(link, seed, True, self.stepping, is_filled)
        return kernels + _noise_loading(link, seed), run_in + _tail_samples(link)

    def _needs_no_band(self, link: Link) -> bool:
        """Back to back, whether the neighbours cannot reach the channel, and 2 sps hold it."""
        if (
            self.bandwidth_hz
            or line_of(link).elements
            or not (width_hz := signal_of(link).occupied_hz)
        ):
            return False
        offset_hz = abs(link.frequency_offset_hz)
        is_clear = not link.interferers or width_hz + offset_hz <= grid_of(link).slot_widths_hz[0]
        return is_clear and width_hz / 2 + offset_hz + link.linewidth_hz < link.symbol_rate

    def as_sent(self, link: Link) -> Link:
        if not self._needs_no_band(link):
            return link
        with already_warned():
            return link.replace(**fields_for_one_channel(link), sps=2)

    def is_long(self, link: Link) -> bool:
        return len(split_step.stages(grid_of(link), line_of(link))[1]) > 1

    def why_unused(self, field: str, link: Link) -> str | None:
        is_alone = self._needs_no_band(link)
        return "back to back the other channels do not reach this one" if is_alone else None

    def check_runnable(
        self,
        link: Link,
        powers_dbm: Sequence[float],
        views: Sequence[View] = (View.COMPENSATED,),
        removals: Sequence[Removal] = (coupled_scope.EDC,),
    ) -> None:
        if is_too_wide(sent := self.as_sent(link)) and not coupled_scope.obstacle(sent):
            check_powers(link, powers_dbm)  # the refusal's advice is for the worst of them
            sent = sent.replace(power_dbm=coupled_scope.worst(sent, powers_dbm, removals).power_dbm)
        wdm.check_grid(sent)
        super().check_runnable(link, powers_dbm, views, removals)

    def _demultiplexer(self, link: Link, seed: int, compensate: bool) -> list[_native.map]:
        return split_step.front_end(link, seed, self.bandwidth_hz, compensate)

    def _arrival(self, link: Link) -> Arrival:
        return behind_demux(link, self.bandwidth_hz)


class Coupled(Channel):
    kind = label = "coupled"

    def kernels(self, link: Link, seed: int) -> tuple[list[_native.map], int]:
        # `check_runnable` warns of its error, for the receivers that there are.
        kernel = coupled.fiber(link, seed, True, self.steps, removals=())
        spread = 2 * frames.edge_periods(signal_of(link), line_at_carrier(link)) * link.sps
        return [kernel, *_noise_loading(link, seed)], _tail_samples(link) + spread

    def as_sent(self, link: Link) -> Link:
        return coupled.at_working_rate(link)

    def is_long(self, link: Link) -> bool:
        return bool(link.interferers and link.spans)

    def why_unused(self, field: str, link: Link) -> str | None:
        if field == "spacing_hz" and not link.interferers:
            return "there are no interferers"
        return super().why_unused(field, link)

    def _warn_of_error(
        self, link: Link, powers_dbm: Sequence[float], removals: Sequence[Removal]
    ) -> None:
        coupled_scope.warn_of_error(link, powers_dbm, removals, steps=self.steps)

    def _unused(self, link: Link) -> dict[str, object]:
        return {"accuracy_db": self._has_accuracy, "bandwidth_hz": self.bandwidth_hz}

    def _demultiplexer(self, link: Link, seed: int, compensate: bool) -> list[_native.map]:
        return coupled.front_end(link, seed, compensate)

    def _arrival(self, link: Link) -> Arrival:
        return behind_lone_filter(link)


CHANNELS: dict[str, type[Channel]] = {
    model.kind: model for model in (Memoryless, SplitStep, Coupled)
}


def channel_named(kind: str) -> type[Channel]:
    return CHANNELS[_checks.choice("channel", kind, CHANNELS)]
