# SPDX-License-Identifier: GPL-3.0-or-later
"""Transmitters."""

from .. import _native
from .._design import transmit, transmitter_end
from .._model.link import Link, grid_of
from .link_block import LinkBlock


class symbol_source(LinkBlock):
    """Random symbols, drawn with the link's probabilities; or a PRBS.

    Out: uint8 indices into `link.points`, of shape (symbols,), X and Y in turn. `process` takes
        their count, which includes both polarisations.

    Args:
        link: Gives the constellation and its probabilities.
        seed: An integer. One seed gives each channel an independent sequence.
        channel: 0 is the channel under test. From 1 they are the interferers, which follow the
            link's interferer fields.
        period: Symbols, of X and Y together, after which the sequence repeats; 0 never repeats.
        prbs: "prbs7", "prbs9", "prbs10", "prbs11", "prbs13", "prbs15", "prbs20", "prbs23" or
            "prbs31" sends that sequence's bits, the most significant of each symbol first. Seed 0
            starts it with all ones; other seeds and channels start elsewhere.
    """

    def __init__(
        self,
        link: Link,
        seed: int = 0,
        *,
        channel: int = 0,
        period: int = 0,
        prbs: str | None = None,
    ) -> None:
        def design(link: Link) -> _native.kernel:
            if prbs is None:
                return transmit.symbol_source(grid_of(link), seed, channel, period)
            return transmit.prbs_source(grid_of(link), prbs, seed, channel, period)

        super().__init__(link, design)


class modulator(LinkBlock):
    """Maps symbols to points, and shapes their pulses at the launch power.

    The pulse of symbol k is centred on sample (k + 1/2) sps - 1/2. Channel 0 then passes the
    link's `transmitter`, after which the launch power is restored.

    In: uint8 indices into `link.points`, of shape (symbols,), X and Y in turn.
    Out: the field, complex64 in sqrt(W), of shape (samples,), or (samples, 2) with two
        polarisations, at `link.sps` samples per symbol.

    Args:
        link: Gives the constellation, the pulse, the transmitter and the launch power.
        channel: 0 is the channel under test. From 1 they are the interferers, which follow the
            link's interferer fields.
    """

    def __init__(self, link: Link, *, channel: int = 0) -> None:
        super().__init__(link, lambda link: transmitter_end.modulator(link, channel))
        self._channel = channel

    def _alphabet(self, link: Link) -> int:
        return len(grid_of(link).transmitter(self._channel).signal.points)


class pulse_shaper(LinkBlock):
    """Shapes the pulses of any complex points: `modulator` without the mapping.

    In: complex64 of shape (symbols,), X and Y in turn. Points of unit mean energy give the launch
        power; they are not rescaled.
    Out: the field, complex64 in sqrt(W), of shape (samples,), or (samples, 2) with two
        polarisations, at `link.sps` samples per symbol.

    Args:
        link: Gives the pulse, the launch power, and channel 0's transmitter, whose levels are set
            for the link's own constellation.
        channel: 0 is the channel under test. From 1 they are the interferers, which follow the
            link's interferer fields.
    """

    def __init__(self, link: Link, *, channel: int = 0) -> None:
        super().__init__(link, lambda link: transmitter_end.pulse_shaper(link, channel))
