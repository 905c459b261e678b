# SPDX-License-Identifier: GPL-3.0-or-later
"""Transmitters and channels."""

from .._design import split_step, transmit, wdm
from .._design.split_step import DEFAULT_ACCURACY_DB
from .._model.link import Link
from .link_block import LinkBlock


class symbol_source(LinkBlock):
    """-> symbols, drawn by the priors.

    Channel 0 is the own one, and 1 onward are the interferers; one seed gives each an independent
    sequence. A `period` above 0 makes it repeat after that many symbols.
    """

    def __init__(self, link: Link, seed: int = 0, *, channel: int = 0, period: int = 0) -> None:
        super().__init__(link, lambda link: transmit.symbol_source(link, seed, channel, period))


class modulator(LinkBlock):
    """symbols -> waveform in sqrt(W). Channels from 1 use the link's interferer fields."""

    def __init__(self, link: Link, *, channel: int = 0) -> None:
        super().__init__(link, lambda link: transmit.modulator(link, channel))


class memoryless_channel(LinkBlock):
    """1 + interferers waveforms -> the first, and optionally the others, with SPM, XPM, noise."""

    def __init__(self, link: Link, seed: int = 0, noise: bool = True) -> None:
        super().__init__(link, lambda link: transmit.memoryless_channel(link, seed, noise))


class fiber(LinkBlock):
    """One wideband waveform -> the same after all spans and amplifiers, by the split-step method.

    The steps are chosen to keep the field's error below `accuracy_db` at the link's own launch
    power, unless `steps` fixes their number per span.
    """

    def __init__(
        self,
        link: Link,
        seed: int = 0,
        noise: bool = True,
        *,
        accuracy_db: float = DEFAULT_ACCURACY_DB,
        steps: int | None = None,
    ) -> None:
        super().__init__(link, lambda link: split_step.fiber(link, seed, noise, accuracy_db, steps))


class wdm_mux(LinkBlock):
    """1 + interferers waveforms -> one, each filtered and placed on the grid."""

    def __init__(self, link: Link) -> None:
        super().__init__(link, wdm.mux)


class wdm_demux(LinkBlock):
    """One wideband waveform -> the own channel, and optionally the others.

    The filter passes +-`bandwidth_hz` / 2; by default, the channel spacing.
    """

    def __init__(self, link: Link, *, bandwidth_hz: float | None = None) -> None:
        super().__init__(link, lambda link: wdm.demux(link, bandwidth_hz))


class dispersion_compensator(LinkBlock):
    """waveform -> waveform, with the dispersion of all spans undone over the whole band."""

    def __init__(self, link: Link) -> None:
        super().__init__(link, wdm.dispersion_compensator)


class split_step_channel(LinkBlock):
    """wdm_mux, fiber, dispersion_compensator and wdm_demux, with memoryless_channel's ports."""

    def __init__(
        self,
        link: Link,
        seed: int = 0,
        noise: bool = True,
        *,
        accuracy_db: float = DEFAULT_ACCURACY_DB,
        steps: int | None = None,
        bandwidth_hz: float | None = None,
    ) -> None:
        settings = seed, noise, accuracy_db, steps, bandwidth_hz
        super().__init__(link, lambda link: split_step.channel(link, *settings))
