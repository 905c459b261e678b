# SPDX-License-Identifier: GPL-3.0-or-later
"""Pseudo-random tables that stored files depend on. SHAKE-128 is fixed by a standard, which NumPy's
generators are not."""

import hashlib

import numpy as np


def random_bytes(purpose: str, count: int) -> bytes:
    return hashlib.shake_128(f"gr-kerr {purpose}".encode()).digest(count)


def permutation(purpose: str, count: int) -> np.ndarray:
    """Its keys have 64 bits, so none tie, and any sort gives the same."""
    return np.argsort(np.frombuffer(random_bytes(purpose, 8 * count), "<u8")).astype(np.uint32)
