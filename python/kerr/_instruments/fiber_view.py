# SPDX-License-Identifier: GPL-3.0-or-later
"""The view along a fibre, from its taps."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._hall import hall_font
from .._plotting import pyqtgraph
from .instrument import Instrument, Objection
from .pictures import Image, Picture
from .settings import Settings, span_samples
from .units import prefixed
from .waveform import fwhm, peak, power_w, trigger

_MOST_VALUES = 2**22  # of a record, over all its taps: 32 MiB a polarisation
_LEAST_BINS = 512  # of a spectrum, so that a short span still draws a smooth one
_TAPERED_SHARE = 0.1  # of the span at each end, where a signal that is no pulse would be cut off
# A Gaussian pulse with this much of its energy there has lost 2 % of its bandwidth, if chirped.
_MOST_IN_TAPER = 0.005
_DEPTH_DB = 40  # of the spectrum's colours
_COLOURS = ["#000010", "#28207A", "#8A2A8C", "#DC4A4A", "#FCA030", "#FFFFC8"]


class FiberReading(NamedTuple):
    peak_w: float
    fwhm_s: float
    rms_bandwidth_hz: float
    distance_km: np.ndarray
    time_s: np.ndarray
    power_w: np.ndarray
    offset_hz: np.ndarray
    energy_j_hz: np.ndarray


class fiber_view(Instrument[FiberReading]):
    """Shows a pulse, or its spectrum, against distance. In: the `taps` output of `optics.fiber`.

    It centres the highest pulse of the fibre's input. A reading has a row for each `distance_km` in
    `power_w`, against `time_s`, and in `energy_j_hz`, against `offset_hz`. Of the fibre's end it
    shows `peak_w` and `fwhm_s` in time, or `rms_bandwidth_hz` in frequency.

    Args:
        sample_rate: In Hz.
        length_km, taps: The fibre's.
        span_s: The time across the screen, in seconds; at most a period. None is 256 samples.
        domain: "time" or "frequency".
        span_hz: The width of the spectrum's screen, in Hz. None is the sample rate.
        polarizations: 1, or 2, whose powers it adds.
        samples: How many it searches for a pulse. It takes three spans if that is more.
        title: A heading.
        theory: Values to show beside the measured ones, by their names in a reading.
    """

    _averages = False

    def __init__(
        self,
        sample_rate: float,
        length_km: float,
        taps: int,
        span_s: float | None = None,
        *,
        domain: str = "time",
        span_hz: float | None = None,
        polarizations: int = 1,
        samples: int = 2048,
        title: str = "",
        theory: Mapping[str, float | None] | None = None,
    ) -> None:
        super().__init__(
            "fiber_view",
            sample_rate=sample_rate,
            length_km=length_km,
            taps=taps,
            span_s=span_s,
            domain=domain,
            span_hz=span_hz,
            polarizations=polarizations,
            samples=samples,
            title=title,
            theory=theory,
        )

    def _lengths(self, settings: Settings) -> tuple[int, int]:
        most = _MOST_VALUES // settings.taps
        if settings.samples > most:
            raise ValueError(f"samples: must be at most {most} with {settings.taps} taps")
        span = span_samples(settings, most // 3)
        return span, max(settings.samples, 3 * span)

    def _measure(self, record: np.ndarray, settings: Settings) -> FiberReading:
        rate, span = settings.sample_rate, self._lengths(settings)[0]
        record = record.reshape(len(record), settings.taps, -1)
        start, centre = trigger(power_w(record[:, 0]), span)
        fields = record[start : start + span].swapaxes(0, 1)
        powers = power_w(fields)

        from_end = 0.5 - abs((np.arange(span) + 0.5) / span - 0.5)
        taper = np.sin(np.pi / 2 * np.minimum(from_end / _TAPERED_SHARE, 1)) ** 2
        bins = max(_LEAST_BINS, 1 << (span - 1).bit_length())
        spectra = np.fft.fft(fields * taper[:, None], bins, axis=1) / rate
        energies = np.fft.fftshift(power_w(spectra), axes=1)
        offset_hz = (np.arange(bins) / bins - 0.5) * rate
        return FiberReading(
            peak(powers[-1]),
            fwhm(powers[-1]) / rate,
            _deviation(offset_hz, energies[-1]),
            np.linspace(0, settings.length_km, settings.taps),
            (np.arange(span) - centre) / rate,
            powers,
            offset_hz,
            energies,
        )

    def _objection(
        self, record: np.ndarray, reading: FiberReading, settings: Settings
    ) -> Objection | None:
        """A signal that is no pulse fills the span's ends from the start, and draws none."""
        first, last = reading.power_w[[0, -1]]
        ends = max(round(_TAPERED_SHARE * len(first)), 1)
        before, after = ((p[:ends].sum() + p[-ends:].sum()) / (p.sum() or 1) for p in (first, last))
        highest_w = power_w(record[:, -settings.polarizations :]).max()
        after = after if last.any() else float(highest_w > 0)
        holds_peak = ends <= last.argmax() < len(last) - ends and last.max() >= highest_w / 2
        if after <= 2 * before + _MOST_IN_TAPER or (settings.domain == "time" and holds_peak):
            return None
        advice = "span_s: the pulse has spread or moved out of it by the fibre's end, so the "
        return Objection("beyond the span", advice + "figures are of a part of it; widen it")

    def _pulse_of(self, reading: FiberReading) -> tuple[float, float]:
        return peak(reading.power_w[0]), fwhm(reading.power_w[0])

    def _figures(self, settings: Settings) -> dict[str, tuple[str, str]]:
        if settings.domain == "time":
            return {"peak_w": ("Peak at the end", "W"), "fwhm_s": ("Width (FWHM)", "s")}
        return {"rms_bandwidth_hz": ("RMS bandwidth at the end", "Hz")}

    def _picture(self) -> Any:
        return _Map()


def _deviation(values: np.ndarray, weights: np.ndarray) -> float:
    if not weights.any():
        return math.nan
    mean = np.average(values, weights=weights)
    return math.sqrt(np.average((values - mean) ** 2, weights=weights))


class _Map(Picture):
    def __init__(self) -> None:
        super().__init__()
        self.showGrid(False, False)
        for side in ("left", "bottom"):
            self.getAxis(side).setStyle(hideOverlappingLabels=False)
        self._image = Image(_COLOURS)
        self.addItem(self._image)
        self._key = pyqtgraph.TextItem(color="w", fill=_COLOURS[0], anchor=(0, 0))
        self._key.setFont(hall_font())
        self._key.setParentItem(self.getViewBox())

    def draw(self, reading: FiberReading | None, settings: Settings) -> None:
        length_km = settings.length_km or 1e-9  # an axis needs some length
        self.set_axis("left", "Distance (km)", 0, length_km)
        if not settings.length_km:
            self.getAxis("left").setTicks([[(0, "0")]])
        self._image.setVisible(reading is not None)
        if reading is None:
            return
        if settings.domain == "time":
            x, half = reading.time_s, len(reading.time_s) / settings.sample_rate / 2
            multiple = self.set_prefixed_axis("bottom", "Time", "s", -half, half)
            top_w = reading.power_w.max()
            shades = np.sqrt(reading.power_w / (top_w or 1))  # the amplitude shows a pulse's wings
            watts, unit = prefixed(top_w, "W")
            self._key.setText(f"Brightest: {top_w / watts:.3g} {unit}")
        else:
            x, half = reading.offset_hz, min(settings.span_hz or math.inf, settings.sample_rate) / 2
            multiple = self.set_prefixed_axis("bottom", "Offset", "Hz", -half, half)
            shares = reading.energy_j_hz / (reading.energy_j_hz.max() or 1)
            shades = 1 + 10 * np.log10(shares + 1e-30) / _DEPTH_DB
            self._key.setText(f"Black: {_DEPTH_DB} dB down")
        step, tap_km = x[1] - x[0], length_km / (settings.taps - 1)
        edges = (x[0] - step / 2) / multiple, (x[-1] + step / 2) / multiple
        self._image.fill(shades, edges, (-tap_km / 2, length_km + tap_km / 2))
