# SPDX-License-Identifier: GPL-3.0-or-later
"""Pilots, and the kernels that add and find them. Recordings depend on these sequences."""

import dataclasses
import hashlib

import numpy as np

from .. import _checks, _native
from .._model.link import Link, transmitter
from .receive import level_templates


@dataclasses.dataclass(frozen=True)
class Framing:
    payload_symbols: int = 1280
    pilot_symbols: int = 64

    def __post_init__(self) -> None:
        for name, least, most in (("payload_symbols", 1, 2**16), ("pilot_symbols", 32, 4096)):
            object.__setattr__(self, name, _checks.integer(name, getattr(self, name), least, most))


def _pilot_ring(link: Link) -> tuple[int, np.ndarray]:
    """The outermost ring whose points surround 0, so that pilots on it resemble no carrier."""
    rings = transmitter(link).rings
    for ring in np.flatnonzero(rings.probabilities)[::-1]:
        symbols = np.flatnonzero(rings.members == ring)
        if abs(link.points[symbols].mean()) < 0.5 * link.rings[ring]:
            return int(ring), symbols
    # No such ring, as in a free-form constellation: take the stronger half of the points.
    strong = np.flatnonzero(abs(link.points) >= np.median(abs(link.points)))
    if abs(link.points[strong].mean()) > 0.5 * abs(link.points[strong]).mean():
        raise ValueError("constellation: pilots need strong points on opposite sides of 0")
    return int(np.flatnonzero(rings.probabilities)[-1]), strong


def _sequences(link: Link, framing: Framing) -> list[np.ndarray]:
    _, symbols = _pilot_ring(link)
    # SHAKE is fixed by a standard, which NumPy's generators are not.
    draws = (
        np.frombuffer(hashlib.shake_128(name).digest(framing.pilot_symbols), np.uint8)
        for name in (b"gr-kerr opening pilots", b"gr-kerr closing pilots")
    )
    return [symbols[draw.astype(int) % len(symbols)] for draw in draws]


def framer(link: Link, framing: Framing) -> _native.kernel:
    opening, closing = _sequences(link, framing)
    return _native.framer(opening, closing, framing.payload_symbols)


def synchronizer(link: Link, framing: Framing, eta_scale: float = 1.0) -> _native.kernel:
    """It expects the pilots' mean SPM and XPM, so that it removes the carrier's phase alone."""
    if link.sps < 4:
        raise ValueError(f"sps: the synchroniser needs at least 4, not {link.sps}")
    ring, _ = _pilot_ring(link)
    pulse = link.level_probabilities[ring] @ level_templates(link, eta_scale)
    opening, closing = (np.sqrt(link.power_w) * link.points[s] for s in _sequences(link, framing))
    return _native.synchronizer(pulse, opening, closing, framing.payload_symbols)
