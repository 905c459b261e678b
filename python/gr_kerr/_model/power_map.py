# SPDX-License-Identifier: GPL-3.0-or-later
"""The power map: every channel's power and ASE after each element of a line.

Noise is referred to the launch: it is over the gain that its channel has had. So each element's
adds to the others', and a filter scales the noise that has come before it as it does the signal.
"""

import dataclasses
import math
from collections import Counter
from functools import cached_property, lru_cache

import numpy as np

from . import narrowing, optics
from .elements import Amplifier, Element, Fiber, Light, Pdl
from .grid import Grid
from .line import Line

MOST_NEPERS = 400 * optics.NEPERS_PER_DB  # from the launch power. A link refuses what nears that


@dataclasses.dataclass(frozen=True, eq=False)
class Passage:
    """Through one element. Those that are alike are one object, and are worked out once."""

    launched: Grid
    element: Element
    before: Light
    after: Light

    @cached_property
    def ase_w_hz(self) -> np.ndarray:
        """What it adds to each polarisation of each channel."""
        photons = self.element.ase_photons(self.launched, self.before, self.after)
        return optics.PLANCK_J_S * self.launched.carriers_hz * photons / np.exp(self.after.nepers)

    @cached_property
    def grid(self) -> Grid:
        """At its input."""
        return self.launched.at_levels(self.before.nepers)

    @property
    def gain(self) -> float:
        """Of the channel under test's power, from its launch to the input."""
        return math.exp(self.before.nepers[0])

    @cached_property
    def fiber(self) -> Fiber:
        """If it is through one."""
        assert isinstance(self.element, Fiber)
        return self.element.with_kerr_at(self.launched.offset_hz)

    @cached_property
    def isrs_tilt_per_hz(self) -> float:
        """In nepers, by which its fibre drains the higher frequencies."""
        return self.fiber.tilt_db(self.grid, 1) * optics.NEPERS_PER_DB

    @property
    def kerr_rad_w(self) -> float:
        """In its fibre, of a watt that the channel under test is launched with."""
        return self.fiber.kerr_rad_w * self.gain


@dataclasses.dataclass(frozen=True, eq=False)
class PowerMap:
    grid: Grid
    line: Line
    passages: tuple[Passage, ...]

    @cached_property
    def spans(self) -> tuple[Passage, ...]:
        """The passages through fibres."""
        return tuple(each for each in self.passages if isinstance(each.element, Fiber))

    @cached_property
    def span_counts(self) -> Counter[Passage]:
        return Counter(self.spans)

    @cached_property
    def gaps(self) -> list[list[Passage]]:
        """The other passages: those ahead of each fibre, and then those behind the last."""
        gaps: list[list[Passage]] = [[]]
        for each in self.passages:
            if isinstance(each.element, Fiber):
                gaps.append([])
            else:
                gaps[-1].append(each)
        return gaps

    @property
    def end(self) -> Light:
        return self.passages[-1].after if self.passages else Light(0 * self.grid.powers_w)

    @property
    def gain(self) -> float:
        """Of the channel under test's power, from end to end."""
        return math.exp(self.end.nepers[0])

    @cached_property
    def kerr_rad_w(self) -> float:
        """The Kerr phase of a watt at launch, which is `Link.eta`."""
        return math.fsum(count * span.kerr_rad_w for span, count in self.span_counts.items())

    @cached_property
    def ase_w_hz(self) -> np.ndarray:
        """What each element adds to each polarisation of the channel under test."""
        return np.array([each.ase_w_hz[0] for each in self.passages])

    @cached_property
    def ase_before_w_hz(self) -> np.ndarray:
        """Fibre by channel: all that has been added by its input. On a plain line, whose gains
        differ little, every channel has that of the one under test, as released seeds do."""
        is_fiber = [isinstance(each.element, Fiber) for each in self.passages]
        added = [0 * self.grid.powers_w, *(each.ase_w_hz for each in self.passages)]
        before = np.cumsum(added, axis=0)[:-1][is_fiber]
        return before[:, [0] * before.shape[1]] if self.line.is_plain else before

    @cached_property
    def tilts_per_hz(self) -> list[float]:
        """Of the power within a channel, in nepers, at each fibre's input and then at the line's
        end. It is that of ISRS, since the last amplifier that restored the powers."""
        tilts, total = [], 0.0
        for each in self.passages:
            if isinstance(each.element, Amplifier) and each.element.restores:
                total = 0.0
            elif isinstance(each.element, Fiber):
                tilts.append(total)
                total -= each.isrs_tilt_per_hz
        return [*tilts, total]

    @property
    def unequalized(self) -> dict[str, float]:
        """The errors that an equaliser would remove, over the symbols' power, by their cause.

        PDL's is a mean over its axes, which put 2/3 of its (contrast / 2)^2 in the other
        polarisation.
        """
        return {
            "filter": narrowing.intersymbol_interference(self.grid.signal, self.end.passbands),
            "pdl": sum(pdl.contrast**2 for pdl in self.line.of_kind(Pdl)) / 6,
            "tilt": (self.tilts_per_hz[-1] * self.grid.signal.symbol_rate / 2) ** 2 / 12,
        }

    def at_carrier(self) -> Line:
        """What a receiver of the channel under test alone has to undo."""
        if not self.passages:
            return self.line
        seen = {each: self._alone(each) for each in set(self.passages)}
        elements = (element for each in self.passages for element in seen[each])
        return Line(tuple(elements), self.grid.carrier_nm)

    def _alone(self, each: Passage) -> tuple[Element, ...]:
        if not self.line.is_plain:
            return each.element.at_carrier(self.grid, each.before, each.after)
        return (each.fiber.alone(self.grid) if isinstance(each.element, Fiber) else each.element,)


@lru_cache(maxsize=128)
def power_map(grid: Grid, line: Line) -> PowerMap:
    light, passages = Light(np.zeros(len(grid.channels))), []
    known: dict[tuple[Element, bytes, int], Passage] = {}
    for element in line.elements:
        if (key := (element, light.nepers.tobytes(), len(light.passbands))) not in known:
            after = element.passed(grid, light)
            held = np.clip(after.nepers, -MOST_NEPERS, MOST_NEPERS)
            known[key] = Passage(grid, element, light, after._replace(nepers=held))
        passages.append(known[key])
        light = known[key].after
    return PowerMap(grid, line, tuple(passages))
