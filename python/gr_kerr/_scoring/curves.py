# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's rows as curves along one field, and where those cross a BER."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from .. import _checks
from .row import Row, q_of
from .varied import Values, Vary, in_words

POWER = "power_dbm"
_LOWER_IS_BETTER = ("ser", "ber", "evm_percent")


class Curve(NamedTuple):
    receiver: str
    others: Values  # the varied fields that are not on the axis
    x: list[float]
    rows: list[Row]  # each at its best power, unless power is the axis

    @property
    def name(self) -> str:
        return ", ".join(filter(None, (self.receiver, in_words(self.others))))


class Crossing(NamedTuple):
    """Where a receiver's BER crosses a threshold.

    Attributes:
        receiver: The receiver's name.
        field: The field of `Link` along which it crosses, such as "osnr_db".
        value: Where, in that field's unit, by interpolating Q in dB. It is None if a point on
            either side had no errors.
        low, high: The swept values on either side, in that unit.
        is_rising: Whether the BER rises from `low` to `high`.
        others: The values of the other varied fields, by name, in their units.
        ci_low, ci_high: The 95 % range of the crossing, in that unit: where the ends of the BER's
            interval cross, widened for the curve's bend. An end is infinite if it lies beyond the
            swept values. Both are None for results that were stored without the BER's interval.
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


def axis_of(vary: Vary) -> str:
    return next((name for name, values in vary.items() if len(values) > 1), POWER)


def is_logarithmic(field: str, values: Sequence[float]) -> bool:
    """Whether values that are not in dB span two decades, in steps that grow."""
    above = sorted(value for value in values if value > 0)
    if "_db" in field or min(values) < 0 or len(above) < 2 or above[-1] < 100 * above[0]:
        return False
    return len(above) == 2 or above[-1] - above[-2] > 2 * (above[1] - above[0])


def curves_of(rows: Iterable[Row], vary: Vary, column: str) -> list[Curve]:
    """Rows that lack the column are left out. The SNR decides between equals."""
    axis, sign = axis_of(vary), -1 if column in _LOWER_IS_BETTER else 1
    others = [name for name, values in vary.items() if name != axis and len(values) > 1]
    groups: dict[tuple[Any, ...], dict[float, list[Row]]] = {}
    for row in rows:
        if getattr(row, column) is not None:
            key = (row.receiver, *(getattr(row, name) for name in others))
            groups.setdefault(key, {}).setdefault(getattr(row, axis), []).append(row)

    def merit(row: Row) -> tuple[float, float]:
        return sign * getattr(row, column), row.snr_db or 0

    return [
        Curve(
            receiver,
            dict(zip(others, values, strict=True)),
            sorted(by_x),
            [max(by_x[x], key=merit) for x in sorted(by_x)],
        )
        for (receiver, *values), by_x in groups.items()
    ]


def checked_threshold(threshold: Any) -> float:
    return _checks.real("threshold", threshold, 1e-100, 0.49)


def _log_q(ber: float) -> float:
    return math.log(max(q_of(ber), 1e-3))


def _between(x: Iterable[float], bers: Iterable[float], threshold: float, is_log: bool) -> float:
    """Q in dB is interpolated, as it is nearly straight in the OSNR."""
    start, end, goal = map(_log_q, (*bers, threshold))
    share, (a, b) = (goal - start) / (end - start), x
    return a * (b / a) ** share if is_log and a and b else a + (b - a) * share


def _range_end(curve: Curve, near: int, step: int, threshold: float, is_log: bool) -> float:
    """Going by `step` from a crossing, where the BER is first surely on point `near`'s side."""
    is_above = curve.rows[near].ber > threshold
    bers: list[Any] = [row.ber_ci_low if is_above else row.ber_ci_high for row in curve.rows]
    for k in range(near, len(bers) if step > 0 else -1, step):
        if (bers[k] > threshold) == is_above:
            x, ends = (curve.x[k], curve.x[k - step]), (bers[k], bers[k - step])
            # The bound of a point with no errors says nothing of how steep the curve is.
            is_counted = curve.rows[k].ber and curve.rows[k - step].ber and all(ends)
            return _between(x, ends, threshold, is_log) if is_counted else x[0]
    return step * math.inf


def _bends(curve: Curve, k: int, threshold: float, is_log: bool) -> Iterator[float]:
    """How far the crossing after point k moves, if a parabola takes in either neighbour."""
    for places in ([k, k + 1, other] for other in (k - 1, k + 2) if 0 <= other < len(curve.x)):
        x, bers = np.array([(curve.x[at], curve.rows[at].ber) for at in places]).T
        if not bers.all():
            continue
        is_warped = is_log and x.all()
        grid = (np.geomspace if is_warped else np.linspace)(x[0], x[1], 1001)
        at, fine = (np.log(each) if is_warped else each for each in (x, grid))
        parabola = Polynomial.fit(at, [_log_q(ber) - _log_q(threshold) for ber in bers], 2)
        yield grid[abs(parabola(fine)).argmin()] - _between(x[:2], bers[:2], threshold, is_log)


def crossings_of(curve: Curve, field: str, threshold: float) -> Iterator[Crossing]:
    is_log = is_logarithmic(field, curve.x)
    has_range = all(row.ber_ci_high is not None for row in curve.rows)
    for k, (a, b) in enumerate(itertools.pairwise(curve.rows)):
        if (a.ber > threshold) == (b.ber > threshold):
            continue
        if any(not row.ber and row.ci_high > threshold for row in (a, b)):
            continue  # it may not cross
        low, high = x = curve.x[k : k + 2]
        value = _between(x, (a.ber, b.ber), threshold, is_log) if a.ber and b.ber else None
        bends = [0.0, *map(float, _bends(curve, k, threshold, is_log))]
        sides = ((k, -1, min(bends)), (k + 1, 1, max(bends))) if has_range else ()
        ends = (_range_end(curve, at, step, threshold, is_log) + bend for at, step, bend in sides)
        yield Crossing(curve.receiver, field, value, low, high, b.ber > a.ber, curve.others, *ends)


def crossings_in_words(rows: Iterable[Row], vary: Vary, threshold: float) -> Iterator[str]:
    """A line for each curve."""
    field = axis_of(vary)
    for curve in curves_of(rows, vary, "ber"):
        if crossings := [*crossings_of(curve, field, threshold)]:
            yield f"{curve.name}: " + ", and ".join(map(_crossing_in_words, crossings))
        elif any(not row.ber and row.ci_high > threshold for row in curve.rows):
            yield f"{curve.name}: has too few symbols to tell where it had no errors"
        else:
            side = "above" if curve.rows[0].ber > threshold else "below"
            yield f"{curve.name}: stays {side} it, for {field} {curve.x[0]:g} to {curve.x[-1]:g}"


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


def diagnose_best(rows: Sequence[Row], vary: Vary, columns: Iterable[str]) -> Iterator[str]:
    """A best power at an end of those swept is only a bound. Each column has its own best."""
    powers = sorted({row.power_dbm for row in rows})
    if (axis := axis_of(vary)) == POWER or len(powers) < 2:
        return
    inner = [row for row in rows if powers[0] < row.power_dbm < powers[-1]]
    found: dict[tuple[str, tuple[float, ...]], list[str]] = {}
    for column in columns:
        best_within = {
            (curve.name, x): getattr(row, column)
            for curve in curves_of(inner, vary, column)
            for x, row in zip(curve.x, curve.rows, strict=True)
        }
        for curve in curves_of(rows, vary, column):
            if at_end := tuple(
                x
                for x, row in zip(curve.x, curve.rows, strict=True)
                if getattr(row, column) != best_within.get((curve.name, x))
            ):
                found.setdefault((curve.name, at_end), []).append(column)
    for (name, at_end), names in found.items():
        yield (
            f"powers_dbm: {name} is best at an end of them for {axis} = "
            f"{', '.join(f'{x:g}' for x in at_end[:6])}{' and more' * (len(at_end) > 6)}, by its "
            f"{', '.join(names)}, so a power beyond may do better"
        )
