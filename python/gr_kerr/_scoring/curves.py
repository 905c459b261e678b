# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's rows as curves along one field, and where those cross a BER or an NGMI."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from .. import _checks
from .row import Row, q_of
from .varied import CATEGORIES, Values, Vary, as_text, in_words

POWER = "power_dbm"
_LOWER_IS_BETTER = ("ser", "ber", "evm_percent", "post_fec_ber")


class Curve(NamedTuple):
    receiver: str
    others: Values  # the varied fields that are not on the axis
    x: list[Any]  # rising; or categories, in the order in which they were given
    rows: list[Row]  # each at its best power, unless power is the axis

    @property
    def name(self) -> str:
        return ", ".join(filter(None, (self.receiver, in_words(self.others))))


class Crossing(NamedTuple):
    """Where a receiver's BER, or its NGMI, crosses a threshold.

    Attributes:
        receiver: The receiver's name.
        field: The field of `Link` along which it crosses, such as "osnr_db".
        value: Where, in that field's unit, by interpolating Q in dB, or the NGMI. For a BER it is
            None if a point on either side had no errors.
        low, high: The swept values on either side, in that unit.
        is_rising: Whether the BER, or the NGMI, rises from `low` to `high`.
        others: The values of the other varied fields, by name, in their units.
        ci_low, ci_high: The 95 % range of the crossing, in that unit: where the ends of the points'
            intervals cross, widened for the curve's bend. An end is infinite if it lies beyond the
            swept values. Both are None for results that were stored without those intervals.
    """

    receiver: str
    field: str
    value: float | None
    low: float
    high: float
    is_rising: bool
    others: Values
    ci_low: float | None = None
    ci_high: float | None = None


class Threshold(NamedTuple):
    column: str  # "ber" or "ngmi"
    value: float

    @property
    def name(self) -> str:
        return f"{self.column.upper()} {self.value:g}"


def axis_of(vary: Vary, powers: int = 1) -> str:
    """The first field with several numbers; or the power, if there are several; or a category."""
    several = [name for name, values in vary.items() if len(values) > 1]
    numeric = [name for name in several if name not in CATEGORIES]
    return [*numeric, *[POWER] * (powers > 1), *several, POWER][0]


def is_logarithmic(field: str, values: Sequence[float]) -> bool:
    """Whether values that are not in dB span two decades, in steps that grow."""
    if field in CATEGORIES:
        return False
    above = sorted(value for value in values if value > 0)
    if "_db" in field or min(values) < 0 or len(above) < 2 or above[-1] < 100 * above[0]:
        return False
    return len(above) == 2 or above[-1] - above[-2] > 2 * (above[1] - above[0])


def curves_of(rows: Iterable[Row], vary: Vary, column: str, axis: str | None = None) -> list[Curve]:
    """Rows that lack the column are left out. The SNR decides between equals."""
    axis, sign = axis or axis_of(vary), -1 if column in _LOWER_IS_BETTER else 1
    others = [name for name, values in vary.items() if name != axis and len(values) > 1]
    groups: dict[tuple[Any, ...], dict[float, list[Row]]] = {}
    for row in rows:
        if getattr(row, column) is not None:
            key = (row.receiver, *(getattr(row, name) for name in others))
            groups.setdefault(key, {}).setdefault(getattr(row, axis), []).append(row)

    def merit(row: Row) -> tuple[float, float]:
        return sign * getattr(row, column), row.snr_db or 0

    curves = []
    for (receiver, *values), by_x in groups.items():
        x = [*by_x] if axis in CATEGORIES else sorted(by_x)
        best = [max(by_x[at], key=merit) for at in x]
        curves.append(Curve(receiver, dict(zip(others, values, strict=True)), x, best))
    return curves


def diagnose_best(
    rows: Sequence[Row], vary: Vary, columns: Iterable[str], axis: str
) -> Iterator[str]:
    """A best power at an end of those swept is only a bound. Each column has its own best."""
    powers = sorted({row.power_dbm for row in rows})
    if axis == POWER or len(powers) < 2:
        return
    inner = [row for row in rows if powers[0] < row.power_dbm < powers[-1]]
    found: dict[tuple[str, tuple[Any, ...]], list[str]] = {}
    for column in columns:
        best_within = {
            (curve.name, x): getattr(row, column)
            for curve in curves_of(inner, vary, column, axis)
            for x, row in zip(curve.x, curve.rows, strict=True)
        }
        for curve in curves_of(rows, vary, column, axis):
            if at_end := tuple(
                x
                for x, row in zip(curve.x, curve.rows, strict=True)
                if getattr(row, column) != best_within.get((curve.name, x))
            ):
                found.setdefault((curve.name, at_end), []).append(column)
    for (name, at_end), names in found.items():
        yield (
            f"powers_dbm: {name} is best at an end of them for {axis} = "
            f"{', '.join(as_text(x, 6) for x in at_end[:6])}{' and more' * (len(at_end) > 6)}, "
            f"by its {', '.join(names)}, so a power beyond may do better"
        )


def checked_threshold(threshold: Any, kind: str | None = None) -> Threshold:
    """With no kind its size tells: no code corrects a BER of a half, and few have a lower rate."""
    if kind not in (None, "ber", "q", "ngmi"):
        raise ValueError(
            f"threshold: is a BER or an NGMI, so the kind must be ber, q or ngmi, not {kind}"
        )
    value = _checks.real("threshold", threshold, 1e-100, 1)
    if kind == "ngmi" or (kind is None and value >= 0.5):
        return Threshold("ngmi", _checks.real("threshold", value, 1e-3, 0.999999))
    return Threshold("ber", _checks.real("threshold", value, 1e-100, 0.49))


def gmi_reach(row: Row, bits_per_symbol: int) -> tuple[float, float] | None:
    """How far its interval goes down and up. The GMI lies between 0 and the entropy."""
    if row.gmi is None or row.ngmi is None or row.gmi_margin is None:
        return None
    return min(row.gmi_margin, row.gmi), min(row.gmi_margin, (1 - row.ngmi) * bits_per_symbol)


class _Reading(NamedTuple):
    """A point of a curve, in the threshold's measure."""

    x: float
    y: float
    low: float | None
    high: float | None
    is_bound: bool = False  # it had no errors
    may_be_above: bool = False  # and too few symbols to show that it is below the threshold


def _reading(x: float, row: Row, threshold: Threshold, bits_per_symbol: int) -> _Reading:
    if threshold.column == "ber":
        may_be_above = not row.ber and row.ci_high > threshold.value
        return _Reading(x, row.ber, row.ber_ci_low, row.ber_ci_high, not row.ber, may_be_above)
    assert row.ngmi is not None
    if not (reach := gmi_reach(row, bits_per_symbol)):
        return _Reading(x, row.ngmi, None, None)
    down, up = (each / bits_per_symbol for each in reach)
    return _Reading(x, row.ngmi, row.ngmi - down, row.ngmi + up)


class Crossings:
    """Of one curve and one threshold. `bits_of` gives the bits in a row's labels."""

    def __init__(
        self, curve: Curve, field: str, threshold: Threshold, bits_of: Callable[[Row], int]
    ) -> None:
        self._curve, self._field, self._threshold = curve, field, threshold
        self._is_log = is_logarithmic(field, curve.x)
        pairs = zip(curve.x, curve.rows, strict=True)
        self._points = [_reading(x, row, threshold, bits_of(row)) for x, row in pairs]

    def __iter__(self) -> Iterator[Crossing]:
        has_range = all(point.high is not None for point in self._points)
        pairs = () if self._field in CATEGORIES else itertools.pairwise(self._points)
        for k, (a, b) in enumerate(pairs):
            if self._is_above(a.y) == self._is_above(b.y) or a.may_be_above or b.may_be_above:
                continue
            value = None if a.is_bound or b.is_bound else self._between((a.x, b.x), (a.y, b.y))
            bends = [0.0, *map(float, self._bends(k))]
            sides = ((k, -1, min(bends)), (k + 1, 1, max(bends))) if has_range else ()
            ends = (self._range_end(at, step) + bend for at, step, bend in sides)
            curve = self._curve
            yield Crossing(
                curve.receiver, self._field, value, a.x, b.x, b.y > a.y, curve.others, *ends
            )

    def in_words(self) -> str:
        points, field = self._points, self._field
        if field in CATEGORIES:
            sides: dict[str, list[str]] = {}
            for point in points:
                side = "is above it" if self._is_above(point.y) else "is below it"
                side = "has too few symbols to tell" if point.may_be_above else side
                sides.setdefault(side, []).append(str(point.x))
            return "; ".join(f"{side} for {field} {', '.join(x)}" for side, x in sides.items())
        if crossings := [*self]:
            return ", and ".join(map(_crossing_in_words, crossings))
        if any(point.may_be_above for point in points):
            return "has too few symbols to tell where it had no errors"
        side = "above" if self._is_above(points[0].y) else "below"
        return f"stays {side} it, for {field} {points[0].x:g} to {points[-1].x:g}"

    def _is_above(self, y: float) -> bool:
        return y > self._threshold.value

    def _height(self, y: float) -> float:
        """Above the threshold. For a BER it is in Q's logarithm, which is nearly straight in the
        OSNR."""
        if self._threshold.column != "ber":
            return y - self._threshold.value
        return math.log(q_of(self._threshold.value) / max(q_of(y), 1e-3))

    def _between(self, x: Iterable[float], y: Iterable[float]) -> float:
        (start, end), (a, b) = map(self._height, y), x
        share = start / (start - end)
        return a * (b / a) ** share if self._is_log and a and b else a + (b - a) * share

    def _range_end(self, near: int, step: int) -> float:
        """Going by `step` from a crossing, where it is first surely on point `near`'s side."""
        points, is_above = self._points, self._is_above(self._points[near].y)
        y: list[Any] = [point.low if is_above else point.high for point in points]
        for k in range(near, len(y) if step > 0 else -1, step):
            if self._is_above(y[k]) == is_above:
                a, b, ends = points[k], points[k - step], (y[k], y[k - step])
                # The bound of a point with no errors says nothing of how steep the curve is.
                is_counted = not (a.is_bound or b.is_bound) and all(ends)
                return self._between((a.x, b.x), ends) if is_counted else a.x
        return step * math.inf

    def _bends(self, k: int) -> Iterator[float]:
        """How far the crossing after point k moves, if a parabola takes in either neighbour."""
        for other in (other for other in (k - 1, k + 2) if 0 <= other < len(self._points)):
            three = [self._points[at] for at in (k, k + 1, other)]
            if any(point.is_bound for point in three):
                continue
            x, y = np.array([point[:2] for point in three], float).T
            is_warped = self._is_log and x.all()
            grid = (np.geomspace if is_warped else np.linspace)(x[0], x[1], 1001)
            at, fine = (np.log(each) if is_warped else each for each in (x, grid))
            parabola = Polynomial.fit(at, [*map(self._height, y)], 2)
            yield grid[abs(parabola(fine)).argmin()] - self._between(x[:2], y[:2])


def _crossing_in_words(crossing: Crossing) -> str:
    verb = "rises above it" if crossing.is_rising else "falls below it"
    notes = ["one of them had no errors"] * (crossing.value is None)
    ends = crossing.ci_low, crossing.ci_high
    if None not in ends and ends != (crossing.low, crossing.high):
        low, high = (
            f"{end:.4g}" if math.isfinite(end or 0) else f"{side} those swept"
            for end, side in zip(ends, ("below", "above"), strict=True)
        )
        notes.append(f"95 %: {low} to {high}")
    where = f"between {crossing.field} = {crossing.low:g} and {crossing.high:g}"
    if crossing.value is not None:
        where = f"at {crossing.field} = {crossing.value:.4g}"
    return f"{verb} {where}" + f" ({'; '.join(notes)})" * bool(notes)
