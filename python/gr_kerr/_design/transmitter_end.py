# SPDX-License-Identifier: GPL-3.0-or-later
"""The modulators of `transmit`, with the link's `transmitter` on the channel under test."""

import math
import warnings

import numpy as np

from .. import _native
from .._model import narrowing
from .._model.link import Link, grid_of, line_at_carrier, power_map_of, signal_of
from .._model.optics import decibels
from . import rates, transceiver, transmit
from .transceiver import SPS
from .wiring import in_series

_HARMLESS_DB = 0.1  # as close as an OSNR is held to GNPy's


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


def _warn_if_filtered_otherwise(link: Link, launched: np.ndarray) -> None:
    """The power map knows only the ideal pulse's spectrum."""
    if not (passbands := power_map_of(link).end.passbands):
        return
    power = (abs(np.fft.fft(launched.reshape(-1, link.polarizations), axis=0)) ** 2).sum(axis=1)
    gains = narrowing.response(passbands, np.fft.fftfreq(len(power), 1 / (SPS * link.symbol_rate)))
    excess_db = decibels(
        power @ gains**2 / power.sum() / narrowing.transmission(signal_of(link), passbands)
    )
    if abs(excess_db) > _HARMLESS_DB:
        amount = f"{abs(excess_db):.1f} dB {'more' if excess_db > 0 else 'less'}"
        warnings.warn(
            f"transmitter, route: the filters pass {amount} of this transmitter's spectrum than of "
            "the ideal pulse's, for which the amplifiers are set. The waveform has those gains, "
            "but the OSNR, the closed forms and the power that DBP assumes are off by up to that",
            stacklevel=2,
        )


def _shaper(link: Link, gain: float) -> _native.map:
    """Amplitudes, X and Y in turn -> what is launched."""
    signal, (elements, launched) = signal_of(link), _elements(link)
    _warn_if_filtered_otherwise(link, launched)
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
