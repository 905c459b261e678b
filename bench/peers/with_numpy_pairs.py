# SPDX-License-Identifier: GPL-3.0-or-later
"""SS-MAP with two polarisations in tuned NumPy: one real matrix product, and its marginals."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from .choosing import Arrays


def _least_seconds(work: Callable[[np.ndarray], Any], y: np.ndarray) -> float:
    """Of the CPU, over several sizes of piece."""
    seconds = []
    for rows in (16, 64, 256, 16, 64, 256):
        started = time.process_time()
        for k in range(0, len(y), rows):
            work(y[k : k + rows])
        seconds.append(time.process_time() - started)
    return min(seconds)


def ss_map(y: np.ndarray, weights: np.ndarray, biases: np.ndarray) -> Arrays:
    """`weights` has a waveform for each pair of symbols and each state of the interferer."""
    matrix = np.ascontiguousarray(weights.reshape(biases.size, -1).view(np.float32).T)
    flat, size = biases.astype(np.float32).ravel(), math.isqrt(len(biases))
    ones, y = np.ones(biases.shape[1], np.float32), y.view(np.float32)

    def decide(rows: np.ndarray) -> np.ndarray:
        metrics = rows @ matrix
        metrics += flat
        metrics -= metrics.max(axis=1, keepdims=True)
        np.exp(np.maximum(metrics, -60, out=metrics), out=metrics)  # denormals would be slow
        pairs = (metrics.reshape(-1, len(ones)) @ ones).reshape(-1, size, size)
        return np.stack([pairs.sum(axis=2), pairs.sum(axis=1)], axis=1).argmax(axis=2).ravel()

    return {
        "answer": decide(y),
        "seconds": _least_seconds(decide, y),
        "product_seconds": _least_seconds(lambda rows: rows @ matrix, y),
    }
