# SPDX-License-Identifier: GPL-3.0-or-later
"""The oscilloscope."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .instrument import Instrument
from .pictures import Curve, Picture, SteadyRange
from .settings import MOST_SAMPLES, SIGNALS, Settings, span_samples
from .waveform import fwhm, level, peak, trigger


class ScopeReading(NamedTuple):
    peak: float
    fwhm_s: float
    time_s: np.ndarray
    trace: np.ndarray


class oscilloscope(Instrument[ScopeReading]):
    """Shows the power of light, or a current or a voltage, about its highest pulse.

    In: complex64 in sqrt(W), or float32 in A or V. A reading has the arrays `time_s` and `trace`,
    and shows `peak`, in W, A or V, and `fwhm_s`, which is NaN if the pulse outlasts the span.

    Args:
        sample_rate: In Hz.
        span_s: The time across the screen, in seconds. None is 256 samples.
        signal: "light", "current" or "voltage".
        polarizations: 1, or 2 for a vector of X and Y, whose powers it adds.
        samples: How many it searches for a pulse. It takes three spans if that is more.
        title: A heading.
        theory: Values to show beside the measured ones, by their names in a reading.
    """

    _averages = False

    def __init__(
        self,
        sample_rate: float,
        span_s: float | None = None,
        *,
        signal: str = "light",
        polarizations: int = 1,
        samples: int = 8192,
        title: str = "",
        theory: Mapping[str, float | None] | None = None,
    ) -> None:
        super().__init__(
            "oscilloscope",
            sample_rate=sample_rate,
            span_s=span_s,
            signal=signal,
            polarizations=polarizations,
            samples=samples,
            title=title,
            theory=theory,
        )

    def _lengths(self, settings: Settings) -> tuple[int, int]:
        span = span_samples(settings, MOST_SAMPLES // 4)
        return span, max(settings.samples, 3 * span)

    def _measure(self, record: np.ndarray, settings: Settings) -> ScopeReading:
        values, span = level(record), self._lengths(settings)[0]
        start, centre = trigger(values, span)
        trace = values[start : start + span]
        time_s = (np.arange(span) - centre) / settings.sample_rate
        return ScopeReading(peak(trace), fwhm(trace) / settings.sample_rate, time_s, trace)

    def _pulse_of(self, reading: ScopeReading) -> tuple[float, float]:
        return reading.peak, reading.fwhm_s

    def _figures(self, settings: Settings) -> dict[str, tuple[str, str]]:
        return {"peak": ("Peak", SIGNALS[settings.signal][1]), "fwhm_s": ("Width (FWHM)", "s")}

    def _picture(self) -> Any:
        return _Screen()


class _Screen(Picture):
    def __init__(self) -> None:
        super().__init__()
        self._curve, self._range = Curve(), SteadyRange()
        self.addItem(self._curve)

    def draw(self, reading: ScopeReading | None, settings: Settings) -> None:
        half_s = span_samples(settings, MOST_SAMPLES) / settings.sample_rate / 2
        seconds = self.set_prefixed_axis("bottom", "Time", "s", -half_s, half_s)
        self._curve.setVisible(reading is not None)
        if reading is not None:
            ends = self._range.around(min(reading.trace.min(), 0), max(reading.trace.max(), 0))
            unit = self.set_prefixed_axis("left", *SIGNALS[settings.signal], *ends)
            self._curve.trace(reading.time_s / seconds, reading.trace / unit)
