# SPDX-License-Identifier: GPL-3.0-or-later
"""The optical spectrum analyser."""

import math
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from gr_kerr._model.optics import LIGHT_M_S

from .._hall import hall_font
from .._plotting import pyqtgraph
from .filtered_power import LEAST_BINS, FilteredPower
from .instrument import Instrument, Objection
from .panel import THEORY_COLOUR
from .pictures import Curve, Picture
from .settings import MOST_SAMPLES, Settings
from .units import dbm, prefixed, quantity_text
from .waveform import power_w

_WIDEST = 1 / 4  # of the sample rate; the filter is then 55 dB down at the band's edge
_MOST_UNEVEN_DB = 0.5  # steady noise of 1,400 independent samples stays within it, at 4.5 sigma
_FIGURES = {"resolution_hz": ("Resolution", "Hz"), "peak_dbm": ("Peak", "dBm")}


class SpectrumReading(NamedTuple):
    peak_dbm: float
    markers_dbm: dict[str, float]
    resolution_hz: float
    offset_hz: np.ndarray
    frequency_hz: np.ndarray
    wavelength_nm: np.ndarray
    power_dbm: np.ndarray


class spectrum_analyzer(Instrument[SpectrumReading]):
    """Shows the power of light within a resolution bandwidth. In: complex64 in sqrt(W).

    A line reads as its power, and noise as its density times the bandwidth. A reading has the array
    `power_dbm`, against `offset_hz`, `frequency_hz` or `wavelength_nm`. It shows `peak_dbm`, each
    of `markers_dbm`, and `resolution_hz`, the bandwidth that could be had.

    Args:
        sample_rate: In Hz.
        resolution_hz: The filter's noise bandwidth, in Hz. None is 1/256 of the sample rate.
        axis: "nm", "THz", or "offset" for the frequency as a Frequency Sink shows it.
        wavelength_nm: Of the offset 0.
        mirrored: False for the parts of `optics`, where a positive offset is a longer wavelength.
            True for a `Link`'s band, where it is a shorter one.
        markers_hz: Offsets in Hz at which to read the power, by name.
        span_hz: The width of the screen, in Hz. None is the sample rate.
        range_dbm: Its bottom and top, in dBm.
        polarizations: 1, or 2 for a vector of X and Y, whose powers it adds.
        samples: How many it averages. It takes more if the resolution needs them.
        title: A heading.
        theory: Values to show beside the measured ones, by a marker's name or "peak_dbm".
    """

    def __init__(
        self,
        sample_rate: float,
        resolution_hz: float | None = None,
        *,
        axis: str = "nm",
        wavelength_nm: float = 1550,
        mirrored: bool = False,
        markers_hz: Mapping[str, float | None] | None = None,
        span_hz: float | None = None,
        range_dbm: tuple[float, float] = (-70, 20),
        polarizations: int = 1,
        samples: int = 65536,
        title: str = "",
        theory: Mapping[str, float | None] | None = None,
    ) -> None:
        super().__init__(
            "spectrum_analyzer",
            sample_rate=sample_rate,
            resolution_hz=resolution_hz,
            axis=axis,
            wavelength_nm=wavelength_nm,
            mirrored=mirrored,
            markers_hz=markers_hz,
            span_hz=span_hz,
            range_dbm=range_dbm,
            polarizations=polarizations,
            samples=samples,
            title=title,
            theory=theory,
        )

    def process(self, samples: Any) -> SpectrumReading:
        """The reading of all of `samples`, light in rows. It warns if the resolution is another."""
        reading, asked_hz = super().process(samples), self._settings.resolution_hz
        if _differs(reading.resolution_hz, asked_hz):
            warnings.warn(
                f"resolution_hz: is {reading.resolution_hz:g}, not {asked_hz:g}. It can be from "
                f"{LEAST_BINS} times the sample rate over the {len(samples)} samples, to a quarter "
                "of the sample rate",
                stacklevel=2,
            )
        return reading

    def _lengths(self, settings: Settings) -> tuple[int, int]:
        needed = min(math.ceil(LEAST_BINS / _asked(settings)), MOST_SAMPLES)
        return round(LEAST_BINS / _WIDEST), max(settings.samples, needed)

    def _adopt(self, settings: Settings) -> None:
        if settings.sample_rate >= 2 * _carrier_hz(settings):
            raise ValueError(
                f"sample_rate: must be below {2 * _carrier_hz(settings):g} Hz, twice the frequency "
                "of wavelength_nm"
            )
        for name, offset_hz in settings.markers_hz.items():
            if name in _FIGURES:
                raise ValueError(f"markers_hz: {name!r} is a figure's name; choose another")
            if abs(offset_hz) > settings.sample_rate / 2:
                raise ValueError(
                    f"markers_hz: {name!r} at {offset_hz:g} Hz is beyond half the sample rate"
                )
        super()._adopt(settings)

    def _measure(self, record: np.ndarray, settings: Settings) -> SpectrumReading:
        rate = settings.sample_rate
        bandwidth = max(_asked(settings), LEAST_BINS / len(record))
        filtered = FilteredPower(record, bandwidth)
        cycles, powers_w = filtered.swept()
        markers = {k: float(dbm(filtered.at(hz / rate))) for k, hz in settings.markers_hz.items()}
        frequency_hz = _optical_hz(cycles * rate, settings)
        return SpectrumReading(
            float(dbm(powers_w.max())),
            markers,
            bandwidth * rate,
            cycles * rate,
            frequency_hz,
            1e9 * LIGHT_M_S / frequency_hz,
            dbm(powers_w),
        )

    def _objection(
        self, record: np.ndarray, reading: SpectrumReading, settings: Settings
    ) -> Objection | None:
        """The record is tapered, so its middle counts for more than its ends."""
        if not (mean_w := power_w(record).mean()):
            return None
        shown_w = np.mean(10 ** (reading.power_dbm / 10 - 3)) * settings.sample_rate
        excess_db = float(dbm(shown_w / reading.resolution_hz) - dbm(mean_w))
        if abs(excess_db) <= _MOST_UNEVEN_DB:
            return None
        advice = (
            f"samples: their power is uneven, and the taper puts the spectrum {excess_db:+.1f} dB "
            "from their mean; give three periods or more, or a steady stretch"
        )
        return Objection("uneven power", advice)

    def _figures(self, settings: Settings) -> dict[str, tuple[str, str]]:
        figures = _FIGURES | {name: (name, "dBm") for name in settings.markers_hz}
        had_hz = settings.sample_rate * max(_asked(settings), LEAST_BINS / MOST_SAMPLES)
        if _differs(had_hz, settings.resolution_hz):
            limit = "Finest" if had_hz > settings.resolution_hz else "Widest"
            asked = quantity_text(settings.resolution_hz, "Hz")
            figures["resolution_hz"] = f"{limit}, not {asked}", "Hz"
        return figures

    def _value(self, reading: SpectrumReading, name: str) -> float | str:
        return getattr(reading, name) if name in _FIGURES else reading.markers_dbm[name]

    def _picture(self) -> Any:
        return _Screen()


def _asked(settings: Settings) -> float:
    """In cycles a sample."""
    hz = settings.resolution_hz
    return 1 / 256 if hz is None else min(hz / settings.sample_rate, _WIDEST)


def _differs(had_hz: float, asked_hz: float | None) -> bool:
    return asked_hz is not None and not math.isclose(had_hz, asked_hz)


def _carrier_hz(settings: Settings) -> float:
    return 1e9 * LIGHT_M_S / settings.wavelength_nm


def _optical_hz(offset_hz: Any, settings: Settings) -> Any:
    return _carrier_hz(settings) + (offset_hz if settings.mirrored else -offset_hz)


def _abscissa(offset_hz: np.ndarray, half_hz: float, settings: Settings) -> tuple[str, np.ndarray]:
    """The axis's title, and the places on it. One that would need 7 digits is from its centre."""
    if settings.axis == "offset":
        multiple, unit = prefixed(half_hz / 2, "Hz")
        return f"Offset ({unit})", offset_hz / multiple
    carrier_hz, optical_hz = _carrier_hz(settings), _optical_hz(offset_hz, settings)
    above_hz = offset_hz if settings.mirrored else -offset_hz  # a difference would lose its digits
    is_narrow = half_hz < 1e-5 * carrier_hz
    if settings.axis == "THz":
        if not is_narrow:
            return "Frequency (THz)", optical_hz / 1e12
        multiple, unit = prefixed(half_hz / 2, "Hz")
        return f"Frequency from {carrier_hz / 1e12:.4f} THz ({unit})", above_hz / multiple
    if not is_narrow:
        return "Wavelength (nm)", 1e9 * LIGHT_M_S / optical_hz
    centre_m = 1e-9 * settings.wavelength_nm
    multiple, unit = prefixed(centre_m * half_hz / carrier_hz / 2, "m")
    title = f"Wavelength from {settings.wavelength_nm:g} nm ({unit})"
    return title, -centre_m * above_hz / optical_hz / multiple


class _Screen(Picture):
    def __init__(self) -> None:
        super().__init__()
        self._curve = Curve()
        self._theory = pyqtgraph.ScatterPlotItem(
            size=16, pen=pyqtgraph.mkPen(THEORY_COLOUR, width=3), brush=None
        )
        self.addItem(self._curve)
        self.addItem(self._theory)
        self._names: list[Any] = []

    def draw(self, reading: SpectrumReading | None, settings: Settings) -> None:
        half_hz = min(settings.span_hz or math.inf, settings.sample_rate) / 2
        offsets_hz = np.array([-half_hz, half_hz, *settings.markers_hz.values()])
        title, places = _abscissa(offsets_hz, half_hz, settings)
        self.set_axis("bottom", title, *sorted(places[:2]))
        bottom, top = settings.range_dbm
        self.set_axis("left", "Power (dBm)", bottom, top)
        self._curve.setVisible(reading is not None)
        levels = {} if reading is None else reading.markers_dbm
        self._mark(dict(zip(settings.markers_hz, places[2:], strict=True)), levels, settings)
        if reading is not None:
            step_hz = reading.offset_hz[1] - reading.offset_hz[0]
            shown = abs(reading.offset_hz) <= half_hz + 2 * step_hz
            x = _abscissa(reading.offset_hz[shown], half_hz, settings)[1]
            self._curve.trace(x, reading.power_dbm[shown].clip(bottom - 5, top + 5))

    def _mark(self, places: dict[str, float], levels: dict[str, float], settings: Settings) -> None:
        bottom, top = settings.range_dbm
        rings = [(x, settings.theory.get(name, math.nan)) for name, x in places.items()]
        self._theory.setData(pos=np.reshape([at for at in rings if math.isfinite(at[1])], (-1, 2)))
        while len(self._names) < len(levels):
            self._names.append(pyqtgraph.TextItem(color="k", anchor=(0.5, 1.25)))
            self._names[-1].setFont(hall_font(is_bold=True))
            self.addItem(self._names[-1])
        for place, item in enumerate(self._names):
            item.setVisible(place < len(levels))
        for item, (name, level_dbm) in zip(self._names, levels.items(), strict=False):
            item.setText(name)
            item.setPos(places[name], min(max(level_dbm, bottom), top - (top - bottom) / 8))
