# SPDX-License-Identifier: GPL-3.0-or-later
"""Pulses, centred on their symbol. Its own samples are at u = (n + 1/2) / sps - 1/2."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from .. import _checks

Pulse = str | tuple[float, ...]

RRC = "rrc"
_ONE_SYMBOL: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "gaussian": lambda u: 2.0 ** (-16 * u**2),  # half the amplitude at a width of T/2
    "triangular": lambda u: 0.5 - abs(u),
    "rectangular": np.ones_like,
}
NAMED = (*_ONE_SYMBOL, RRC)
MAX_TAPS = 2**22
_RRC_INTERFERENCE_DB = -60
LEAST_ROLLOFF = 0.002  # a sinc's tails fall too slowly to be cut


def checked_pulse(value: Any) -> Pulse:
    if isinstance(value, str):
        return _checks.choice("pulse", value, NAMED)
    taps = _checks.vector("pulse", value, float)
    if not taps.any():
        raise ValueError("pulse: is zero everywhere")
    if len(taps) > MAX_TAPS:
        raise ValueError(f"pulse: has {len(taps)} taps, and the limit is {MAX_TAPS}")
    return tuple(taps.tolist())


def _times(sps: int, reach: int) -> np.ndarray:
    """Written so that they are exactly symmetric, which lets the correlators fold."""
    count = (2 * reach + 1) * sps
    return (2 * np.arange(count) + 1 - count) / (2 * sps)


def _root_raised_cosine(u: np.ndarray, rolloff: float) -> np.ndarray:
    """As a sum of sincs, which has no singular points."""
    edges = (np.sinc(rolloff * u + s) * np.cos(np.pi * (u + s)) for s in (0.25, -0.25))
    return (1 - rolloff) * np.sinc((1 - rolloff) * u) + rolloff * sum(edges)


def raised_cosine(f: np.ndarray, rolloff: float | np.ndarray) -> np.ndarray:
    """An rrc channel's power spectrum, at f symbol rates from its carrier, with an area of 1."""
    return (1 - np.sin(np.pi * np.clip((abs(f) - 0.5) / np.maximum(rolloff, 1e-9), -0.5, 0.5))) / 2


@lru_cache(maxsize=64)
def _rrc_reach(rolloff: float) -> int:
    reach = 4
    while True:
        shape = _root_raised_cosine(_times(4, reach), rolloff)
        folded = (abs(np.fft.fft(shape, 16 * reach + 16)) ** 2).reshape(4, -1).sum(axis=0)
        if np.var(folded) / np.mean(folded) ** 2 < 10 ** (_RRC_INTERFERENCE_DB / 10):
            return reach
        reach = math.ceil(1.1 * reach)


def reach(pulse: Pulse, sps: int, rolloff: float) -> int:
    """The symbols that it spreads over, on each side of its own."""
    if pulse == RRC:
        return _rrc_reach(max(rolloff, LEAST_ROLLOFF))
    return 0 if isinstance(pulse, str) else math.ceil((len(pulse) - sps) / (2 * sps))


def samples(pulse: Pulse, sps: int, rolloff: float) -> np.ndarray:
    """An odd number of whole symbols, scaled to sum(g^2) = sps."""
    u = _times(sps, reach(pulse, sps, rolloff))
    if pulse == RRC:
        shape = _root_raised_cosine(u, max(rolloff, LEAST_ROLLOFF))
    elif isinstance(pulse, str):
        shape = _ONE_SYMBOL[pulse](u)
    else:
        padding = len(u) - len(pulse)
        shape = np.pad(np.array(pulse) / np.abs(pulse).max(), ((padding + 1) // 2, padding // 2))
    return shape / np.sqrt(np.mean(shape**2) * (len(u) // sps))
