# SPDX-License-Identifier: GPL-3.0-or-later
"""The transmitters."""

import hashlib
from functools import lru_cache

import numpy as np

from .. import _checks, _native
from .._model import prbs, pulses
from .._model.grid import Grid, Transmitter
from .._model.link import Link, grid_of
from .._model.sent import Sent
from .._model.signal import Signal
from . import rates
from .wiring import Wiring, in_series, run_whole

_RETIMED_PHASES = 1024  # in a symbol. The nearest errs by -66 dB


def checked_channel(grid: Grid, channel: int) -> int:
    return _checks.integer("channel", channel, 0, grid.interferers)


# A live change that keeps the priors gets the same kernel back, and so is no change to the source.
_cached_source = lru_cache(maxsize=512)(lambda *tables: _native.symbol_source(*tables))
_cached_prbs = lru_cache(maxsize=512)(lambda *tables: _native.prbs_source(*tables))


def symbol_source(grid: Grid, seed: int, channel: int = 0, period: int = 0) -> _native.map:
    channel = checked_channel(grid, channel)
    priors = tuple(grid.transmitter(channel).signal.probabilities)
    period = _checks.integer("period", period, 0, 2**62)
    return _cached_source(priors, _checks.seed(seed), channel, period)


def prbs_source(grid: Grid, name: str, seed: int, channel: int, period: int) -> _native.map:
    """Seed 0 starts the channel under test with all ones, and any other elsewhere."""
    name, channel = _checks.choice("prbs", name, prbs.TAPS), checked_channel(grid, channel)
    signal, polynomial, degree = (
        grid.transmitter(channel).signal,
        prbs.polynomial(name),
        prbs.TAPS[name][0],
    )
    check_takes_bits(signal, "prbs")
    first = 2**degree - 1
    if (seed := _checks.seed(seed)) or channel:
        first = (
            1 + int.from_bytes(hashlib.sha256(f"{seed} {channel}".encode()).digest(), "big") % first
        )
    width = signal.bits_per_symbol
    bits = prbs.registers(polynomial, 1, degree + width) @ prbs.to_bits(np.array(first), degree) & 1
    masks = tuple(prbs.as_mask(bits[k : k + degree]) for k in range(width))
    return _cached_prbs(polynomial, width, masks, 0, _checks.integer("period", period, 0, 2**62))


def check_takes_bits(signal: Signal, name: str) -> None:
    if not signal.takes_bits:
        raise ValueError(f"{name}: bits need a constellation of 2, 4, 8... equally likely points")


def has_other_rate(grid: Grid, channel: int) -> bool:
    return bool(grid.symbol_rates[channel] != grid.signal.symbol_rate)


def _sender(grid: Grid, channel: int) -> Transmitter:
    """With its own samples per symbol, at the link's sample rate."""
    sender = grid.transmitter(channel := checked_channel(grid, channel))
    if not has_other_rate(grid, channel):
        return sender
    sps = grid.signal.sample_rate / sender.signal.symbol_rate
    if abs(sps - round(sps)) > 1e-9 or sps < 2:
        raise ValueError(
            f"channels, sps: the symbol_rate of interferer {channel} has {sps:.6g} samples per "
            "symbol, and a modulator needs a whole number from 2; change sps, or give the channel "
            "block make_neighbours=True"
        )
    return sender._replace(signal=sender.signal.replace(sps=round(sps)))


@lru_cache(maxsize=16)
def _retimed_taps(rolloff: float) -> np.ndarray:
    samples = pulses.samples(pulses.RRC, _RETIMED_PHASES, rolloff)
    return samples.reshape(-1, _RETIMED_PHASES)[::-1].T


def retimed(grid: Grid, seed: int, channel: int) -> _native.map:
    """The source and the modulator of an interferer of another symbol rate. Its step is the channel
    under test's symbol period."""
    sender = grid.transmitter(channel)
    return _native.retimed_transmitter(
        symbol_source(grid, seed, channel),
        sender.amplitude_sqrt_w * sender.signal.points,
        rates.waveform_port(grid.signal),
        sender.signal.symbol_rate / grid.signal.sample_rate,
        sender.signal.pulse_reach,
        _retimed_taps(sender.signal.rolloff),
    )


def waveform(grid: Grid, seed: int, channel: int, periods: int) -> np.ndarray:
    """The start of what that channel launches."""
    if has_other_rate(grid, channel):
        return retimed(grid, seed, channel).run(steps=periods)[0]
    symbols = symbol_source(grid, seed, channel).run(steps=periods * grid.signal.polarizations)
    return run_whole(modulator(grid, channel), *symbols)


def modulator_stages(grid: Grid, channel: int = 0) -> list[_native.map]:
    """Symbols become amplitudes before a long pulse, because no byte stands for silence."""
    sender = _sender(grid, channel)
    amplitudes = sender.amplitude_sqrt_w * sender.signal.points
    if sender.signal.isolates_symbols:
        return [_native.pulse_shaper(amplitudes, sender.signal.pulse_samples)]
    return [_native.pulse_shaper(amplitudes, [1]), rates.shaping_filter(sender.signal)]


def modulator(grid: Grid, channel: int = 0) -> _native.kernel:
    stages = modulator_stages(grid, channel)
    return stages[0] if len(stages) == 1 else in_series(stages, grid.signal.polarizations)


def pulse_shaper(grid: Grid, channel: int = 0) -> _native.map:
    sender = _sender(grid, channel)
    return rates.shaping_filter(sender.signal, sender.amplitude_sqrt_w)


def add_neighbours(wiring: Wiring, grid: Grid, seed: int) -> list[int]:
    """The interferers' sources and modulators. Returns the wires of their waveforms."""
    wires = []
    for channel in grid.channels[1:]:
        if has_other_rate(grid, channel):
            wires += wiring.add(retimed(grid, seed, channel), [])
            continue
        (symbols,) = wiring.add(symbol_source(grid, seed, channel), [], grid.signal.polarizations)
        wires.append(wiring.add_series(modulator_stages(grid, channel), symbols))
    return wires


def sent_by_seed(link: Link, seed: int, symbols: int | None, period: int) -> Sent:
    source = symbol_source(grid_of(link), seed, 0, period)
    return Sent(lambda first, count: source.run(first=first, steps=count)[0], symbols, None, period)
