# SPDX-License-Identifier: GPL-3.0-or-later
"""A whole line as one list of split steps, with its waveplates, its responses and its noise.

At each fibre's input, the channel under test has its launch scale in the field, and the others
keep their true powers against it. Only the last step gives the field its true scale.
"""

import math
from functools import cache
from typing import Any

import numpy as np

from .. import _native
from .._model.elements import Amplifier, Filter, Pdl
from .._model.optics import NEPERS_PER_DB
from .._model.power_map import Passage, PowerMap
from . import birefringence, lumped
from . import steps as stepping
from .frames import Frame
from .lumped import Lumped
from .steps import Steps

_MOST_TILT_DB = 60  # across the sample rate; more would bury the weak edge in rounding


class LineSteps:
    """With no seed it has no waveplates and no PDL, and stays at the launch scale."""

    def __init__(self, powers: PowerMap, count: int, seed: int | None = None) -> None:
        self._grid, self._rate = powers.grid, powers.grid.signal.sample_rate
        self._parts: list[Steps] = []
        self._plates: list[np.ndarray] = []
        self._count, self._tilt_db, self._responses = 0, 0.0, dict[int, Lumped]()
        self._noise: list[tuple[int, float]] = []
        self._pdl = iter([] if seed is None else lumped.pdl_matrices(powers, seed))
        self._filtering = cache(lambda passage: lumped.filtering(self._grid, passage))
        self._gains = cache(lambda nepers: lumped.channel_gains(self._grid, np.array(nepers)))
        of_span = cache(lambda span: stepping.of_span(span, count))
        drawn = [np.zeros((0, 3))] * len(powers.spans)
        if seed is not None:
            drawn = birefringence.span_plates(powers.line, self._rate, seed)
        self._has_plates = bool(len(drawn[0]))
        self._add_gap(powers.gaps[0])
        self.span_ends: list[int] = []  # in steps, with the elements behind each fibre
        for span, plates, gap in zip(powers.spans, drawn, powers.gaps[1:], strict=True):
            self._add_fiber(span, *birefringence.with_plates(of_span(span), plates))
            self._add_gap(gap)
            self.span_ends.append(self._count)
        if seed is not None and powers.gain != 1:
            self._add_step(response=lumped.scaling(powers.gain))
            self.span_ends[-1] = self._count
        self.steps = stepping.joined(self._parts)

    def _add(self, steps: Steps, plates: np.ndarray) -> None:
        self._parts.append(steps)
        self._plates.append(plates)
        self._count += len(steps.linear)

    def _add_step(self, tilt_db: float = 0.0, response: Lumped | None = None) -> None:
        if response:
            self._responses[self._count] = response
        plates = np.tile(birefringence.NO_PLATE, (int(self._has_plates), 1))
        self._add(Steps(self._tilting(tilt_db)[None], np.zeros(1)), plates)

    def _tilting(self, tilt_db: float) -> np.ndarray:
        """The linear step that raises the sampled band's top against its bottom, about the channel
        under test."""
        pivot = self._grid.offset_hz / self._rate
        return tilt_db * NEPERS_PER_DB / 2 * np.array([0, 0, 1, -pivot])

    def _add_fiber(self, span: Passage, steps: Steps, plates: np.ndarray) -> None:
        tilt_db = span.fiber.tilt_db(span.grid, self._rate)
        self._tilt_db += tilt_db
        if self._tilt_db > _MOST_TILT_DB:
            raise ValueError(
                "raman_per_w_km_thz, power_dbm, sps: a span tilts the sampled band by "
                f"{self._tilt_db:.0f} dB, and the split-step channel's limit is {_MOST_TILT_DB}"
            )
        linear = np.vstack([steps.linear[:-1], steps.linear[-1] - self._tilting(tilt_db)])
        by_isrs = 2 * np.cumsum(linear[:, 2:] @ [self._grid.offset_hz / self._rate, 1])
        for step, w_hz in lumped.raman_noise(span, steps.kerr_rad_w):
            self._noise.append((self._count + step + 1, w_hz * math.exp(by_isrs[step])))
        self._add(Steps(linear, steps.kerr_rad_w), plates)

    def _add_gap(self, gap: list[Passage]) -> None:
        for each in gap:
            if each.ase_w_hz[0]:  # ahead of the gain, so it is stronger where the band was drained
                if not self._count:
                    self._add_step()
                self._noise.append((self._count, each.ase_w_hz[0]))
            if isinstance(each.element, Filter):
                self._add_step(response=self._filtering(each))
            elif not isinstance(each.element, Pdl):
                self._add_gains(each)
            elif (jones := next(self._pdl, None)) is not None:
                self._add_step(response=Lumped(jones=jones))

    def _add_gains(self, each: Passage) -> None:
        """One that restores the powers also undoes the tilt of ISRS within each channel."""
        tilt_db = 0.0
        if isinstance(each.element, Amplifier) and each.element.restores:
            tilt_db, self._tilt_db = self._tilt_db, 0.0
        nepers = each.after.nepers - each.before.nepers
        nepers -= tilt_db * NEPERS_PER_DB * self._grid.offsets_hz / self._rate
        is_flat = lumped.is_flat(nepers)
        if tilt_db or not is_flat:
            self._add_step(tilt_db, None if is_flat else self._gains(tuple(nepers - nepers[0])))

    def span_reaches(self) -> np.ndarray:
        """The samples over which each span's responses ring. Their envelopes are Gaussian."""
        spans = np.searchsorted(self.span_ends, [*self._responses], "right")
        squares = [each.reach_samples(self._rate) ** 2 for each in self._responses.values()]
        return np.sqrt(np.bincount(spans, squares, len(self.span_ends)))

    @property
    def has_responses(self) -> bool:
        return any(each.reach_samples(self._rate) for each in self._responses.values())

    def kernel(
        self, frame: Frame, *, noise: bool = False, oversampling: int = 1, **rest: Any
    ) -> _native.map:
        """`rest` are for `steps.kernel`."""
        numbers = {each: k for k, each in enumerate(dict.fromkeys(self._responses.values()))}
        after_steps, ase_w_hz = (
            zip(*self._noise, strict=True) if noise and self._noise else ((), ())
        )
        return stepping.kernel(
            *(self._grid.signal, self.steps.oversampled(oversampling), frame),
            plates=np.concatenate(self._plates),
            amplifiers=after_steps,
            ase_w_hz=ase_w_hz,
            responses=[each.tables(frame.length, oversampling * self._rate) for each in numbers],
            response_of_step={step: numbers[each] for step, each in self._responses.items()},
            **rest,
        )
