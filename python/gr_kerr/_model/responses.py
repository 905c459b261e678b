# SPDX-License-Identifier: GPL-3.0-or-later
"""The linear elements' responses, in amplitude, and how long each rings."""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from .optics import NEPERS_PER_DB

_FWHM_SIGMAS = math.sqrt(8 * math.log(2))


class Response(NamedTuple):
    at: Callable[[np.ndarray], np.ndarray]  # of Hz; a row for each polarisation, if they differ
    reach_s: float  # beyond which its impulse response is under 1e-7


def wss_filter(bandwidth_hz: float, edge_hz: float, offset_hz: float) -> Response:
    """A wavelength-selective switch (WSS): a rectangle, convolved with a Gaussian of that FWHM."""
    sigma_hz = edge_hz / _FWHM_SIGMAS
    erfc = np.vectorize(math.erfc, [float])

    def at(hz: np.ndarray) -> np.ndarray:
        near, far = (abs(hz - offset_hz) + side * bandwidth_hz / 2 for side in (-1, 1))
        return (erfc(near / sigma_hz / math.sqrt(2)) - erfc(far / sigma_hz / math.sqrt(2))) / 2

    return Response(at, 5.7 / (2 * math.pi * sigma_hz))


@cache
def _bessel(order: int) -> tuple[list[float], float]:
    """The reverse Bessel polynomial, whose delay is 1, and where its filter is 3 dB down."""
    terms = [math.perm(order + k, 2 * k) / (math.factorial(k) * 2**k) for k in range(order + 1)]
    low, high = 0.0, float(order + 1)
    for _ in range(60):
        middle = (low + high) / 2
        is_down = abs(np.polyval(terms, 1j * middle) / terms[-1]) ** 2 > 2
        low, high = (low, middle) if is_down else (middle, high)
    return terms, round(low, 12)


def bessel_lowpass(bandwidth_hz: float, order: int = 4) -> Response:
    """3 dB down at that frequency, without its delay."""
    terms, cutoff = _bessel(order)

    def at(hz: np.ndarray) -> np.ndarray:
        s = 1j * cutoff * hz / bandwidth_hz
        return terms[-1] * np.exp(s) / np.polyval(terms, s)

    return Response(at, 3 / bandwidth_hz)


def delayed(response: Response, delay_s: float) -> Response:
    return Response(
        lambda hz: response.at(hz) * np.exp(-2j * np.pi * delay_s * hz),
        response.reach_s + abs(delay_s),
    )


def dgd_and_pdl(dgd_s: float, pdl_db: float) -> Response:
    """X is the slower and the stronger. The mean delay is 0, and the mean transmission 1."""
    sides = np.array([[1], [-1]])
    gains = np.sqrt(2 / (1 + np.exp(-sides * pdl_db * NEPERS_PER_DB)))
    return Response(lambda hz: gains * np.exp(-1j * np.pi * sides * dgd_s * hz), abs(dgd_s) / 2)
