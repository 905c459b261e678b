# SPDX-License-Identifier: GPL-3.0-or-later
"""What a route must be, given the rest of its link."""

from collections.abc import Iterator, Sequence

import numpy as np

from . import narrowing, route_entries
from .elements import Amplifier, Fiber, Filter, Pdl
from .entries import Entry
from .optics import NEPERS_PER_DB
from .power_map import Passage, PowerMap

MAX_SPAN_LOSS_DB = 300
_MOST_TILT_DB = 100
_LEAST_TRANSMISSION_DB = -40  # of a filter's shape; with less, the channel is outside its passband
# Single precision must hold the field's square, at the line's end and in a fibre.
_LEAST_RECEIVED_DBM, _MOST_DBM, _LEAST_DBM = -150, 70, -350


def check_entries(route: Sequence[Entry], channels: int, polarizations: int) -> None:
    for k, entry in enumerate(route, 1):
        place = f"route: {route_entries.place_of(k, entry)}"
        if Pdl in route_entries.kinds_of(entry) and polarizations == 1:
            raise ValueError(f"{place}: pdl_db: needs polarizations=2")
        for key, value in entry.items():
            if isinstance(value, tuple) and len(value) != channels:
                raise ValueError(
                    f"{place}: {key}: has {len(value)} values, and the link has {channels} "
                    "channels; give one for each, or one number for all"
                )


def _placed(route: Sequence[Entry], powers: PowerMap) -> Iterator[tuple[str, Passage]]:
    """Each distinct passage, after the start of a message about it."""
    places = [
        f"route: {route_entries.place_of(k, entry)}: "
        for k, entry in enumerate(route, 1)
        for _ in route_entries.kinds_of(entry)
    ]
    firsts = {each: k for k, each in reversed([*enumerate(powers.passages)])}
    return ((places[k] if route else "", powers.passages[k]) for k in sorted(firsts.values()))


def _dbm(powers: PowerMap, nepers: np.ndarray) -> np.ndarray:
    return 10 * np.log10(1e3 * powers.grid.powers_w) + nepers / NEPERS_PER_DB


def check_powers(route: Sequence[Entry], powers: PowerMap) -> None:
    for place, each in _placed(route, powers):
        if isinstance(each.element, Fiber):
            _check_fiber(place, each)
        if isinstance(each.element, Filter):
            share = min(
                narrowing.transmission(s, each.after.passbands) for s in {*each.grid.signals}
            )
            if share < 10 ** (_LEAST_TRANSMISSION_DB / 10):
                raise ValueError(
                    f"{place}bandwidth_hz, offset_hz: the filter blocks the channel; the unit is Hz"
                )
        dbm = _dbm(powers, each.after.nepers)
        if not powers.line.is_plain and not _LEAST_DBM < dbm.min() <= dbm.max() <= _MOST_DBM:
            worst = dbm.max() if dbm.max() > _MOST_DBM else dbm.min()
            raise ValueError(
                f"{place}a channel leaves it at {worst:.0f} dBm, and the limits are {_LEAST_DBM} "
                f"and {_MOST_DBM}; check the gains and losses up to there"
            )
    if (received_dbm := _dbm(powers, powers.end.nepers)[0]) < _LEAST_RECEIVED_DBM:
        raise ValueError(
            f"route: ends at {received_dbm:.0f} dBm, and the limit is {_LEAST_RECEIVED_DBM}; the "
            "element fiber has no amplifier of its own"
        )


def _check_fiber(place: str, span: Passage) -> None:
    fiber = span.fiber
    if fiber.loss_db > MAX_SPAN_LOSS_DB * (1 + 1e-12):
        raise ValueError(
            f"{place}span_km, loss_db_km: a span loses {fiber.loss_db:g} dB, and the limit "
            f"is {MAX_SPAN_LOSS_DB}; is the length in km?"
        )
    if fiber.gain_nepers and not fiber.km:
        raise ValueError(f"{place}raman_gain_db: needs a span_km above 0")
    if (tilt_db := fiber.tilt_db(span.grid, span.grid.spread_hz)) > _MOST_TILT_DB:
        raise ValueError(
            f"raman_per_w_km_thz, power_dbm: a span tilts the band by {tilt_db:.0f} dB, "
            f"and the limit is {_MOST_TILT_DB}"
        )


def diagnostics(route: Sequence[Entry], powers: PowerMap) -> Iterator[str]:
    if powers.line.is_plain:
        return
    for place, each in _placed(route, powers):
        if isinstance(each.element, Amplifier) and each.element.tilt_db:
            if not powers.grid.interferers:
                yield f"{place}tilt_db: has no effect on a single channel"
            return
