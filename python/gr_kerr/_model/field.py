# SPDX-License-Identifier: GPL-3.0-or-later
"""How a field of `Link`, or a part's key, is described: see `link_fields` and `parts`."""

import dataclasses
import math
import textwrap
from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple, get_args

import numpy as np

from .. import _checks
from . import constellations, pulses

Group = Literal["General", "Advanced", "Impairments"]  # the GRC block's tabs
# The headings of --help, and of Link's docstring.
Subject = Literal[
    "Signal",
    "Fibre and amplifiers",
    "WDM channels",
    "Lasers and PMD",
    "Noise loading",
    "Transceiver",
]


def _tuple_as_list(value: Any) -> Any:
    return list(value) if isinstance(value, tuple) else value


def _points_to_json(value: Any) -> Any:
    return [[z.real, z.imag] for z in value] if isinstance(value, tuple) else value


def _points_from_json(value: Any) -> Any:
    return [complex(*pair) for pair in value] if isinstance(value, list) else value


def _checked_switch(name: str, value: Any) -> bool:
    if value not in (False, True):
        raise ValueError(f"{name}: must be True, False or None, not {value!r}")
    return bool(value)


class Kind(NamedTuple):
    """A type of value. `check(name, value, *limits)` returns it in a hashable form."""

    check: Callable[..., Any]
    to_json: Callable[[Any], Any] = _tuple_as_list
    from_json: Callable[[Any], Any] = lambda value: value


def _checked_per_channel(name: str, value: Any, *limits: float) -> float | tuple[float, ...]:
    if isinstance(value, str) or not isinstance(value, Sequence | np.ndarray):
        return _checks.real(name, value, *limits)
    return tuple(_checks.real(name, each, *limits) for each in _checks.vector(name, value, float))


REAL = Kind(_checks.real)
PER_CHANNEL = Kind(_checked_per_channel)  # a number for all channels, or one for each
WHOLE = Kind(_checks.integer)
POINTS = Kind(constellations.checked_constellation, _points_to_json, _points_from_json)
PRIORS = Kind(constellations.checked_priors)
PULSE = Kind(lambda _name, value: pulses.checked_pulse(value))
SWITCH = Kind(_checked_switch)


class Slip(NamedTuple):
    """Sizes at which a value other than 0 was probably meant in another unit."""

    unit: str
    below: float = 0
    at_least: float = math.inf


NOT_GHZ = Slip("Hz, not GHz", below=1e3)


@dataclasses.dataclass(frozen=True)
class Field:
    default: Any  # None makes the field optional
    kind: Kind
    limits: tuple[float, float] | tuple[()] = ()
    _: dataclasses.KW_ONLY
    label: str
    unit: str = ""
    subject: Subject = "Signal"
    help: str  # for flag and keyword alike: {unit} is the unit, and `name` another field
    unset: str = ""  # what None means
    group: Group = "General"
    after: str = ""  # an earlier field to show it after, as the table's own order is fixed
    slip: Slip | None = None
    # Otherwise it is stored only if not the default, so a new field changes no old link's file.
    always_stored: bool = False

    @property
    def title(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label

    @property
    def meaning(self) -> str:
        return self.help.format(unit=self.unit)

    @property
    def default_in_words(self) -> str:
        if self.default is None or isinstance(self.default, str):
            return self.default or self.unset
        return f"{self.default / 1e9:g}e9" if self.default >= 1e9 else f"{self.default:g}"

    def checked(self, name: str, value: Any) -> Any:
        if value is None and self.default is None:
            return None
        return self.kind.check(name, value, *self.limits)

    def diagnose(self, name: str, value: Any) -> str | None:
        if self.slip and value and not self.slip.below <= abs(value) < self.slip.at_least:
            return f"{name}: {value:g} looks to be in the wrong unit; the unit is {self.slip.unit}"
        return None


def number(default: Any, least: float, most: float, label: str, unit: str, **rest: Any) -> Field:
    """A key of an element or a part."""
    kind = rest.pop("kind", REAL)
    return Field(default, kind, (least, most), label=label, unit=unit, help="", **rest)


def entry(*args: Any, **keywords: Any) -> Any:
    """A dataclass's field that carries a `Field` of these arguments."""
    field = Field(*args, **keywords)
    return dataclasses.field(default=field.default, metadata={Field: field})


def entries_of(table: Any) -> dict[str, Field]:
    """Those of a dataclass and its InitVars, in the order in which users are shown them."""
    fields = {name: slot.metadata[Field] for name, slot in table.__dataclass_fields__.items()}
    order: list[str] = []
    for name, field in fields.items():
        order.insert(order.index(field.after) + 1 if field.after else len(order), name)
    return {name: fields[name] for name in order}


def documented(fields: dict[str, Field]) -> str:
    """Sections of a docstring, one for each subject."""
    sections: dict[str, list[str]] = {subject: [] for subject in get_args(Subject)}
    for name, field in fields.items():
        default = field.default_in_words and f" Default: {field.default_in_words}."
        sections[field.subject] += textwrap.wrap(
            f"    {name}: {field.meaning}{default}", 96, subsequent_indent=8 * " "
        )
    return "\n\n".join("\n".join([f"{subject}:", *lines]) for subject, lines in sections.items())
