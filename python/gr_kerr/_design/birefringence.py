# SPDX-License-Identifier: GPL-3.0-or-later
"""Polarisation-mode dispersion (PMD) by the waveplate, or coarse-step, model: random rotations,
each with a delay of PMD sqrt(3 pi L / 8) between X and Y for its length L. Marcuse, Menyuk and Wai,
J. Lightwave Technol. 15(9), 1997."""

import hashlib
import math

import numpy as np

from .._model.line import Line
from .steps import Steps

NO_PLATE = (1 + 0j, 0, 0)
_LEAST_PLATES, _LEAST_PLATES_A_SPAN = 64, 4  # then the delay is Maxwellian to within 1 %


def _plates_a_span(line: Line) -> int:
    return max(_LEAST_PLATES_A_SPAN, math.ceil(_LEAST_PLATES / len(line.fibers)))


def _plate_delays_samples(line: Line, sample_rate: float) -> np.ndarray:
    """In each span. They add in square, and a Maxwellian's mean square is 3 pi / 8 its mean's."""
    pmd, km = np.array([(fiber.pmd_ps_sqrt_km, fiber.km) for fiber in line.fibers]).T
    return pmd * 1e-12 * np.sqrt(3 * math.pi / 8 * km / _plates_a_span(line)) * sample_rate


def reach_samples(line: Line, sample_rate: float) -> int:
    """How far the plates can move a signal, by eight deviations, and the ringing beyond that."""
    spread = math.sqrt(_plates_a_span(line) * np.sum(_plate_delays_samples(line, sample_rate) ** 2))
    return math.ceil(3 * spread) + 32 if spread else 0


def rotations(key: str, count: int) -> np.ndarray:
    """Rows of (a, b), uniform over all rotations. SHAKE is fixed by a standard."""
    draws = hashlib.shake_128(f"gr-kerr {key}".encode()).digest(12 * count)
    share, *turns = (np.frombuffer(draws, "<u4").reshape(count, 3).T + 0.5) / 2**32
    return (np.sqrt([share, 1 - share]) * np.exp(2j * np.pi * np.array(turns))).T


def span_plates(line: Line, sample_rate: float, seed: int) -> list[np.ndarray]:
    """Of each span: a row of a, b and the delay for each plate. With no PMD there are no rows."""
    count, delays = _plates_a_span(line), _plate_delays_samples(line, sample_rate)
    if not delays.any():
        return [np.zeros((0, 3))] * len(delays)
    drawn = rotations(f"birefringence {seed}", count * len(delays)).reshape(-1, count, 2)
    return [np.c_[rows, [delay] * count] for rows, delay in zip(drawn, delays, strict=True)]


def at_carrier(plates: np.ndarray, cycles_per_sample: float) -> np.ndarray:
    """The same plates for a channel at baseband, whose carrier their delays turn."""
    turn = np.exp(-1j * np.pi * plates[:, 2:].real * cycles_per_sample)
    return np.hstack([plates[:, :2] * turn, plates[:, 2:]])


def with_plates(span: Steps, plates: np.ndarray) -> tuple[Steps, np.ndarray]:
    """A span's steps, cut so that each has one plate at most, and a plate's row for each step."""
    if not (count := len(plates)):
        return span, plates
    lengths = span.delays_samples
    ends = np.cumsum(lengths if lengths.any() else np.ones(len(lengths)))
    step_of = np.searchsorted(ends, ends[-1] * (np.arange(count) + 0.5) / count)
    held = np.bincount(step_of, minlength=len(ends))
    pieces = np.maximum(held, 1)
    kerr_rad_w, rows = np.zeros(pieces.sum()), np.tile(NO_PLATE, (pieces.sum(), 1))
    kerr_rad_w[np.cumsum(pieces) - 1] = span.kerr_rad_w
    rows[np.repeat(held > 0, pieces)] = plates
    return Steps(np.repeat(span.linear / pieces[:, None], pieces, 0), kerr_rad_w), rows
