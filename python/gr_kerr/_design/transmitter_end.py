# SPDX-License-Identifier: GPL-3.0-or-later
"""The modulators of `transmit`, with the link's `transmitter` on the channel under test."""

import math

import numpy as np

from .. import _native
from .._model.link import Link, grid_of, line_at_carrier, signal_of
from . import rates, transceiver, transmit
from .transceiver import SPS
from .wiring import in_series


def _is_ideal(link: Link, channel: int) -> bool:
    return not link.transmitter or transmit.checked_channel(grid_of(link), channel) != 0


def _elements(link: Link) -> transceiver.Chain:
    """And then the gain that restores the launch power."""
    transceiver.check_fits(link, "transmitter")
    ideal = transceiver.ideal_probe(grid_of(link))
    kernels, probe = transceiver.chain(link, "transmitter", ideal, line_at_carrier(link))
    # Any higher rate loses the same noise at the band's edge, and this one is the cheapest.
    raising = transceiver.resampling(signal_of(link), SPS, min(link.sps, SPS + 1))
    launched = transceiver.periodic(raising, probe, SPS + 1) if raising else probe
    gain = math.sqrt(link.power_w / transceiver.power_w(launched))
    return transceiver.Chain([*kernels, _native.flat_gain(link.polarizations, gain)], gain * probe)


def _shaper(link: Link, gain: float) -> _native.map:
    """Amplitudes, X and Y in turn -> what is launched."""
    signal, elements = signal_of(link), _elements(link).parts
    kernels = transceiver.shaping(signal, gain) + elements
    kernels += transceiver.resampling(signal, SPS, link.sps)
    ports = _native.port(link.polarizations, 1), rates.waveform_port(signal)
    return transceiver.as_one(kernels, *ports)


def modulator_stages(link: Link, channel: int = 0) -> list[_native.map]:
    if _is_ideal(link, channel):
        return transmit.modulator_stages(grid_of(link), channel)
    amplitudes = grid_of(link).transmitter().amplitude_sqrt_w * link.points
    return [_native.pulse_shaper(amplitudes, [1]), _shaper(link, 1)]


def modulator(link: Link, channel: int = 0) -> _native.kernel:
    if _is_ideal(link, channel):
        return transmit.modulator(grid_of(link), channel)
    return in_series(modulator_stages(link), link.polarizations)


def pulse_shaper(link: Link, channel: int = 0) -> _native.map:
    if _is_ideal(link, channel):
        return transmit.pulse_shaper(grid_of(link), channel)
    return _shaper(link, grid_of(link).transmitter().amplitude_sqrt_w)


def probe(link: Link) -> np.ndarray:
    """One period of what the channel under test launches, at 2 sps."""
    return _elements(link).probe if link.transmitter else transceiver.ideal_probe(grid_of(link))


def power_shares(link: Link, bins: int) -> np.ndarray:
    """Of what it launches, in each bin of a transform at the link's rate."""
    samples = probe(link).reshape(-1, link.polarizations)
    power = (abs(np.fft.fft(samples, axis=0)) ** 2).sum(axis=1)
    places = np.rint(np.fft.fftfreq(len(power)) * SPS / link.sps * bins).astype(int) % bins
    return np.bincount(places, power, bins) / power.sum()
