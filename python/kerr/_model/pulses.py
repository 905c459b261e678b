# SPDX-License-Identifier: GPL-3.0-or-later
"""Pulses of one symbol's length, sampled at u = (n + 1/2) / sps - 1/2."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .. import _checks

Pulse = str | tuple[float, ...]

NAMED: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "gaussian": lambda u: 2.0 ** (-16 * u**2),  # half the amplitude at a width of T/2
    "triangular": lambda u: 0.5 - abs(u),
    "rectangular": np.ones_like,
}


def checked_pulse(value: Any, sps: int) -> Pulse:
    if isinstance(value, str):
        return _checks.choice("pulse", value, NAMED)
    samples = _checks.vector("pulse", value, float)
    if len(samples) != sps:
        raise ValueError(f"pulse: has {len(samples)} samples, but sps is {sps}")
    if not samples.any():
        raise ValueError("pulse: is zero everywhere")
    return tuple(samples.tolist())


def samples(pulse: Pulse, sps: int) -> np.ndarray:
    """Scaled to mean(g^2) = 1."""
    if isinstance(pulse, str):
        # Written so that u is exactly symmetric, which lets the correlators fold.
        shape = NAMED[pulse]((2 * np.arange(sps) + 1 - sps) / (2 * sps))
    else:
        shape = np.array(pulse) / np.abs(pulse).max()
    return shape / np.sqrt(np.mean(shape**2))
