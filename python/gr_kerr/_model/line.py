# SPDX-License-Identifier: GPL-3.0-or-later
"""What lies between the multiplexer and the demultiplexer: a sequence of elements."""

import dataclasses
import math
from collections import Counter
from collections.abc import Mapping
from functools import cache, cached_property
from typing import Any

import numpy as np

from . import optics
from .dispersion import Dispersion
from .elements import SPAN, Element, Fiber
from .grid import Grid
from .route_entries import SpanEntry


@dataclasses.dataclass(frozen=True)
class Line:
    """Back to back, it is empty. A span is a fibre, and what follows it up to the next."""

    elements: tuple[Element, ...] = ()
    wavelength_nm: float = 1550.0  # at which their dispersion is stated

    @classmethod
    def of(cls, fields: Mapping[str, Any]) -> "Line":
        """From a link's fields. With no route, every span's entry is empty."""
        entries = fields["route"] or [SpanEntry({})] * fields["spans"]
        spans = {entry: [kind.of({**fields, **entry}) for kind in SPAN] for entry in set(entries)}
        elements = tuple(element for entry in entries for element in spans[entry])
        return cls(elements, fields["wavelength_nm"])

    @cached_property
    def fibers(self) -> tuple[Fiber, ...]:
        return tuple(element for element in self.elements if isinstance(element, Fiber))

    @cached_property
    def fiber_counts(self) -> Counter[Fiber]:
        """Fibres that are alike need be worked out only once."""
        return Counter(self.fibers)

    @cached_property
    def kerr_rad_w(self) -> float:
        """The Kerr phase of a watt at launch, which is `Link.eta`."""
        return math.fsum(count * fiber.kerr_rad_w for fiber, count in self.fiber_counts.items())

    @cached_property
    def dispersion(self) -> Dispersion:
        each = [element.dispersion for element in self.elements]
        return Dispersion(*map(math.fsum, zip(*each, strict=True)))

    @property
    def dispersion_ps_nm(self) -> float:
        return self.dispersion.ps_nm(self.wavelength_nm)

    @property
    def is_dispersive(self) -> bool:
        return self.has_slope or any(fiber.beta2_s2_km for fiber in self.fiber_counts)

    @property
    def has_slope(self) -> bool:
        return any(fiber.beta3_s3_km for fiber in self.fiber_counts)

    @property
    def has_raman(self) -> bool:
        return any(fiber.raman_per_w_km_thz for fiber in self.fiber_counts)

    def span_phases_rad(self, sample_rate: float) -> np.ndarray:
        """Two rows: each span's quadratic and cubic dispersion phase."""
        phases = [fiber.dispersion.phases_rad(sample_rate) for fiber in self.fibers]
        return np.reshape(phases, (-1, 2)).T

    def ase_w_hz(self, grid: Grid, carrier_hz: float) -> np.ndarray:
        """What each span adds to each polarisation of the channel under test."""
        passed = cache(lambda element, level: element.passed(grid, level))
        level_nepers, spans = 0.0, list[float]()
        for element in self.elements:
            if isinstance(element, Fiber):
                spans.append(0.0)
            level_nepers, photons = passed(element, level_nepers)
            spans[-1] += photons
        return optics.PLANCK_J_S * carrier_hz * np.array(spans)

    def at_carrier(self, grid: Grid) -> "Line":
        """What a receiver of the channel under test alone has to undo."""
        seen = {element: element.at_carrier(grid) for element in set(self.elements)}
        return Line(tuple(map(seen.__getitem__, self.elements)), grid.carrier_nm) if seen else self

    def with_dispersion_times(self, beta2_factor: float, beta3_factor: float) -> "Line":
        def scaled(fiber: Fiber) -> Fiber:
            beta2, beta3 = beta2_factor * fiber.beta2_s2_km, beta3_factor * fiber.beta3_s3_km
            return dataclasses.replace(fiber, beta2_s2_km=beta2, beta3_s3_km=beta3)

        elements = (scaled(each) if isinstance(each, Fiber) else each for each in self.elements)
        return Line(tuple(elements), self.wavelength_nm)

    def or_idle(self) -> "Line":
        """Back to back, one fibre of no length. A kernel then keeps its kind, so `spans` can change
        to and from 0 while it runs."""
        return self if self.fibers else Line((Fiber(),), self.wavelength_nm)
