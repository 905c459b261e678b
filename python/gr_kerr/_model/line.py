# SPDX-License-Identifier: GPL-3.0-or-later
"""What lies between the multiplexer and the demultiplexer: a sequence of elements."""

import dataclasses
import math
from collections import Counter
from collections.abc import Mapping
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from .dispersion import Dispersion
from .elements import SPAN, Amplifier, Element, Fiber
from .entries import Entry
from .route_entries import kinds_of

_Kind = TypeVar("_Kind", bound=Element)


@dataclasses.dataclass(frozen=True)
class Line:
    """Back to back, it is empty. A span is a fibre, and what follows it up to the next."""

    elements: tuple[Element, ...] = ()
    wavelength_nm: float = 1550.0  # at which their dispersion is stated

    @classmethod
    def of(cls, fields: Mapping[str, Any]) -> "Line":
        """From a link's fields. With no route, every span's entry is empty."""
        entries = fields["route"] or [Entry({})] * fields["spans"]
        made = {each: [kind.of(fields, each) for kind in kinds_of(each)] for each in set(entries)}
        elements = tuple(element for entry in entries for element in made[entry])
        return cls(elements, fields["wavelength_nm"])

    @cached_property
    def is_plain(self) -> bool:
        """Whether it is spans alone, each launched with the link's own powers."""
        kinds = [*map(type, self.elements)]
        return kinds == [*SPAN] * len(self.fibers) and all(
            not (each.gain_nepers or each.kerr_slope_per_w_km_hz)
            if isinstance(each, Fiber)
            else isinstance(each, Amplifier) and each.is_plain
            for each in set(self.elements)
        )

    def of_kind(self, kind: type[_Kind]) -> list[_Kind]:
        return [element for element in self.elements if isinstance(element, kind)]

    @cached_property
    def fibers(self) -> tuple[Fiber, ...]:
        return tuple(self.of_kind(Fiber))

    @cached_property
    def fiber_counts(self) -> Counter[Fiber]:
        """Fibres that are alike need be worked out only once."""
        return Counter(self.fibers)

    @property
    def is_nonlinear(self) -> bool:
        return any(fiber.kerr_rad_w for fiber in self.fiber_counts)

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

    def with_dispersion_times(self, beta2_factor: float, beta3_factor: float) -> "Line":
        def scaled(fiber: Fiber) -> Fiber:
            beta2, beta3 = beta2_factor * fiber.beta2_s2_km, beta3_factor * fiber.beta3_s3_km
            return dataclasses.replace(fiber, beta2_s2_km=beta2, beta3_s3_km=beta3)

        elements = (scaled(each) if isinstance(each, Fiber) else each for each in self.elements)
        return Line(tuple(elements), self.wavelength_nm)

    def or_idle(self) -> "Line":
        """If it has no fibre, with one of no length. A kernel then keeps its kind, so `spans` can
        change to and from 0 while it runs."""
        return self if self.fibers else Line((*self.elements, Fiber()), self.wavelength_nm)
