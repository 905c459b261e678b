# SPDX-License-Identifier: GPL-3.0-or-later
"""The state of a PRBS, from noisy decisions on it. PRBS31 is too long to search by correlation.

Each bit of the label is the same sequence at some shift and stride, whichever way the bits were
dealt to I, Q, X and Y. So each obeys one parity check, and where that holds for a while, as many
bits as the register has give all the others.
"""

from typing import NamedTuple

import numpy as np

from .._model import prbs

_CHECKED = 2048  # symbols
_WINDOWS = 24
# Of the checked symbols. A wrong state gets each bit right half of the time.
_LEAST_SHARE = 0.7


class State(NamedTuple):
    start: int  # the symbol at which the register holds 1
    masks: list[int]
    flips: int
    symbols: np.ndarray  # without errors, from there on
    share: float  # of those, that were decided right


def _inverse(matrix: np.ndarray) -> np.ndarray:
    """Over GF(2), by Gauss and Jordan."""
    size = len(matrix)
    rows = np.hstack([matrix, np.eye(size, dtype=np.uint8)])
    for k in range(size):
        pivot = k + int(rows[k:, k].argmax())
        rows[[k, pivot]] = rows[[pivot, k]]
        rows[(rows[:, k] == 1) & (np.arange(size) != k)] ^= rows[k]
    return rows[:, size:]


def _mended(later: np.ndarray, bits: np.ndarray) -> np.ndarray:
    """The first bits. A sparse check can miss an error among them, which spreads only slowly."""
    first = bits[: later.shape[1]].copy()
    for _ in range(4):
        gains = (2.0 * ((later @ first & 1) ^ bits) - 1) @ later
        if gains.max() <= 0:
            break
        first[gains.argmax()] ^= 1
    return first


def find(bits: np.ndarray, polynomial: int, stride: int) -> State | None:
    """`bits` has a row a symbol."""
    degree = polynomial.bit_length() - 1
    if (count := min(_CHECKED, len(bits) // 2)) < 4 * degree:
        return None
    registers = prbs.registers(polynomial, stride, count)
    inverse = _inverse(registers[:degree])
    later = registers @ inverse & 1  # each bit, from the first so many
    # The check has an odd number of terms, so an inverted sequence fails it throughout.
    windows = np.lib.stride_tricks.sliding_window_view(bits, degree + 1, axis=0)
    checks = windows[: len(bits) - count] @ np.append(later[degree], np.uint8(1)) & 1
    changes = np.flatnonzero(np.r_[True, (checks[1:] != checks[:-1]).any(axis=1), True])
    best = None
    for start in changes[np.argsort(-np.diff(changes), kind="stable")[:_WINDOWS]]:
        lanes = bits[start : start + count] ^ checks[start]
        firsts = np.stack([_mended(later, lane) for lane in lanes.T], axis=1)
        clean = later @ firsts & 1
        symbols, is_right = prbs.from_bits(clean ^ checks[start]), (clean == lanes).all(axis=1)
        share, counts = float(is_right.mean()), np.bincount(symbols)
        # A labelling that differs in a few points would pass, and those points are always wrong.
        is_even = all(np.bincount(symbols, is_right) >= (counts - 12) / 3)
        if is_even and share > (best.share + 0.02 if best else _LEAST_SHARE):
            masks = [prbs.as_mask(mask) for mask in (inverse @ firsts & 1).T]
            best = State(int(start), masks, int(prbs.from_bits(checks[start])), symbols, share)
            if share > 0.97:
                break
    return best


def is_one_stream(bits: np.ndarray, polynomial: int, stride: int) -> bool:
    """Whether each row holds the sequence's next bits, `stride` after the row before."""
    degree, width = polynomial.bit_length() - 1, bits.shape[1]
    rows = prbs.registers(polynomial, 1, 2 * degree * stride).reshape(-1, stride, degree)[:, :width]
    inverse, bits = _inverse(rows[:degree, 0]), bits[: 2 * degree]
    return any(
        np.array_equal(rows @ (inverse @ (bits[:degree, 0] ^ flip)) & 1, bits ^ flip)
        for flip in (0, 1)
    )
