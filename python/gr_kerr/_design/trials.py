# SPDX-License-Identifier: GPL-3.0-or-later
"""Step doubling and oversampling on short runs of a link's signal, which show the steps and the
sample rate that it needs. The symmetric split step's error goes as its length squared."""

import bisect
import math
import warnings
from functools import lru_cache

import numpy as np

from .._model.grid import Grid
from .._model.line import Line
from .._model.link import MAX_SPS
from .._model.power_map import power_map
from . import transmit
from .frames import Frame
from .line_steps import LineSteps

_MARGIN_DB = 3  # for the difference between the trial signal and a user's


def _trial_spectrum(grid: Grid) -> np.ndarray:
    """Of one period of the WDM signal, as much of it as the sample rate holds."""
    sps, pols = grid.signal.sps, grid.signal.polarizations
    length = 2 ** math.ceil(math.log2(min(max(256 * sps, 4096), 2**16)))
    bins = np.fft.fftfreq(length, 1 / length)[:, None]
    bins_per_hz = length / grid.signal.sample_rate
    spectrum = np.zeros((length, pols), complex)
    for channel, offset_hz in enumerate(grid.offsets_hz):
        waveform = transmit.waveform(grid, 0, channel, length // sps + 1)[:length]
        baseband = np.fft.fft(waveform.reshape(length, -1), axis=0)
        inside = baseband * (abs(bins) <= grid.widths_hz[channel] * bins_per_hz / 2)
        spectrum += np.roll(inside, round(offset_hz * bins_per_hz), axis=0)
    return spectrum


def _delivered(
    grid: Grid, line: Line, spectrum: np.ndarray, steps: int, oversampling: int = 1
) -> np.ndarray:
    """The same bins of what the fibre makes of it, without noise."""
    bins = np.fft.fftfreq(len(spectrum), 1 / len(spectrum)).astype(int)
    wider = np.zeros((oversampling * len(bins), grid.signal.polarizations), complex)
    wider[bins] = oversampling * spectrum
    plan = LineSteps(power_map(grid, line.or_idle()), steps)
    kernel = plan.kernel(Frame(len(wider), 0), oversampling=oversampling)
    (field,) = kernel.run([np.fft.ifft(wider, axis=0)])
    return np.fft.fft(field.reshape(wider.shape), axis=0)[bins] / oversampling


def _share_db(error: np.ndarray, spectrum: np.ndarray) -> float:
    return 10 * math.log10(np.sum(abs(error) ** 2) / max(np.sum(abs(spectrum) ** 2), 1e-30) + 1e-30)


@lru_cache(maxsize=256)
def steps_for_field(grid: Grid, line: Line, accuracy_db: float, least: int, most: int) -> int:
    """Steps a span; above `most` if none do. Halving the step reveals the longer one's error."""
    spectrum, steps = _trial_spectrum(grid), least
    while steps <= most:
        # An odd number, so that the two share no resonance.
        coarse, fine = (_delivered(grid, line, spectrum, n) for n in (steps, 2 * steps + 1))
        error_db = _share_db(coarse - fine, spectrum) + 2.5  # the finer has a quarter of the error
        if (excess_db := error_db - accuracy_db + _MARGIN_DB) <= 0:
            break
        # The square law gives 40 dB a decade. Past a resonance the error falls faster than that.
        steps = math.ceil(steps * np.clip(10 ** (excess_db / 60), 1.08, 2))
        if steps * 10 ** (excess_db / 40) > 2 * most:
            return most + 1
    return steps


@lru_cache(maxsize=256)
def _aliasing_db(grid: Grid, line: Line, steps: int, factor: int) -> float:
    """The error in the grid's band at `factor` times the link's sample rate, against twice that."""
    spectrum = _trial_spectrum(grid)
    coarse, fine = (_delivered(grid, line, spectrum, steps, n) for n in (factor, 2 * factor))
    in_grid = abs(np.fft.fftfreq(len(fine), 1 / grid.signal.sample_rate)) <= grid.width_hz / 2
    return _share_db((coarse - fine)[in_grid], spectrum)


def warn_if_aliased(grid: Grid, line: Line, steps: int, allowed_db: float) -> None:
    """The Kerr effect broadens the spectrum, and what passes half the sample rate folds back."""
    if not line.is_nonlinear or (error_db := _aliasing_db(grid, line, steps, 1)) <= allowed_db:
        return
    sps = grid.signal.sps
    factors = [2**k for k in range(1, 6) if sps << k <= MAX_SPS]
    enough = (f for f in factors if _aliasing_db(grid, line, steps, f) <= allowed_db - _MARGIN_DB)
    factor = next(enough, None)
    advice = f"{factor * sps} is enough" if factor else "no sps up to 32 times that is enough"

    def is_clean(drop_db: int) -> bool:
        weaker = grid.at_power(max(grid.power_dbm - drop_db, -100))
        return _aliasing_db(weaker, line, steps, 1) <= allowed_db

    if (drop_db := bisect.bisect(range(32), False, key=is_clean)) < 32:
        advice += f", and {sps} serves up to {grid.power_dbm - drop_db:g} dBm"
    warnings.warn(
        f"sps: at {sps} the spectrum that the fibre broadens at {grid.power_dbm:g} dBm "
        f"aliases, which puts the field off by {error_db:.0f} dB where {allowed_db:.0f} is "
        f"allowed; {advice}",
        stacklevel=2,
    )
