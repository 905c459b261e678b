# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep, as its figures take it."""

from typing import NamedTuple

from .._model.link import Link, line_of
from .._scoring.row import Row
from .._sweep.plan import Plan


class Subject(NamedTuple):
    plan: Plan
    rows: list[Row]
    name: str = ""  # of its folder, if it was read from one

    @property
    def links(self) -> list[Link]:
        return [case.link for case in self.plan.cases]

    @property
    def powers_dbm(self) -> list[float]:
        return sorted({row.power_dbm for row in self.rows})

    @property
    def is_back_to_back(self) -> bool:
        return not any(line_of(link).elements for link in self.links)
