# SPDX-License-Identifier: GPL-3.0-or-later
"""The eye diagram."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .instrument import Instrument
from .pictures import Image, Picture, SteadyRange
from .q_factor import LEAST_Q, fit_levels
from .settings import MOST_SAMPLES, SIGNALS, Settings
from .waveform import level

_PHASES = 64  # a symbol; the nearest point is then within 1/128 of a symbol of the right time
_SEARCHED_PHASES = 16
_END_SYMBOLS = 8  # left out at each end, where the interpolation rings
_LEAST_SYMBOLS = 256
_MOST_SPS = MOST_SAMPLES // (2 * _LEAST_SYMBOLS)
_ROWS = 160  # of the picture
_DRAWN_SYMBOLS = 2048
_COLOURS = ["#FFFFFF", "#6AAEE0", "#0060B0", "#002050"]


class EyeReading(NamedTuple):
    q: float
    amplitude: float
    levels: np.ndarray
    time_s: np.ndarray
    traces: np.ndarray


class eye_diagram(Instrument[EyeReading]):
    """Shows the eye of NRZ or PAM, and its Q factor. In: float32 in A or V, or complex64 light.

    A reading has `traces`, a row for each symbol, against `time_s`, and `levels`, the means at the
    eye's centre. It shows `q`, (m1 - m0) / (s1 + s0) of the worst eye there, and `amplitude`, from
    the lowest level to the highest. Below a Q of 2.5 the eye is closed, and those three are NaN.

    Args:
        sample_rate: In Hz.
        symbol_rate: In Bd, exactly, as no clock is recovered. A symbol has 2 to 2,048 samples,
            which need not be a whole number.
        levels: 2 for NRZ, or 4 for PAM-4; up to 8. They should be about equally likely.
        signal: "current", "voltage", or "light" for its power.
        polarizations: 1, or 2 for light as a vector of X and Y.
        symbols: Symbols in a record, as far as they fit in 2^20 samples.
        title: A heading.
        theory: Values to show beside the measured ones, by their names in a reading.
    """

    def __init__(
        self,
        sample_rate: float,
        symbol_rate: float,
        levels: int = 2,
        *,
        signal: str = "current",
        polarizations: int = 1,
        symbols: int = 4096,
        title: str = "",
        theory: Mapping[str, float | None] | None = None,
    ) -> None:
        super().__init__(
            "eye_diagram",
            sample_rate=sample_rate,
            symbol_rate=symbol_rate,
            levels=levels,
            signal=signal,
            polarizations=polarizations,
            symbols=symbols,
            title=title,
            theory=theory,
        )

    def _lengths(self, settings: Settings) -> tuple[int, int]:
        sps = settings.sample_rate / settings.symbol_rate
        if not 2 <= sps <= _MOST_SPS:
            raise ValueError(
                f"symbol_rate: must leave from 2 to {_MOST_SPS} samples a symbol, not {sps:g}"
            )
        return math.ceil(_LEAST_SYMBOLS * sps), min(round(settings.symbols * sps), MOST_SAMPLES)

    def _measure(self, record: np.ndarray, settings: Settings) -> EyeReading:
        sps = settings.sample_rate / settings.symbol_rate
        factor = math.ceil(_PHASES / sps)
        values, period = _interpolated(level(record), factor), sps * factor
        starts = period * np.arange(_END_SYMBOLS, int(len(record) / sps) - _END_SYMBOLS)

        def at(offsets: Any) -> np.ndarray:
            # The nearest point, as a straight line between two would average their noise away.
            return values[np.rint(np.add.outer(starts, offsets)).astype(int)]

        phases = np.arange(_SEARCHED_PHASES) / _SEARCHED_PHASES
        qs = np.array([fit_levels(each, settings.levels).q for each in at(period * phases).T])
        centre = period * _middle(phases, qs)
        # Square pulses ring between their samples, so the nearest real sample has a try too.
        tries = at(centre), values[factor * np.rint((starts + centre) / factor).astype(int)]
        fit = max((fit_levels(each, settings.levels) for each in tries), key=lambda fit: fit.q)
        q, means = (fit.q, fit.means) if fit.q >= LEAST_Q else (math.nan, fit.means * math.nan)
        times = np.arange(_PHASES) / _PHASES - 0.5
        traces = at(centre + period * times)
        return EyeReading(
            q, float(means[-1] - means[0]), means, times / settings.symbol_rate, traces
        )

    def _figures(self, settings: Settings) -> dict[str, tuple[str, str]]:
        return {"q": ("Q factor", ""), "amplitude": ("Amplitude", SIGNALS[settings.signal][1])}

    def _value(self, reading: EyeReading, name: str) -> float | str:
        return "eye closed" if math.isnan(reading.q) else getattr(reading, name)

    def _picture(self) -> Any:
        return _Screen()


def _interpolated(values: np.ndarray, factor: int) -> np.ndarray:
    """Band-limited, so that noise is as strong between the samples as on them."""
    if factor == 1:
        return values
    size = 1 << (len(values) - 1).bit_length()
    mean = values.mean()
    bins = np.fft.rfft(values - mean, size)
    bins[-1] /= 2  # half of it is the negative frequency's
    return mean + factor * np.fft.irfft(bins, size * factor)


def _middle(phases: np.ndarray, qs: np.ndarray) -> float:
    """Of the eye, in symbols. The best of many noisy Qs would be flattered, and would wander."""
    # An eye with no noise has a spike of Q at every sample, so Q counts only up to a limit.
    weights = np.minimum(qs, 30) ** 2
    return float(np.angle(weights @ np.exp(2j * np.pi * phases)) / (2 * np.pi))


class _Screen(Picture):
    def __init__(self) -> None:
        super().__init__()
        self._image, self._range = Image(_COLOURS), SteadyRange()
        self._image.setZValue(-1000)
        self.addItem(self._image)

    def draw(self, reading: EyeReading | None, settings: Settings) -> None:
        period_s = 1 / settings.symbol_rate
        seconds = self.set_prefixed_axis("bottom", "Time", "s", -period_s, period_s)
        self._image.setVisible(reading is not None)
        if reading is None:
            return
        traces = reading.traces[-_DRAWN_SYMBOLS:]
        low, high = self._range.around(traces.min(), traces.max())
        unit = self.set_prefixed_axis("left", *SIGNALS[settings.signal], low, high)
        counts = _crossings((traces - low) / (high - low))
        shades = np.log1p(counts) / np.log1p(counts.max())
        # Two symbols, with the eye in the middle.
        shades = np.roll(np.tile(shades, 2), _PHASES // 2, axis=1)
        self._image.fill(
            shades, (-period_s / seconds, period_s / seconds), (low / unit, high / unit)
        )


def _crossings(heights: np.ndarray) -> np.ndarray:
    """How long the trace stays in each cell. It is joined up, so that a steep edge has no gaps."""
    rows = (heights.ravel() * _ROWS).astype(int).clip(0, _ROWS - 1)
    lower, upper = np.minimum(rows[:-1], rows[1:]), np.maximum(rows[:-1], rows[1:]) + 1
    columns, weights = np.arange(len(lower)) % _PHASES, 1 / (upper - lower)
    enters, leaves = (
        np.bincount(edge * _PHASES + columns, weights, (_ROWS + 1) * _PHASES)
        for edge in (lower, upper)
    )
    return np.maximum((enters - leaves).reshape(-1, _PHASES).cumsum(axis=0)[:-1], 0)
