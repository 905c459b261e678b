# SPDX-License-Identifier: GPL-3.0-or-later
"""The transmitters."""

from functools import lru_cache

import numpy as np

from .. import _checks, _native
from .._model.link import Link, beyond_the_paper, transmitter
from .._model.sent import Sent
from . import rates
from .wiring import Wiring, in_series


def _checked_channel(link: Link, channel: int) -> int:
    return _checks.integer("channel", channel, 0, link.interferers)


# A live change that keeps the priors gets the same kernel back, and so is no change to the source.
_cached_source = lru_cache(maxsize=512)(lambda *tables: _native.symbol_source(*tables))


def symbol_source(link: Link, seed: int, channel: int = 0, period: int = 0) -> _native.map:
    channel = _checked_channel(link, channel)
    priors = tuple(transmitter(link, channel).probabilities)
    period = _checks.integer("period", period, 0, 2**62)
    return _cached_source(priors, _checks.seed(seed), channel, period)


def modulator_stages(link: Link, channel: int = 0) -> list[_native.map]:
    """Symbols become amplitudes before a long pulse, because no byte stands for silence."""
    sender = transmitter(link, _checked_channel(link, channel))
    amplitudes = np.sqrt(sender.power_w / link.polarizations) * sender.points
    if not beyond_the_paper(link):
        return [_native.pulse_shaper(amplitudes, link.pulse_samples)]
    return [_native.pulse_shaper(amplitudes, [1]), rates.shaping_filter(link)]


def modulator(link: Link, channel: int = 0) -> _native.kernel:
    stages = modulator_stages(link, channel)
    return stages[0] if len(stages) == 1 else in_series(stages, link.polarizations)


def pulse_shaper(link: Link, channel: int = 0) -> _native.map:
    sender = transmitter(link, _checked_channel(link, channel))
    return rates.shaping_filter(link, np.sqrt(sender.power_w / link.polarizations))


def add_neighbours(wiring: Wiring, link: Link, seed: int) -> list[int]:
    """The interferers' sources and modulators. Returns the wires of their waveforms."""
    wires = []
    for channel in range(1, 1 + link.interferers):
        (symbols,) = wiring.add(symbol_source(link, seed, channel), [], link.polarizations)
        wires.append(wiring.add_series(modulator_stages(link, channel), symbols))
    return wires


def sent_by_seed(link: Link, seed: int, symbols: int | None, period: int) -> Sent:
    source = symbol_source(link, seed, 0, period)
    return Sent(lambda first, count: source.run(first=first, steps=count)[0], symbols, None, period)
