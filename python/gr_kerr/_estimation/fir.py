# SPDX-License-Identifier: GPL-3.0-or-later
"""An equaliser's input as a matrix, so that its output is `rows @ weights`."""

import numpy as np
import scipy.linalg


def windows(samples: np.ndarray, taps: int) -> np.ndarray:
    """A row a period: its taps, each with all polarisations."""
    pols = samples.shape[1]
    view = np.lib.stride_tricks.sliding_window_view(samples.ravel(), taps * pols)
    return np.ascontiguousarray(view[:: 2 * pols])


def gram_of(rows: np.ndarray) -> np.ndarray:
    upper = scipy.linalg.blas.cherk(1.0, rows.T).astype(complex)
    return (upper + np.triu(upper, 1).conj().T).conj()
