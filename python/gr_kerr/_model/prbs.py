# SPDX-License-Identifier: GPL-3.0-or-later
"""Pseudo-random binary sequences (PRBS): b(n) is the sum of b(n - t) over the taps t, modulo 2.

The polynomials are those of ITU-T O.150 where it has one, and otherwise pattern generators' usual.
"""

import numpy as np

TAPS = {
    "prbs7": (7, 6),
    "prbs9": (9, 5),
    "prbs10": (10, 7),
    "prbs11": (11, 9),
    "prbs13": (13, 12, 2, 1),
    "prbs15": (15, 14),
    "prbs20": (20, 3),
    "prbs23": (23, 18),
    "prbs31": (31, 28),
}


def polynomial(name: str, is_reversed: bool = False) -> int:
    """The characteristic one, with bit k for x^k. Some makers count the taps from the other end."""
    degree, *_ = taps = TAPS[name]
    return sum(1 << (t if is_reversed else degree - t) for t in (0, *taps))


def registers(polynomial: int, stride: int, count: int) -> np.ndarray:
    """The bits of x^(stride k) modulo it, a row for each k. Any shift of the sequence, taken at
    that stride, is their product with some mask."""
    degree, state, states = polynomial.bit_length() - 1, 1, []
    for _ in range(count):
        states.append(state)
        for _ in range(stride):
            state <<= 1
            state ^= polynomial * (state >> degree)
    return ((np.array(states)[:, None] >> np.arange(degree)) & 1).astype(np.uint8)


def as_mask(bits: np.ndarray) -> int:
    return int(bits.astype(np.int64) @ (1 << np.arange(len(bits))))


def to_bits(symbols: np.ndarray, width: int) -> np.ndarray:
    """A last axis of them, the most significant first."""
    return ((symbols[..., None] >> np.arange(width)[::-1]) & 1).astype(np.uint8)


def from_bits(bits: np.ndarray) -> np.ndarray:
    return (bits @ (1 << np.arange(bits.shape[-1])[::-1]).astype(np.uint8)).astype(np.uint8)
