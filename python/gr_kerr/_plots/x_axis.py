# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's x axis: the power, a number, or categories. The data keep the link's units."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.ticker import FixedLocator, FuncFormatter, LogLocator, NullFormatter

from .._model.field import WHOLE
from .._model.named_keys import key_named
from .._scoring.curves import POWER, is_logarithmic
from .._scoring.varied import CATEGORIES, SEED
from . import words
from .page import Page
from .series import Series
from .style import POWER_LABEL, literal

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class _InView(LogLocator):
    """A tick takes a millisecond to make, and Matplotlib makes two decades that are not shown."""

    def tick_values(self, vmin: float, vmax: float) -> Any:
        ticks = np.array(super().tick_values(vmin, vmax))
        return ticks[(min(vmin, vmax) <= ticks) & (ticks <= max(vmin, vmax))]


def as_powers_of_ten(axis: Any) -> None:
    """In plain text, as Matplotlib's mathematics is slow to start."""

    def text(value: float, _: Any) -> str:
        digit, power = f"{value:.0e}".split("e")
        if value <= 0 or (digit, int(power)) == ("1", 0):
            return words.number(value)
        return f"{digit}\N{MULTIPLICATION SIGN}" * (digit != "1") + "10" + _raised(power)

    axis.set_major_formatter(FuncFormatter(text))
    axis.set_minor_formatter(NullFormatter())
    if axis.get_scale() == "log":
        axis.set_minor_locator(_InView(subs="auto"))


def _raised(power: str) -> str:
    return str(int(power)).translate(_SUPERSCRIPTS)


def as_plain_numbers(axis: Any) -> None:
    """With no offset or factor in a corner, where there is no room."""
    axis.get_major_formatter().set_useOffset(False)
    axis.get_major_formatter().set_scientific(False)


class XAxis:
    def __init__(self, field: str, series: list[Series]) -> None:
        self.field, self._series, self.is_of_categories = field, series, field in CATEGORIES
        every = dict.fromkeys(x for each in series for x in each.curve.x)
        self._values = [*every] if self.is_of_categories else sorted(every)

    def places(self, x: Sequence[Any]) -> np.ndarray:
        return np.array([*map(self._values.index, x)] if self.is_of_categories else x, float)

    def places_of(self, number: int, x: Sequence[Any] | None = None) -> np.ndarray:
        """For that series. In a category the series stand side by side."""
        count = len(self._series)
        shift = self.is_of_categories * min(0.12, 0.6 / count) * (number - (count - 1) / 2)
        return self.places(self._series[number].curve.x if x is None else x) + shift

    def apply(self, page: Page, axes: Any) -> str:
        """Returns its label."""
        as_plain_numbers(axes.xaxis)
        axes.locator_params("x", steps=[1, 2, 5, 10])
        if self.field == POWER:
            return POWER_LABEL
        unit = self._categories(page, axes) if self.is_of_categories else self._numbers(axes)
        subjects = [each.subject for each in self._series]
        label = literal(words.axis_label(subjects[0].links[0], self.field, unit))
        subjects = [*{id(subject): subject for subject in subjects}.values()]
        at, *others = {words.launch_powers(subject.powers_dbm) for subject in subjects}
        is_moot = all(each.is_back_to_back and len(each.powers_dbm) == 1 for each in subjects)
        return label if is_moot or others else f"{label}, {at}"

    def _categories(self, page: Page, axes: Any) -> str:
        names = [str(x) if self.field == SEED else words.format_name(x) for x in self._values]
        names = [page.wrapped(literal(name), 1.0) for name in names]
        room = (0.7 if page.is_narrow else 0.55) * page.width / len(names) - 0.07
        is_many_seeds = self.field == SEED and len(names) > 12  # of which some can go unnamed
        if max(map(page.length, names)) > room and not is_many_seeds:
            axes.tick_params("x", labelrotation=90)
        axes.xaxis.set_major_locator(FixedLocator(range(len(names))))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: names[round(x) % len(names)]))
        axes.set_xlim(-0.5, len(names) - 0.5)
        return ""

    def _numbers(self, axes: Any) -> str:
        key, x = key_named(self._series[0].subject.links[0], self.field), self._values
        if is_logarithmic(self.field, x):
            axes.set_xscale("log") if x[0] > 0 else axes.set_xscale("symlog", linthresh=x[1])
            as_powers_of_ten(axes.xaxis)
            return words.scaled_unit(key.unit, [0])[0]
        unit, size = words.scaled_unit(key.unit, x)
        if key.kind is WHOLE:
            axes.locator_params("x", integer=True, min_n_ticks=1)
        if size != 1:
            text = FuncFormatter(lambda value, _: words.number(round(value / size, 9) + 0.0, 9))
            axes.xaxis.set_major_formatter(text)
        return unit
