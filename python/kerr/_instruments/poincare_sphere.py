# SPDX-License-Identifier: GPL-3.0-or-later
"""The polarimeter, and its Poincaré sphere."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from PyQt5 import QtCore

from .._hall import hall_font
from .._plotting import pyqtgraph
from .instrument import Instrument
from .pictures import CURVE_COLOUR, Curve, Picture
from .settings import Settings
from .waveform import power_w

_TRACE_POINTS = 128
_AZIMUTH, _ELEVATION = math.radians(30), math.radians(20)  # of the viewer, from S1
_RIGHT = np.array([-math.sin(_AZIMUTH), math.cos(_AZIMUTH), 0])
_TOWARDS = np.array([_RIGHT[1], -_RIGHT[0], math.tan(_ELEVATION)]) * math.cos(_ELEVATION)
_VIEW = np.array([_RIGHT, np.cross(_TOWARDS, _RIGHT), _TOWARDS])


class PolarizationReading(NamedTuple):
    s1: float
    s2: float
    s3: float
    dop: float
    trace: np.ndarray


class poincare_sphere(Instrument[PolarizationReading]):
    """Shows the state of polarisation. In: complex64, a vector of X and Y.

    A reading shows `s1`, `s2` and `s3`, the means of |x|^2 - |y|^2, 2 Re(x* y) and 2 Im(x* y) over
    the mean power, and `dop`, the degree of polarisation. They are NaN in the dark. Its `trace` has
    a row of the three for each of up to 128 parts of the record, which are the dots on the sphere.

    Args:
        polarizations: 2, or 1 for light that is all in X.
        samples: How many it averages.
        title: A heading.
        theory: Values to show beside the measured ones, by their names in a reading.
    """

    def __init__(
        self,
        *,
        polarizations: int = 2,
        samples: int = 65536,
        title: str = "",
        theory: Mapping[str, float | None] | None = None,
    ) -> None:
        super().__init__(
            "poincare_sphere",
            polarizations=polarizations,
            samples=samples,
            title=title,
            theory=theory,
        )

    def _measure(self, record: np.ndarray, settings: Settings) -> PolarizationReading:
        total, in_x = power_w(record), power_w(record[:, :1])
        beat = 2 * record[:, 0].conj() * record[:, 1:].sum(axis=1)
        parts = min(_TRACE_POINTS, len(record))
        starts = np.arange(parts) * len(record) // parts
        sums = np.add.reduceat([total, 2 * in_x - total, beat.real, beat.imag], starts, axis=1)
        with np.errstate(invalid="ignore"):
            s1, s2, s3 = map(float, sums[1:].sum(axis=1) / sums[0].sum())
            return PolarizationReading(s1, s2, s3, math.hypot(s1, s2, s3), (sums[1:] / sums[0]).T)

    def _figures(self, settings: Settings) -> dict[str, tuple[str, str]]:
        return {name: (name.upper(), "") for name in ("s1", "s2", "s3", "dop")}

    def _value(self, reading: PolarizationReading, name: str) -> float | str:
        return "dark" if math.isnan(reading.dop) else getattr(reading, name)

    def _picture(self) -> Any:
        return _Sphere()


class _Sphere(Picture):
    def __init__(self) -> None:
        super().__init__()
        self.hideAxis("left")
        self.hideAxis("bottom")
        self.setAspectLocked()
        self.getViewBox().sigResized.connect(self._fit)
        angles = np.linspace(0, 2 * np.pi, 181)
        circle = np.array([np.cos(angles), np.sin(angles), 0 * angles])
        self.plot(*circle[:2], pen=pyqtgraph.mkPen("#444444", width=2), antialias=True)
        for axis in range(3):
            x, y, depth = _VIEW @ np.roll(circle, axis, axis=0)
            self.plot(x, y, pen=pyqtgraph.mkPen("#BBBBBB", style=QtCore.Qt.DashLine))
            self.plot(x, y, connect=depth > 0, pen=pyqtgraph.mkPen("#777777"), antialias=True)
            x, y, _ = _VIEW[:, axis]
            self.plot([0, x], [0, y], pen=pyqtgraph.mkPen("#444444"), antialias=True)
            name = pyqtgraph.TextItem(f"S{axis + 1}", "k", anchor=(0.5, 0.5))
            name.setFont(hall_font(is_bold=True))
            name.setPos(*np.array([x, y]) * (1 + 0.2 / math.hypot(x, y)))
            self.addItem(name)
        self._behind = pyqtgraph.ScatterPlotItem(size=9, pen=CURVE_COLOUR, brush=None)
        self._in_front = pyqtgraph.ScatterPlotItem(size=12, pen=None, brush=CURVE_COLOUR)
        self._latest = Curve()
        for item in (self._behind, self._latest, self._in_front):
            self.addItem(item)

    def _fit(self) -> None:
        self.setRange(xRange=(-1.25, 1.25), yRange=(-1.1, 1.3), padding=0)

    def draw(self, reading: PolarizationReading | None, settings: Settings) -> None:
        trace = np.zeros((0, 3)) if reading is None else reading.trace
        x, y, depth = _VIEW @ trace[np.isfinite(trace).all(axis=1)].T
        self._behind.setData(x[depth < 0], y[depth < 0])
        self._in_front.setData(x[depth >= 0], y[depth >= 0])
        self._latest.trace(np.append(0 * x[-1:], x[-1:]), np.append(0 * y[-1:], y[-1:]))
