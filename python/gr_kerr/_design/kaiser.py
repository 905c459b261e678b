# SPDX-License-Identifier: GPL-3.0-or-later
"""Kaiser-window low-pass design: Oppenheim and Schafer, Discrete-Time Signal Processing.

For a stop band A > 50 dB down, after a transition df wide, the window is (A - 8) / (2.285 2 pi df)
long, and is I0(beta sqrt(1 - x^2)) / I0(beta) for |x| <= 1, with beta = 0.1102 (A - 8.7).
"""

import math

import numpy as np


def half_length(stopband_db: float, transition: float) -> float:
    """In samples, if `transition` is in cycles a sample."""
    return (stopband_db - 8) / (2.285 * 4 * math.pi * transition)


def lowpass(lags: np.ndarray, width: float, half: float, stopband_db: float) -> np.ndarray:
    """The impulse response that passes +-width / 2, and ends at lags of +-half."""
    beta, inside = 0.1102 * (stopband_db - 8.7), 1 - (lags / half) ** 2
    window = np.i0(beta * np.sqrt(np.maximum(inside, 0))) / np.i0(beta) * (inside >= 0)
    return width * np.sinc(width * lags) * window
