# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel under test's power and OSNR after each element of a line."""

from typing import NamedTuple

import numpy as np

from .band_budget import inverse_db
from .elements import ELEMENTS, Fiber
from .entries import NAME, Entry
from .link import Link, power_map_of
from .optics import OSNR_HZ
from .power_map import Passage
from .route_entries import kinds_of

_KINDS = {element: kind for kind, element in ELEMENTS.items()}
_SHARES = np.linspace(0, 1, 25)  # of a fibre's length


class Stage(NamedTuple):
    """The arrays run through the element, and end at its output."""

    number: int  # of its entry in the route, from 1; 0 is the launch
    kind: str
    name: str
    km: np.ndarray
    power_dbm: np.ndarray
    osnr_db: float


def _through(passage: Passage) -> tuple[np.ndarray, np.ndarray]:
    """Distances from its input, and the power there over that at the launch."""
    if not isinstance(fiber := passage.element, Fiber):
        return np.zeros(1), np.exp(passage.after.nepers[:1])
    z_km = fiber.km * _SHARES
    return z_km, passage.gain * fiber.power_profiles(passage.grid, z_km)[0]


def line_budget(link: Link) -> list[Stage]:
    powers, entries = power_map_of(link), link.route or [Entry({})] * link.spans
    labels = [(k, each.get(NAME, "")) for k, each in enumerate(entries, 1) for _ in kinds_of(each)]
    osnrs_db = inverse_db(np.cumsum(powers.ase_w_hz) * OSNR_HZ / link.power_w)
    launch_dbm = -inverse_db(np.array([1e3 * link.power_w]))
    stages = [Stage(0, "launch", "", np.zeros(1), launch_dbm, np.inf)]
    for (number, name), passage, osnr_db in zip(labels, powers.passages, osnrs_db, strict=True):
        z_km, gains = _through(passage)
        km, dbm = stages[-1].km[-1] + z_km, launch_dbm - inverse_db(gains)
        stages.append(Stage(number, _KINDS[type(passage.element)], name, km, dbm, osnr_db))
    if link.osnr_db is not None:
        km, dbm = stages[-1].km[-1:], stages[-1].power_dbm[-1:]
        stages.append(Stage(len(entries) + 1, "noise loading", "", km, dbm, link.osnr_db))
    return stages
