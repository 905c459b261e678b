# SPDX-License-Identifier: GPL-3.0-or-later
"""Filters from one rate to another: long pulses, their matched filter, and the front end."""

import math

import numpy as np

from .. import _checks, _native
from .._model.grid import Transmitter
from .._model.link import Link
from .._model.pulses import RRC
from .._model.signal import Signal
from . import kaiser
from .wiring import Wiring

_STOPBAND_DB = 80
_TRANSITION_SHARE = 0.1  # of the lower sample rate


def waveform_port(signal: Signal, sps: int | None = None) -> _native.port:
    """One symbol period of a waveform."""
    return _native.port(sps or signal.sps, signal.polarizations)


def shaping_filter(signal: Signal, gain: float = 1.0) -> _native.map:
    """Amplitudes, X and Y in turn -> waveform."""
    pols, taps = signal.polarizations, gain * signal.pulse_samples.reshape(-1, signal.sps)[::-1].T
    ports = _native.port(pols, 1), waveform_port(signal)
    return _native.polyphase_filter(*ports, pols, signal.pulse_reach, taps)


def matched_filter(sender: Transmitter) -> _native.map:
    """waveform -> points at unit energy, X and Y in turn."""
    signal, pols = sender.signal, sender.signal.polarizations
    taps = signal.pulse_samples / (signal.sps * sender.amplitude_sqrt_w)
    ports = waveform_port(signal), _native.port(pols, 1)
    return _native.polyphase_filter(*ports, pols, signal.pulse_reach, taps)


def _interpolation_taps(from_sps: int, to_sps: int) -> tuple[int, np.ndarray]:
    """A Kaiser-window low-pass at half the lower rate: its reach, and a row for each output."""
    lower = min(from_sps, to_sps)
    half_symbols = kaiser.half_length(_STOPBAND_DB, lower * _TRANSITION_SHARE)
    reach = math.ceil(half_symbols)
    inputs = (np.arange((2 * reach + 1) * from_sps) + 0.5) / from_sps - reach
    lags = (np.arange(to_sps)[:, None] + 0.5) / to_sps - inputs
    return reach, kaiser.lowpass(lags, lower, half_symbols, _STOPBAND_DB) / from_sps


def resampler(signal: Signal, sps: int) -> _native.map:
    """waveform -> the same at `sps`, with sample n of a symbol at (n + 1/2) / sps of it."""
    reach, taps = _interpolation_taps(signal.sps, sps)
    ports = waveform_port(signal), waveform_port(signal, sps)
    return _native.polyphase_filter(*ports, signal.polarizations, reach, taps)


def add_resamplers(wiring: Wiring, signal: Signal, sps: int, wires: list[int]) -> list[int]:
    if sps == signal.sps:
        return wires
    kernel = resampler(signal, sps)
    return [wiring.add(kernel, [wire])[0] for wire in wires]


def checked_sps(link: Link, name: str, sps: int | None) -> int:
    if sps is None:
        return link.sps
    return _checks.integer(name, sps, 2 if link.pulse == RRC else 1, min(link.sps, 1024))


def at_rate(link: Link, sps: int | None, name: str = "input_sps") -> Link:
    """The link as a receiver sees it behind a front end that gives `sps` samples a symbol."""
    if (sps := checked_sps(link, name, sps)) == link.sps:
        return link
    if isinstance(link.pulse, str):
        return link.replace(sps=sps)
    reach, taps = _interpolation_taps(link.sps, sps)
    padded = np.pad(link.pulse_samples, 2 * reach * link.sps)
    stretches = np.lib.stride_tricks.sliding_window_view(padded, taps.shape[1])[:: link.sps]
    return link.replace(sps=sps, pulse=(stretches @ taps.T).ravel())
