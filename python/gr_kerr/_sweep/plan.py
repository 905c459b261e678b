# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's cases: the settings for each combination of the fields that it varies."""

import dataclasses
import itertools
import math
import os
import re
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

from .. import _checks
from .._files.named_files import with_files_read
from .._model.constellations import NAMED
from .._model.field import REAL, WHOLE
from .._model.link import Link, checked_link
from .._model.link_fields import KEYWORDS, POINT_FIELDS
from .._model.named_keys import is_of_element, key_named, with_values
from .._scoring.curves import POWER, axis_of
from .._scoring.row import Row
from .._scoring.varied import CATEGORIES, SEED, Values, Vary, in_words
from . import defaults, in_vain, unequalized
from .settings import MAX_POWERS, Settings

NUMERIC_FIELDS = tuple(name for name, field in KEYWORDS.items() if field.kind in (REAL, WHOLE))
_Result = TypeVar("_Result")


class Place(NamedTuple):
    case: int
    power_dbm: float


@dataclasses.dataclass(frozen=True)
class Plan:
    cases: tuple[Settings, ...]
    vary: Vary = dataclasses.field(default_factory=dict)
    defaulted: tuple[str, ...] = dataclasses.field(default=(), compare=False)  # were not given

    @classmethod
    def of(cls, link: Link, vary: Vary, **settings: Any) -> "Plan":
        """Each case equals a sweep of that link alone, with the whole sweep's defaults."""
        checked_link(link)
        vary = {name: _as_its_key(link, name, values) for name, values in vary.items()}
        read = {
            (name, value): _constellation_fields(link, name, value)
            for name in POINT_FIELDS
            for value in vary.get(name, ())
        }

        def settled(values: Values) -> Settings:
            fields = dict(values)
            seed = {SEED: fields.pop(SEED)} if SEED in fields else {}
            for item in filter(read.__contains__, values.items()):
                fields |= read[item]
            return Settings(link=with_values(link, fields), **settings | seed)

        cases = _for_each(_combinations(vary), settled)
        if (points := sum(len(case.powers_dbm) for case in cases)) > MAX_POWERS:
            raise _too_many(points)
        defaulted = tuple(name for name in defaults.NAMES if settings.get(name) is None)
        return cls(tuple(defaults.shared(cases, defaulted)), vary, defaulted)

    def as_begun(self, earlier: "Plan") -> "Plan":
        """The earlier plan's defaults, if it is this one as a release would have settled it."""
        if len(self.cases) != len(earlier.cases) or not self.differences(earlier):
            return self
        pairs = zip(self.cases, earlier.cases, strict=True)
        cases = tuple(defaults.as_begun(*pair, self.defaulted) for pair in pairs)
        begun = dataclasses.replace(self, cases=cases)
        return self if begun.differences(earlier) else begun

    @cached_property
    def values(self) -> list[Values]:
        return _combinations(self.vary)

    @cached_property
    def places(self) -> list[Place]:
        return [
            Place(case, power_dbm)
            for case, settings in enumerate(self.cases)
            for power_dbm in settings.powers_dbm
        ]

    @cached_property
    def _case_numbers(self) -> dict[tuple[Any, ...], int]:
        return {tuple(values.values()): case for case, values in enumerate(self.values)}

    def case_at(self, values: Mapping[str, Any]) -> int:
        """-1 if there is none. A field that is left out has its first value."""
        key = tuple(values.get(name, each[0]) for name, each in self.vary.items())
        return self._case_numbers.get(key, -1)

    def link_of(self, row: Row) -> Link:
        """It may be at another power."""
        return self.cases[self.case_at({name: getattr(row, name) for name in self.vary})].link

    def bits_of(self, row: Row) -> int:
        return self.link_of(row).bits_per_symbol

    def axis(self, x: Any = None) -> str:
        """The field that curves go along: the user's `x`, if there is one."""
        if x is None:
            return axis_of(self.vary, len(self.cases[0].powers_dbm))
        if (name := field_name(str(x))) in ("power", POWER):
            return POWER
        if name not in self.vary:
            choices = ", ".join(["power", *self.vary])
            raise ValueError(f"x: {x!r} is not one of what the sweep varies: {choices}")
        return name

    def in_words(self, place: Place) -> str:
        return in_words({**self.values[place.case], "power_dbm": place.power_dbm})

    def check_runnable(self) -> None:
        cases = iter(self.cases)

        def check(_: Values) -> None:
            (case := next(cases)).check_runnable()
            unequalized.warn_if_limited(case)

        _for_each(self.values, check)
        for diagnostic in in_vain.diagnostics(self.cases, self.vary):
            warnings.warn(diagnostic, stacklevel=3)

    def differences(self, other: "Plan") -> list[str]:
        if [*self.vary.items()] != [*other.vary.items()]:
            return ["vary"]
        pairs = zip(self.cases, other.cases, strict=True)
        return [*dict.fromkeys(name for a, b in pairs for name in a.differences(b))]

    def to_json(self) -> dict[str, Any]:
        """Each case is stored whole. The first is also at the top."""
        cases = [settings.to_json() for settings in self.cases]
        return {**cases[0], "vary": self.vary, "cases": cases} if self.vary else cases[0]

    @classmethod
    def from_json(cls, document: dict[str, Any]) -> "Plan":
        vary = checked_vary(document.get("vary"))
        stored = document["cases"] if vary else [document]
        if len(stored) != len(values := _combinations(vary)):
            raise ValueError("cases: do not match the varied values")
        cases = iter(stored)
        return cls(tuple(_for_each(values, lambda _: Settings.from_json(next(cases)))), vary)


def shared_axis(sweeps: Sequence[tuple[str, Plan]], x: Any) -> str:
    """Of sweeps that are drawn together, each with its name if it has one."""
    names = [name or f"sweep {k}" for k, (name, _) in enumerate(sweeps, 1)]
    plans, fields = [plan for _, plan in sweeps], []
    for name, plan in zip(names, plans, strict=True):
        try:
            fields.append(plan.axis(x))
        except ValueError as cause:
            raise ValueError(f"{cause}{f' (in {name})' * (len(sweeps) > 1)}") from None
    shared = [field for field in fields if all(field in plan.vary for plan in plans)]
    if set(fields) == {POWER} or all(len(plan.cases[0].powers_dbm) > 1 for plan in plans):
        shared.append(POWER)
    if not shared:
        each = ", ".join(f"{name} is against {f}" for name, f in zip(names, fields, strict=True))
        raise ValueError(f"x: the sweeps share no axis, as {each}; an x of power draws them all")
    return shared[0]


def checked_vary(vary: Any) -> Vary:
    if vary is None:
        return {}
    if not isinstance(vary, Mapping):
        raise TypeError("vary: must map fields of the link to values, as {'spans': [5, 10]} does")
    checked = {}
    for name, values in vary.items():
        if name not in (*NUMERIC_FIELDS, *CATEGORIES) and not is_of_element(name):
            raise ValueError(
                f"vary: {name!r} is no numeric field of the link, nor {', '.join(CATEGORIES)} or "
                f"an element's NAME.KEY; the fields are {', '.join(NUMERIC_FIELDS)}"
            )
        is_several = isinstance(values, Iterable) and not isinstance(values, str)
        listed = [*itertools.islice(values, MAX_POWERS + 1)] if is_several else [values]
        if not listed or any(value is None for value in listed):
            what = "names" if name in POINT_FIELDS else "numbers"
            raise ValueError(f"vary: {name} needs {what}, and at least one")
        checked[name] = tuple(dict.fromkeys(_checked_value(name, value) for value in listed))
    if (count := math.prod(map(len, checked.values()))) > MAX_POWERS:
        raise _too_many(count)
    return checked


def field_name(text: str) -> str:
    """A field may be written as its flag is. An element's name is the user's own."""
    element, dot, key = text.strip().rpartition(".")
    return element + dot + key.replace("-", "_")


def _checked_value(name: str, value: Any) -> Any:
    if name == SEED:
        return _checks.seed(value)
    if name in POINT_FIELDS:
        if not isinstance(value, str | os.PathLike):
            raise ValueError(f"vary: {name} takes names and files, which label the results")
        text = os.fspath(value)
        return text.lower() if text.lower() in NAMED else text
    if is_of_element(name):  # whose key is known only with the link
        real = _checks.real(name, value, -1e300, 1e300)
        return value if isinstance(value, int) else real
    return KEYWORDS[name].checked(name, value)


def _as_its_key(link: Link, name: str, values: tuple[Any, ...]) -> tuple[Any, ...]:
    if not is_of_element(name):
        return values
    key = key_named(link, name)
    return tuple(key.checked(name, value) for value in values)


def _constellation_fields(link: Link, name: str, value: str) -> dict[str, Any]:
    """A file may bring its priors, as it does with the flag."""
    priors = name.replace("constellation", "priors")
    return with_files_read({name: value, priors: getattr(link, priors)})


def _too_many(points: int) -> ValueError:
    return ValueError(f"vary: makes {points:,} points, and a sweep holds at most {MAX_POWERS:,}")


def _combinations(vary: Vary) -> list[Values]:
    return [dict(zip(vary, values, strict=True)) for values in itertools.product(*vary.values())]


def _for_each(cases: list[Values], action: Callable[[Values], _Result]) -> list[_Result]:
    """An error names its case. Warnings that differ only in their numbers are given once: the first
    of them, or the one whose bound holds for all."""
    if cases == [{}]:
        return [action({})]
    results = []
    diagnostics: dict[str, dict[str, warnings.WarningMessage]] = {}  # by kind, and then by case
    for values in cases:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                results.append(action(values))
            except ValueError as cause:
                raise ValueError(f"{cause} (at {in_words(values)})") from None
        for diagnostic in caught:
            kind = re.sub(r"-?\d[\d.,e+-]*", "", str(diagnostic.message))
            diagnostics.setdefault(kind, {}).setdefault(in_words(values), diagnostic)
    for alike in diagnostics.values():
        case, diagnostic = max(alike.items(), key=lambda item: _bound_db(str(item[1].message)))
        more = f", and {len(alike) - 1} more of the {len(cases)} links" * (len(alike) > 1)
        warnings.warn(f"{diagnostic.message} (at {case}{more})", diagnostic.category, stacklevel=4)
    return results


def _bound_db(message: str) -> float:
    found = re.search(r"up to ([\d.]+) dB\b", message)
    return float(found[1]) if found else 0.0
