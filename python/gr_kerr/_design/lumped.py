# SPDX-License-Identifier: GPL-3.0-or-later
"""What the elements between the fibres do to a waveform, in either channel model."""

import dataclasses
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from .._model.elements import Filter, Pdl
from .._model.grid import Grid
from .._model.line import Line
from .._model.power_map import Passage, PowerMap
from .._model.pulses import LEAST_ROLLOFF
from .._model.responses import Response, wss_filter
from . import birefringence
from .frames import frame_for

_BLEND_SIGMAS = 7  # in a gap, so that the next channel's response counts for 2e-4 at its edge
_USUAL_BLEND = 1 / 150  # of the carriers' distance, where there is no gap
_BLEND_ERROR = 1e-5  # of a channel's power, which a blend may spoil at its edge
_BLEND_REACH = 4  # of its impulse response's deviations; a blend joins gains that are nearly alike
_RAMAN_PLACES = 4  # in a fibre, at which its ASE is added
_OwnResponse = Callable[[int, np.ndarray], np.ndarray]


@dataclasses.dataclass(frozen=True, eq=False)
class Lumped:
    """A filter with no phase, and a Jones matrix."""

    gain: Response | None = None
    jones: np.ndarray | None = None

    def then(self, later: "Lumped") -> "Lumped":
        first, second = self.gain, later.gain
        gain, jones = first or second, self.jones if later.jones is None else later.jones
        if first and second:
            reach_s = math.hypot(first.reach_s, second.reach_s)
            gain = Response(lambda hz: first.at(hz) * second.at(hz), reach_s)
        if self.jones is not None and later.jones is not None:
            jones = later.jones @ self.jones
        return Lumped(gain, jones)

    def tables(self, length: int, sample_rate: float) -> tuple[np.ndarray, np.ndarray]:
        """For frames of that length."""
        none = np.zeros(0)
        gains = self.gain.at(np.fft.fftfreq(length, 1 / sample_rate)) if self.gain else none
        return gains, none if self.jones is None else self.jones

    def reach_samples(self, sample_rate: float) -> float:
        return self.gain.reach_s * sample_rate if self.gain else 0.0


class RamanNoise(NamedTuple):
    step: int
    w_hz: float


def scaling(gain: float, nepers_per_hz: float = 0.0) -> Lumped:
    """Of the power."""
    return Lumped(Response(lambda hz: math.sqrt(gain) * np.exp(nepers_per_hz * hz / 2), 0.0))


def _harmless_blend_hz(grid: Grid, at: _OwnResponse, pair: list[int], bound_hz: float) -> float:
    """Between two channels that touch. An rrc channel has about x^3 / rolloff^2 of its power
    within x symbol rates of its edge, and the step between their responses multiplies that."""
    usual_hz = _USUAL_BLEND * float(np.ptp(grid.offsets_hz[pair]))
    edges = [at(channel, np.array(bound_hz - grid.offsets_hz[channel])) for channel in pair]
    step = np.ptp(edges) / min(at(channel, np.array(0.0)) + 1e-30 for channel in pair) + 1e-30
    signals = [grid.signals[channel] for channel in pair if grid.signal.occupied_hz]
    shares = [
        (_BLEND_ERROR * (max(s.rolloff, LEAST_ROLLOFF) / step) ** 2) ** (1 / 3) for s in signals
    ]
    harmless_hz = [
        share * signal.symbol_rate for share, signal in zip(shares, signals, strict=True)
    ]
    return float(max(min([usual_hz, *harmless_hz]), usual_hz / 32))  # which bounds the frames


def _about_each_channel(grid: Grid, at: _OwnResponse) -> Response:
    """Each channel's own response, of the Hz from its carrier. They blend in the gaps."""
    starts_hz, stops_hz = grid.gaps_hz
    bounds_hz = np.pad((starts_hz + stops_hz) / 2, 1, constant_values=(-np.inf, np.inf))
    pairs = zip(grid.rising, grid.rising[1:], bounds_hz[1:], strict=False)
    least_hz = [_harmless_blend_hz(grid, at, pair, bound_hz) for *pair, bound_hz in pairs]
    blends_hz = np.maximum((stops_hz - starts_hz) / _BLEND_SIGMAS, least_hz)
    sigmas_hz = np.pad(blends_hz, 1, constant_values=1)

    def blended(hz: np.ndarray) -> np.ndarray:
        total = np.zeros(hz.shape)
        for k, channel in enumerate(grid.rising):
            above, below = (
                (hz - bounds_hz[k]) / sigmas_hz[k],
                (hz - bounds_hz[k + 1]) / sigmas_hz[k + 1],
            )
            near = (above > -6) & (below < 6)
            shares = ndtr(above[near]) - ndtr(below[near])
            total[near] += shares * at(channel, hz[near] - grid.offsets_hz[channel])
        return total

    return Response(blended, _BLEND_REACH / (2 * math.pi * blends_hz.min(initial=np.inf)))


def is_flat(nepers: np.ndarray) -> bool:
    """Whether the channels' gains differ only by rounding."""
    return not (len(nepers) and np.ptp(nepers) > 1e-9)


def channel_gains(grid: Grid, nepers: np.ndarray) -> Lumped:
    """Of each one's power, flat over its band."""
    return Lumped(_about_each_channel(grid, lambda c, _: np.exp(nepers[c] / 2)))


def check_edges(line: Line, sample_rate: float) -> None:
    """Refuses a filter that rings for longer than any frame."""
    for each in set(line.of_kind(Filter)):
        frame_for(
            math.ceil(wss_filter(*each.passband).reach_s * sample_rate), "route: edge_hz, sps"
        )


def filtering(grid: Grid, passage: Passage) -> Lumped:
    """A filter about each channel of `grid`, which keeps the power of the one under test."""
    assert isinstance(passage.element, Filter)
    shape = wss_filter(*passage.element.passband)
    lost_nepers = passage.before.nepers[0] - passage.after.nepers[0]
    gain = math.exp(lost_nepers / 2) * 10 ** (-passage.element.loss_db / 20)
    each = _about_each_channel(grid, lambda _, hz: gain * shape.at(hz))
    return Lumped(each._replace(reach_s=math.hypot(each.reach_s, shape.reach_s)))


def pdl_matrices(powers: PowerMap, seed: int) -> list[np.ndarray]:
    """Of each PDL element, about an axis that is uniform over the Poincare sphere.

    The seed's top bit is left out, as a sweep trains its receivers with that turned.
    """
    elements, matrices = powers.line.of_kind(Pdl), []
    axes = birefringence.rotations(f"pdl {seed % 2**63}", len(elements))
    for element, axis in zip(elements, axes, strict=True):
        strong, weak = np.sqrt([1 + element.contrast, 1 - element.contrast])
        matrices.append(weak * np.eye(2) + (strong - weak) * np.outer(axis, axis.conj()))
    return matrices


def raman_noise(span: Passage, kerr_rad_w: np.ndarray) -> list[RamanNoise]:
    """A pumped fibre's ASE, at some of its steps. Each has that of an equal share of the Kerr
    phase, in the middle of that share."""
    profile = span.fiber.profile
    if not profile.gain_nepers:
        return []
    edges = np.linspace(0, 1, _RAMAN_PLACES + 1)
    photons = profile.ase_photons(np.append(profile.places(edges[:-1], 1), 1))
    reached = np.cumsum(kerr_rad_w)
    steps = np.searchsorted(reached, reached[-1] * (edges[1:] + edges[:-1]) / 2)
    w_hz = np.bincount(steps, np.diff(photons) / photons[-1] * span.ase_w_hz[0])
    return [RamanNoise(int(step), float(w_hz[step])) for step in np.unique(steps)]
