# SPDX-License-Identifier: GPL-3.0-or-later
"""The first-order Kerr products that fall on the channel under test (CUT): those that the coupled
channel keeps, and those that it leaves out.

Waves at f1, f2 and f3 make a product at f = f1 + f2 - f3. It is kept if f1 or f2 is the
CUT's, and the other two are of one channel. Each kind is the Gaussian-noise model's integral,
with the spans added in field, taken on a lattice that is dense wherever the phases match.
Frequencies count symbol rates from the CUT's carrier. The launch power is left out, so that one
result serves a whole sweep.
"""

import dataclasses
import math
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from .._model.elements import Fiber
from .._model.grid import Grid
from .._model.power_map import Passage
from .._model.pulses import raised_cosine
from .coupled_span import working_sps

_LEFT_OUT_DRAWS, _KEPT_DRAWS = 2**15, 2**12
_PARTS = 8  # of the draws, whose scatter gives the standard error
_MOST_ZEROS = 4  # frequencies of zero dispersion that get draws of their own
# The draws are evenly dense this near a place where the phases match, and thin out beyond.
_NEAR_AXIS, _NEAR_ZERO = 1 / 10, 1 / 1000
_TRACKED = 1 / 100  # the fastest phase noise that carrier recovery is taken to follow


@dataclasses.dataclass(frozen=True)
class _Layout:
    """All that the integrals depend on. A channel's index counts from the lowest frequency."""

    spans: tuple[Fiber, ...]  # with the dispersion at the CUT's carrier, and its gain in gamma
    symbol_rate: float
    # Of each: its carrier, symbol rate and roll-off, and its power against the first interferer's.
    rows: tuple[tuple[float, float, float, float], ...]
    below: int  # the channels under the CUT
    slot: float  # the CUT's
    sps: int

    @property
    def channels(self) -> int:
        return len(self.rows)

    @cached_property
    def columns(self) -> np.ndarray:
        return np.array(self.rows).T

    @property
    def carriers(self) -> np.ndarray:
        return self.columns[0]

    @cached_property
    def widths(self) -> np.ndarray:
        return self.columns[1] * (1 + self.columns[2])

    @property
    def width(self) -> float:
        return float(self.widths[self.below])

    @property
    def band(self) -> float:
        return float(np.ptp(self.carriers)) + self.slot

    def spectrum(self, f: np.ndarray, channel: np.ndarray | None = None) -> np.ndarray:
        """With an area of 1, about its carrier. None is the CUT."""
        rate, rolloff = self.columns[1:3, self.below if channel is None else channel]
        return raised_cosine(f / rate, rolloff) / rate

    def nearest(self, f: np.ndarray) -> np.ndarray:
        lower, upper = self.carriers - self.widths / 2, self.carriers + self.widths / 2
        return np.searchsorted((lower[1:] + upper[:-1]) / 2, f)

    def response(self, f: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The field in rad/W that the whole link puts at f, from waves that far above it."""
        return self.field(f + (first + second) / 2, first * second)

    def field(self, middle: np.ndarray, product: np.ndarray) -> np.ndarray:
        """The same, where the mismatch goes as `product` times the dispersion at `middle`."""
        middle_hz = middle * self.symbol_rate
        product = (2 * np.pi * self.symbol_rate) ** 2 * product

        @lru_cache(maxsize=8)
        def of(span: Fiber) -> tuple[np.ndarray, np.ndarray]:
            mismatch_rad = span.km * product * span.local_beta2_s2_km(middle_hz)
            if span.gain_nepers:
                made = span.profile.mixed(mismatch_rad)
                return span.kerr_per_w_km * span.km * made, np.exp(1j * mismatch_rad)
            turn, nepers = np.exp(1j * mismatch_rad), span.loss_nepers + 1e-7
            made = (1 - math.exp(-nepers) * turn) / (nepers - 1j * mismatch_rad)
            return span.kerr_per_w_km * span.km * made, turn

        total = np.zeros(product.shape, complex)
        for made, turn in map(of, reversed(self.spans)):
            total *= turn
            total += made
        return total


class LeftOut(NamedTuple):
    """In 1/W^2. The last axis is the channel of f3, rising, whose power profile a product has."""

    signals: np.ndarray  # by how many of the three waves are the CUT's: 0, 1 or 2
    with_noise: np.ndarray  # f3 is white, with 1 W in a symbol rate. By those of the other two
    scatter: float  # the relative standard error


class Kept(NamedTuple):
    """In 1/W^2, for each channel, rising. The CUT's is SPM, and the others' XPM."""

    gaussian: np.ndarray
    by_kurtosis: np.ndarray  # the factor of the symbols' excess kurtosis


class Mixing(NamedTuple):
    left_out: LeftOut
    kept: Kept
    slow_phase: Kept  # the part of it that carrier recovery can remove
    folded: float  # in 1/W^2: the SPM that the working rate aliases into the CUT's band


def mixing(grid: Grid, spans: Sequence[Passage]) -> Mixing:
    seen = {
        span: dataclasses.replace(
            span.fiber,
            beta2_s2_km=span.fiber.local_beta2_s2_km(grid.offset_hz),
            kerr_per_w_km=span.fiber.kerr_per_w_km * float(f"{span.gain:.3g}"),
        )
        for span in set(spans)
    }
    rate, shares = grid.signal.symbol_rate, (grid.powers_w / grid.transmitter(1).power_w).round(9)
    shares[0] = 1
    rolloffs = [signal.rolloff for signal in grid.signals]
    rows = np.c_[
        (grid.offsets_hz - grid.offset_hz) / rate, grid.symbol_rates / rate, rolloffs, shares
    ]
    return _mixing(
        _Layout(
            tuple(map(seen.__getitem__, spans)),
            *(rate, tuple(map(tuple, rows[grid.rising].tolist())), grid.place),
            *(grid.slot_widths_hz[0] / rate, working_sps(grid.signal)),
        )
    )


@lru_cache(maxsize=256)
def _mixing(layout: _Layout) -> Mixing:
    return Mixing(_left_out(layout), *_kept(layout), _folded(layout))


@lru_cache(maxsize=2)
def _lattice(dimensions: int, count: int) -> np.ndarray:
    """Points that fill the unit cube evenly: steps of the powers of the root of x^(d+1) = x + 1."""
    root = np.roots([1, *[0] * (dimensions - 1), -1, -1]).real.max()
    return np.outer(root ** -np.arange(1.0, dimensions + 1), np.arange(count) + 0.5) % 1


class _Peak(NamedTuple):
    """A density from `low` to `high`, that falls as one over the distance from its centre."""

    centre: np.ndarray | float
    near: float
    low: float
    high: float

    def _warped(self, x: float) -> np.ndarray:
        return np.arcsinh((x - self.centre) / self.near)

    def drawn(self, uniform: np.ndarray) -> np.ndarray:
        warped = (1 - uniform) * self._warped(self.low) + uniform * self._warped(self.high)
        return self.centre + self.near * np.sinh(warped)

    def density(self, x: np.ndarray) -> np.ndarray:
        reach = self._warped(self.high) - self._warped(self.low)
        return 1 / (reach * np.hypot(x - self.centre, self.near))


def _zeros(layout: _Layout) -> np.ndarray:
    """Where a span's dispersion, or the whole link's, is zero within the band."""
    each = np.array([span.dispersion for span in layout.spans])
    beta2, beta3 = np.vstack([each, each.sum(axis=0)]).T
    zeros = -beta2[beta3 != 0] / (2 * np.pi * beta3[beta3 != 0] * layout.symbol_rate)
    lowest, highest = layout.carriers[0] - layout.slot, layout.carriers[-1] + layout.slot
    zeros = np.unique(zeros[(zeros > lowest) & (zeros < highest)].round(6))
    return zeros if len(zeros) <= _MOST_ZEROS else np.quantile(zeros, _lattice(1, _MOST_ZEROS)[0])


def _left_out(layout: _Layout) -> LeftOut:
    """The phases match where f1 or f2 is near f, and where they lie either side of a frequency of
    zero dispersion. Both are drawn on an axis from which the gaps between channels are cut out."""
    width, widths, carriers, below = layout.width, layout.widths, layout.carriers, layout.below
    draws, shares = _lattice(4, _LEFT_OUT_DRAWS), layout.columns[3]
    f = (draws[0] - 0.5) * width
    tops = np.cumsum(widths) - widths[: below + 1].sum() + width / 2
    middles, ends = tops - widths / 2, (tops[0] - widths[0], tops[-1])

    def spread(packed: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        channel = np.searchsorted(tops[:-1], packed)
        within = packed - middles[channel]
        density = shares[channel] * layout.spectrum(within, channel)
        return channel - below, carriers[channel] + within, density

    def packed(hertz: np.ndarray) -> np.ndarray:
        channel = layout.nearest(hertz)
        half = widths[channel] / 2
        return middles[channel] + np.clip(hertz - carriers[channel], -half, half)

    axis = _Peak(f, _NEAR_AXIS, *ends)
    place1, f1, spectrum1 = spread(drawn1 := axis.drawn(draws[1]))
    mirrors = [_Peak(packed(2 * zero - f1), _NEAR_ZERO, *ends) for zero in _zeros(layout)]
    peaks = [axis, *mirrors]
    drawn2 = np.choose((draws[3] * len(peaks)).astype(int), [p.drawn(draws[2]) for p in peaks])
    place2, f2, spectrum2 = spread(drawn2)
    density = axis.density(drawn1) * np.mean([peak.density(drawn2) for peak in peaks], axis=0)
    weights = abs(layout.response(f, f1 - f, f2 - f)) ** 2 * layout.spectrum(f)
    weights *= spectrum1 * spectrum2 * width / density / _LEFT_OUT_DRAWS

    f3, tested_waves = f1 + f2 - f, (place1 == 0).astype(int) + (place2 == 0)

    def summed(terms: np.ndarray, tested_waves: np.ndarray, channel: np.ndarray) -> np.ndarray:
        cells = tested_waves * layout.channels + channel
        return np.bincount(cells, terms, 4 * layout.channels).reshape(4, -1)[:3]

    signals, all_terms = np.zeros((3, layout.channels)), np.zeros(_LEFT_OUT_DRAWS)
    above = np.searchsorted(carriers, f3)
    for side in (above - 1, above):  # as channels may overlap
        third = np.clip(side, 0, layout.channels - 1)
        is_kept = (tested_waves > 0) & (place1 + place2 == third - below)
        terms = weights * shares[third] * layout.spectrum(f3 - carriers[third], third)
        terms *= (third == side) & ~is_kept
        signals += summed(terms, tested_waves + (third == below), third)
        all_terms += terms
    # Both channels hold a neighbour within its band, and the CUT as far as the receiver does.
    is_received = abs(f3) < np.clip(layout.slot, width, 2) / 2
    other = np.clip(place1 + place2 + below, 0, layout.channels - 1)
    held = np.where(tested_waves == 2, is_received, abs(f3 - carriers[other]) < widths[other] / 2)
    with_noise = summed(weights * (1 - (tested_waves > 0) * held), tested_waves, layout.nearest(f3))
    parts = all_terms.reshape(_PARTS, -1).sum(axis=1)
    scatter = parts.std(ddof=1) * math.sqrt(_PARTS) / parts.sum() if parts.any() else 0.0
    return LeftOut(signals, with_noise, float(scatter))


def _kept(layout: _Layout) -> tuple[Kept, Kept]:
    """Two frequencies of one channel beat, and that shifts the CUT's spectrum. The terms
    in the kurtosis add in field over the first, and a common phase adds in field over the second,
    as in Dar, Feder, Mecozzi and Shtaif, Opt. Express 21(22), 2013."""
    width, draws = layout.width, _lattice(6, _KEPT_DRAWS)
    places = np.arange(layout.channels) - layout.below
    chances = 1 / np.maximum(abs(places), 0.5)
    chances /= chances.sum()
    channel = np.searchsorted(np.cumsum(chances)[:-1], draws[0])
    band_hz = layout.band * layout.symbol_rate
    walk_s = 2 * np.pi * band_hz * sum(
        span.km * (abs(span.beta2_s2_km) + np.pi * abs(span.beta3_s3_km) * band_hz)
        for span in layout.spans
    )  # fmt: skip
    beats = _Peak(0.0, 1 / (2 + 2 * np.pi * walk_s * layout.symbol_rate), -width, width)
    beat = beats.drawn(draws[1])
    # Two draws each of the CUT's frequency and of the other's, among those that the beat can join.
    room, other_room = width - abs(beat), np.maximum(layout.widths[channel] - abs(beat), 1e-12)
    rooms, own = np.array([room, room, other_room, other_room]), np.full_like(channel, layout.below)
    middles, whose = (draws[2:] - 0.5) * rooms, np.array([own, own, channel, channel])
    shapes = rooms * np.sqrt(
        layout.spectrum(middles - beat / 2, whose) * layout.spectrum(middles + beat / 2, whose)
    )
    f, other = middles[:2, None] - beat / 2, middles[2:] - beat / 2
    fields = layout.response(f, beat, layout.carriers[channel] + other - f)
    fields *= shapes[:2, None] * shapes[2:]
    weights = 1 / (beats.density(beat) * chances[channel] * _KEPT_DRAWS)

    def summed(partners: np.ndarray, factors: np.ndarray) -> np.ndarray:
        terms = (fields * partners.conj()).real.mean(axis=(0, 1)) * weights * factors
        return np.bincount(channel, terms, layout.channels)

    tracked, period = 1 / (1 + (beat / _TRACKED) ** 2), 1 / layout.columns[1, channel]
    return (
        Kept(summed(fields, 1 / (room * other_room)), summed(fields[:, ::-1], period / room)),
        Kept(
            summed(fields[::-1], tracked / other_room), summed(fields[::-1, ::-1], tracked * period)
        ),
    )


def _folded(layout: _Layout) -> float:
    """f1 + f2 - f3 = f + sps, or the mirror image of that. Counted inwards, f1 and f2 from the
    band's upper edge and f3 and f from its lower one, the four add up to `reach`. The product then
    disperses as f does, so its phase can match."""
    reach, cuts = max(2 * layout.width - layout.sps, 0), np.sort(_lattice(3, _KEPT_DRAWS), axis=0)
    waves = layout.width / 2 - reach * np.diff(cuts, axis=0, prepend=0, append=1)
    fields = layout.field(np.zeros(1), np.array([-1, -1, 1, 1]) @ waves**2 / 2)
    return float(reach**3 / 3 * np.mean(abs(fields) ** 2 * layout.spectrum(waves).prod(axis=0)))
