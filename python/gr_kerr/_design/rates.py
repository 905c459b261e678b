# SPDX-License-Identifier: GPL-3.0-or-later
"""Filters from one rate to another: long pulses, their matched filter, and the front end."""

import math

import numpy as np

from .. import _checks, _native
from .._model.link import Link, pulse_reach
from .._model.pulses import RRC
from . import kaiser
from .wiring import Wiring

_STOPBAND_DB = 80
_TRANSITION_SHARE = 0.1  # of the lower sample rate


def waveform_port(link: Link, sps: int | None = None) -> _native.port:
    """A symbol period of it."""
    return _native.port(sps or link.sps, link.polarizations)


def shaping_filter(link: Link, gain: float = 1.0) -> _native.map:
    """Amplitudes, X and Y in turn -> waveform."""
    reach, pols = pulse_reach(link), link.polarizations
    taps = gain * link.pulse_samples.reshape(-1, link.sps)[::-1].T
    return _native.polyphase_filter(_native.port(pols, 1), waveform_port(link), pols, reach, taps)


def matched_filter(link: Link) -> _native.map:
    """waveform -> points at unit energy, X and Y in turn."""
    reach, pols = pulse_reach(link), link.polarizations
    taps = link.pulse_samples / (link.sps * np.sqrt(link.power_w / pols))
    return _native.polyphase_filter(waveform_port(link), _native.port(pols, 1), pols, reach, taps)


def _interpolation_taps(from_sps: int, to_sps: int) -> tuple[int, np.ndarray]:
    """A Kaiser-window low-pass at half the lower rate: its reach, and a row for each output."""
    lower = min(from_sps, to_sps)
    half_symbols = kaiser.half_length(_STOPBAND_DB, lower * _TRANSITION_SHARE)
    reach = math.ceil(half_symbols)
    inputs = (np.arange((2 * reach + 1) * from_sps) + 0.5) / from_sps - reach
    lags = (np.arange(to_sps)[:, None] + 0.5) / to_sps - inputs
    return reach, kaiser.lowpass(lags, lower, half_symbols, _STOPBAND_DB) / from_sps


def resampler(link: Link, sps: int) -> _native.map:
    """waveform -> the same at `sps`, with sample n of a symbol at (n + 1/2) / sps of it."""
    reach, taps = _interpolation_taps(link.sps, sps)
    ports = waveform_port(link), waveform_port(link, sps)
    return _native.polyphase_filter(*ports, link.polarizations, reach, taps)


def add_resamplers(wiring: Wiring, link: Link, sps: int, wires: list[int]) -> list[int]:
    if sps == link.sps:
        return wires
    kernel = resampler(link, sps)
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
