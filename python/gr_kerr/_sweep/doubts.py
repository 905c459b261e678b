# SPDX-License-Identifier: GPL-3.0-or-later
"""What a sweep's user must be told of its counts."""

from collections.abc import Iterator

from .._model.gaussian_noise import linear_snr_db
from .._model.link import quietly_replaced
from .._scoring import linear_limit
from .._scoring.row import Row
from .plan import Place
from .results import SweepResults


def losses(results: SweepResults) -> Iterator[str]:
    """A warning for each receiver and point that has lost symbols."""
    for place, point in sorted(results._points.items()):
        for name, tally in zip(results._plan.cases[place.case].counted, point.tallies, strict=True):
            if tally.lost:
                yield f"{name} at {results._plan.in_words(place)} {tally.loss_in_words()}"


def excesses(results: SweepResults) -> Iterator[str]:
    """A warning for each receiver whose SNR passes the linear limit, with its worst point."""
    found: dict[str, list[tuple[float, Place, float, Row]]] = {}
    for place in results._points:
        link = quietly_replaced(results._plan.cases[place.case].link, power_dbm=place.power_dbm)
        limit_db = linear_snr_db(link)
        for name, (row, _) in results._counted_at(place):
            if linear_limit.is_above(row, limit_db):
                found.setdefault(name, []).append(
                    ((row.snr_db or 0) - limit_db, place, limit_db, row)
                )
    for name, points in sorted(found.items()):
        _, place, limit_db, row = max(points)
        more = f", and is above it at {len(points) - 1} more of the points" * (len(points) > 1)
        yield (
            f"{name} at {results._plan.in_words(place)} "
            f"{linear_limit.excess_in_words(row, limit_db)}{more}. {linear_limit.CAUSES}"
        )
