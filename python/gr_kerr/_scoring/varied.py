# SPDX-License-Identifier: GPL-3.0-or-later
"""The rows of a sweep that varies fields of the link."""

from typing import Any

from .._model.link_fields import POINT_FIELDS
from .row import Row

Vary = dict[str, tuple[Any, ...]]  # each varied field's values: numbers, or constellations' names
Values = dict[str, Any]  # one of each
SEED = "seed"
CATEGORIES = (*POINT_FIELDS, SEED)  # their values have no order, and nothing lies between them


class VariedRow(Row):
    """A `Row` that also has each varied field, in `Link`'s unit, as in `row.spans`."""

    _varied: Values

    def __getattr__(self, name: str) -> Any:
        varied: Values = vars(self).get("_varied", {})
        if name not in varied:
            raise AttributeError(f"a row has no {name!r}")
        return varied[name]

    def __repr__(self) -> str:
        return f"Row({', '.join(f'{name}={value!r}' for name, value in as_dict(self).items())})"


def with_values(row: Row, values: Values) -> Row:
    if not values:
        return row
    varied = VariedRow(*row)
    varied._varied = values
    return varied


def as_dict(row: Row) -> dict[str, Any]:
    """Its columns, the varied ones first."""
    return {**getattr(row, "_varied", {}), **row._asdict()}


def as_text(value: Any, digits: int = 12) -> str:
    return f"{value:.{digits}g}" if isinstance(value, float) else str(value)


def in_words(values: Values) -> str:
    return ", ".join(
        f"{value:g} dBm" if name == "power_dbm" else f"{name}={as_text(value)}"
        for name, value in values.items()
    )
