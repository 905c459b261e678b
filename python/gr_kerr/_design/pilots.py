# SPDX-License-Identifier: GPL-3.0-or-later
"""Pilots, and the kernels that add and find them. Recordings depend on these sequences."""

import dataclasses
import hashlib
import math

import numpy as np

from .. import _checks, _native
from .._model.link import (
    Link,
    assumed_noise_variance,
    line_of,
    received,
    received_noise_w_hz,
    signal_of,
)
from .._model.scope import require_paper_model
from .receive import level_templates

_MOST_SHAPES = 64
NO_LOCK = (  # the block logs the same words
    "found no pilots. Likely causes: no framer made the signal; the link's sps, pulse or "
    "constellation, or the number of pilot symbols, is not the transmitter's; the sample rates "
    "differ by over 1,000 ppm; the frequency offset is over half the symbol rate; the signal is "
    "absent, clipped, or buried in noise or DC"
)


@dataclasses.dataclass(frozen=True)
class Framing:
    payload_symbols: int = 1280
    pilot_symbols: int = 64

    def __post_init__(self) -> None:
        for name, least, most in (("payload_symbols", 1, 2**16), ("pilot_symbols", 32, 4096)):
            object.__setattr__(self, name, _checks.integer(name, getattr(self, name), least, most))
        # One block's phase slope must tell how many whole turns lie before the next block.
        needed = math.ceil((self.payload_symbols / 3) ** (2 / 3))
        if self.pilot_symbols < needed:
            raise ValueError(
                f"pilot_symbols: a payload of {self.payload_symbols} needs at least {needed}, not "
                f"{self.pilot_symbols}, or there can be a cycle slip between them"
            )


def _pilot_ring(link: Link) -> tuple[int, np.ndarray]:
    """The outermost ring whose points surround 0, so that pilots on it resemble no carrier."""
    rings = signal_of(link).rings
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
    require_paper_model(link, "link: the framer")
    opening, closing = _sequences(link, framing)
    return _native.framer(opening, closing, framing.payload_symbols)


def _shapes(link: Link, eta_scale: float) -> tuple[np.ndarray, np.ndarray]:
    """How a pilot can arrive, and the probability of each way."""
    probabilities = link.level_probabilities[_pilot_ring(link)[0]]
    templates = level_templates(link, eta_scale)
    likely = np.flatnonzero(probabilities > 1e-6)
    # Dispersion blurs the levels into one another, and so does having many of them.
    if line_of(link).is_dispersive or len(likely) > _MOST_SHAPES:
        return probabilities @ templates, np.ones(1)
    return templates[likely], np.minimum(probabilities[likely], 1)


def synchronizer(link: Link, framing: Framing, eta_scale: float = 1.0) -> _native.kernel:
    """It expects the pilots' SPM and XPM, so that it removes the carrier's phase alone."""
    require_paper_model(link, "link: the synchroniser")
    if link.sps < 4:
        raise ValueError(f"sps: the synchroniser needs at least 4, not {link.sps}")
    noise_w = received_noise_w_hz(link) * link.sample_rate
    noise_w = noise_w or assumed_noise_variance(link) * received(link).power_w * link.sps
    shapes = (link.sps, *_shapes(link, eta_scale), noise_w)
    opening, closing = (
        np.sqrt(received(link).power_w) * link.points[s] for s in _sequences(link, framing)
    )
    return _native.synchronizer(shapes, opening, closing, framing.payload_symbols)


def framing_from(
    payload_symbols: int | None, pilot_symbols: int | None, wanted: bool, recorded: Framing | None
) -> Framing | None:
    sizes = {"payload_symbols": payload_symbols, "pilot_symbols": pilot_symbols}
    given = {name: size for name, size in sizes.items() if size is not None}
    if not (wanted or given or recorded):
        return None
    return Framing(**{**vars(recorded or Framing()), **given})
